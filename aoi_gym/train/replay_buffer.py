"""A replay buffer whose rewards follow the prices."""

from typing import Any

import numpy as np
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.type_aliases import ReplayBufferSamples

from aoi_gym.wrappers.features import extra_age_feature
from aoi_gym.wrappers.shaping import Record, Shaping

STORED = ("observations", "next_observations", "actions", "dones", "timeouts", "records", "pos", "full")


class RepricingBuffer(ReplayBuffer):
    """Keeps what happened in each step, and works out its reward when it is sampled."""

    def __init__(self, *args: Any, shaping: Shaping, **kwargs: Any):
        super().__init__(*args, **kwargs)
        self._shaping = shaping
        self.records = np.zeros((self.buffer_size, self.n_envs, len(Record._fields)))

    def add(self, *args: Any, **kwargs: Any) -> None:
        self.records[self.pos] = np.array(self._shaping.last_record).T
        super().add(*args, **kwargs)

    def _get_samples(self, batch_inds: np.ndarray, env: Any = None) -> ReplayBufferSamples:
        # SB3 seeds NumPy's global generator, and its own buffer draws from that too.
        picked = batch_inds, np.random.randint(self.n_envs, size=len(batch_inds))  # noqa: NPY002
        rewards, *extra_ages = self._shaping.price(Record(*self.records[picked].T))
        before, after = self.observations[picked], self.next_observations[picked]
        if self._shaping.control_variate:
            before[:, 3], after[:, 3] = (
                extra_age_feature(extra_age, self._shaping.time_scale) for extra_age in extra_ages
            )
        ended = self.dones[picked] * (1 - self.timeouts[picked])
        batch = (before, self.actions[picked], after, ended[:, None], rewards[:, None].astype(np.float32))
        return ReplayBufferSamples(*map(self.to_torch, batch))
