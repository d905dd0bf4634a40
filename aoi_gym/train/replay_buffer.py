"""A replay buffer that recomputes rewards at the current prices, so that old steps do not go stale."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.policies import ContinuousCritic
from stable_baselines3.common.type_aliases import ReplayBufferSamples
from stable_baselines3.common.vec_env import VecNormalize

from aoi_gym.numerics.types import Array
from aoi_gym.train.rare_costs import for_critics
from aoi_gym.wrappers.shaping import Shaping

STORED = (
    *("observations", "next_observations", "actions", "rewards", "dones", "timeouts", "pos", "full"),
    *("penalties", "durations"),
)
_CENTRING, _CENTRING_ROWS = 0.1, 256


class RepricingBuffer(ReplayBuffer):
    """Keeps each step's penalty and duration, and works out its reward when it is sampled."""

    # Where no episode ends, a step's small errors add up to an offset that the critics would have to chase.
    # Taking a share of their mean value off every reward keeps it near zero, and moves no policy.
    critic: ContinuousCritic | None = None

    def __init__(self, *args: Any, shaping: Shaping[Array], **kwargs: Any):
        super().__init__(*args, **kwargs)
        self._shaping = shaping
        self.penalties, self.durations = np.zeros((2, self.buffer_size, self.n_envs))

    def add(self, *args: Any, **kwargs: Any) -> None:
        self.penalties[self.pos], self.durations[self.pos] = self._shaping.last_costs
        super().add(*args, **kwargs)

    def _get_samples(self, batch_inds: np.ndarray, env: VecNormalize | None = None) -> ReplayBufferSamples:
        # SB3 seeds NumPy's global generator, and its own buffer draws from that too.
        picked = batch_inds, np.random.randint(self.n_envs, size=len(batch_inds))  # noqa: NPY002
        rewards = self._shaping.reward_for(self.penalties[picked], self.durations[picked])
        if self._shaping.extra_penalty is not None:
            rewards = for_critics(rewards, self.actions[picked][:, 0], self._shaping.gain)
        ended = self.dones[picked] * (1 - self.timeouts[picked])
        steps = self.observations[picked], self.actions[picked], self.next_observations[picked]
        batch = ReplayBufferSamples(
            *map(self.to_torch, (*steps, ended[:, None], rewards[:, None].astype(np.float32)))
        )
        if self.critic is not None:
            with torch.no_grad():
                values = self.critic.q1_forward(
                    batch.observations[:_CENTRING_ROWS], batch.actions[:_CENTRING_ROWS]
                )
            batch.rewards.sub_(_CENTRING * values.mean())
        return batch
