"""A replay buffer whose rewards follow the prices."""

from typing import Any

import numpy as np
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.type_aliases import ReplayBufferSamples

from aoi_gym.envs.shaping import Shaping

STORED = ("observations", "next_observations", "actions", "dones", "timeouts", "penalties", "durations")


class RepricingBuffer(ReplayBuffer):
    """Keeps each step's penalty and duration, and prices them when they are sampled."""

    def __init__(self, *args: Any, shaping: Shaping, **kwargs: Any):
        super().__init__(*args, **kwargs)
        self._shaping = shaping
        self.penalties, self.durations = np.zeros((2, self.buffer_size, self.n_envs))

    def add(self, *args: Any, **kwargs: Any) -> None:
        self.penalties[self.pos], self.durations[self.pos] = self._shaping.last_terms
        super().add(*args, **kwargs)

    def _get_samples(self, batch_inds: np.ndarray, env: Any = None) -> ReplayBufferSamples:
        self.rewards[batch_inds] = self._shaping.price(self.penalties[batch_inds], self.durations[batch_inds])
        return super()._get_samples(batch_inds, env)
