"""A trained policy as plain arrays, run with NumPy alone."""

from collections.abc import Callable, Sequence

import numpy as np

from aoi_gym.agents.base import Agent
from aoi_gym.envs.actions import ActionMap
from aoi_gym.model.checks import one_of
from aoi_gym.model.types import Array
from aoi_gym.wrappers.features import features

_ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}


class NetworkAgent(Agent):
    """A network from features to an action. With `squashed`, its output passes through tanh."""

    actions: ActionMap

    def __init__(
        self,
        layers: Sequence[tuple[np.ndarray, np.ndarray]],
        activation: str,
        squashed: bool,
        time_scale: float | None,
        actions: ActionMap,
    ):
        super().__init__(actions)
        self.layers, self.activation = list(layers), one_of("activation", activation, _ACTIVATIONS)
        self.squashed, self.time_scale = squashed, time_scale

    def waits_for_features(self, inputs: np.ndarray) -> Array:
        hidden = inputs[:, :3]
        for weight, bias in self.layers[:-1]:
            hidden = _ACTIVATIONS[self.activation](hidden @ weight.T + bias)
        output = hidden @ self.layers[-1][0].T + self.layers[-1][1]
        return self.actions.wait_for(np.tanh(output) if self.squashed else output)

    def _wait(self, observations: Array) -> Array:
        return self.waits_for_features(features(observations, self.time_scale))
