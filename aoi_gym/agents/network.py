"""A trained policy as plain arrays, run with NumPy alone."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from aoi_gym.agents.base import Agent
from aoi_gym.checks import one_of
from aoi_gym.envs.actions import ActionMap
from aoi_gym.numerics.types import Array
from aoi_gym.wrappers.features import Features

_ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}
_ROWS = 2048  # at a time, so that the hidden layers stay in the processor's cache


class Layer(NamedTuple):
    weight: np.ndarray
    bias: np.ndarray


class NetworkAgent(Agent):
    """A network from features to an action. With `squashed`, its output passes through tanh.

    `own_actions` turns that action into a wait. `actions`, which `predict` uses, may be another
    environment's.
    """

    actions: ActionMap

    def __init__(
        self,
        layers: Sequence[Layer],
        activation: str,
        squashed: bool,
        features: Features,
        own_actions: ActionMap,
    ):
        super().__init__(own_actions)
        self.layers, self.activation = list(layers), one_of("activation", activation, _ACTIVATIONS)
        self.squashed, self.features, self.own_actions = squashed, features, own_actions
        self.columns = features.columns

    def outputs(self, features: np.ndarray) -> np.ndarray:
        """Of the last layer, before any squashing."""
        blocks = []
        for start in range(0, max(len(features), 1), _ROWS):
            hidden = features[start : start + _ROWS, : len(self.columns)]
            for weight, bias in self.layers[:-1]:
                hidden = _ACTIVATIONS[self.activation](hidden @ weight.T + bias)
            blocks.append(hidden @ self.layers[-1].weight.T + self.layers[-1].bias)
        return np.concatenate(blocks)

    def waits_for(self, outputs: np.ndarray) -> Array:
        return self.own_actions.wait_for(np.tanh(outputs) if self.squashed else outputs)

    def _wait(self, observations: Array) -> Array:
        return self.waits_for(self.outputs(self.features.batch(observations)))
