"""The adaptive threshold, run like the other learners."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aoi_gym.agents.adaptive import AdaptiveThreshold
from aoi_gym.agents.saving import SavedAgent
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Arrays, Learner, prefixed, under


@dataclass(frozen=True)
class AdaptiveSettings:
    senders: int = 64  # only for speed: one sender learns as well from as many steps


class AdaptiveLearner(Learner):
    def __init__(self, job: Job):
        self.settings = AdaptiveSettings()
        self.stride = self.settings.senders
        self.env = job.make_env(self.settings.senders)
        self.env.reset(seed=job.seed)
        self._agent = AdaptiveThreshold(self.env)

    def advance(self, steps: int, progress: float, seed: int) -> None:
        self.env.np_random = np.random.default_rng(seed)
        observations = self.env.dynamics.observe()
        for _ in range(steps // self.stride):
            observations, *_, info = self.env.step(self._agent.predict(observations)[0])
            self._agent.observe(observations, info)

    def agent(self) -> SavedAgent:
        return copy.copy(self._agent)

    def prices(self) -> tuple[float, float]:
        return self._agent.time_price, self._agent.sample_price

    def get_state(self) -> Arrays:
        return super().get_state() | prefixed("agent", self._agent.state)

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        self._agent.state = under("agent", state)
