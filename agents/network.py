"""A trained policy as plain arrays, run with NumPy alone."""

from collections.abc import Sequence

import numpy as np

from aoi_gym.agents.base import Agent
from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.features import features
from aoi_gym.model.checks import Array


class NetworkAgent(Agent):
    """A tanh network from features to an action; with `squashed`, its output passes through tanh too."""

    actions: ActionMap

    def __init__(
        self,
        layers: Sequence[tuple[np.ndarray, np.ndarray]],
        squashed: bool,
        time_scale: float | None,
        actions: ActionMap,
    ):
        super().__init__(actions)
        self.layers, self.squashed, self.time_scale = list(layers), squashed, time_scale

    def act(self, inputs: np.ndarray) -> np.ndarray:
        """Actions from features that are already scaled."""
        hidden = inputs[:, :3]
        for weight, bias in self.layers[:-1]:
            hidden = np.tanh(hidden @ weight.T + bias)
        output = hidden @ self.layers[-1][0].T + self.layers[-1][1]
        return np.tanh(output) if self.squashed else output

    def _wait(self, observations: Array) -> Array:
        return self.actions.wait_for(self.act(features(observations, self.time_scale)))
