"""The two learners without a network: they are told that the answer is a threshold."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from aoi_gym.agents.adaptive import AdaptiveThreshold
from aoi_gym.agents.saving import SavedAgent
from aoi_gym.agents.thresholds import Threshold
from aoi_gym.delays.discrete import Empirical
from aoi_gym.envs.actions import NO_WAIT
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.solving import solve
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Arrays, Learner, prefixed, under


class _ThresholdLearner(Learner):
    def __init__(self, job: Job, meter: bool):
        self.stride = job.settings["n_envs"]
        self.task = AoISamplingVectorEnv(
            job.settings["n_envs"],
            job.scenario,
            link=job.link,
            scales="measured",
            time_price=0,  # numbers, so that the solver is never asked
            sample_price=0,
            max_episode_steps=None,
            max_wait=job.max_wait,
            meter=meter,
        )
        self.task.reset(seed=job.seed)


class AdaptiveLearner(_ThresholdLearner):
    def __init__(self, job: Job, meter: bool):
        super().__init__(job, meter)
        self._agent = AdaptiveThreshold(self.task)

    def advance(self, steps: int, progress: float, seed: int) -> None:
        self.task.np_random = np.random.default_rng(seed)
        observations = self.task.observe()
        for _ in range(steps // self.stride):
            observations, *_, info = self.task.step(self.task.action_for(self._agent.wait(observations)))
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

    def adopt(self, state: Mapping[str, Any]) -> None:
        self._agent.state = under("agent", state)


class _Found(NamedTuple):
    threshold: float = 0.0
    time_price: float = 0.0
    sample_price: float = 0.0


class EmpiricalLearner(_ThresholdLearner):
    """Draws with all its steps, and then solves the distribution of those draws exactly.

    What it misses is missing from the draws, so it shows how much of a learner's gap is only statistics.
    """

    def __init__(self, job: Job, meter: bool):
        super().__init__(job, meter)
        self.stride *= job.learning_steps // self.stride
        self._found = _Found()

    def advance(self, steps: int, progress: float, seed: int) -> None:
        task, drawn = self.task, []
        task.np_random = np.random.default_rng(seed)
        for _ in range(steps // task.num_envs):
            task.step(np.full(task.num_envs, NO_WAIT))
            drawn.append((task.last_step.forward, task.last_step.backward, task.last_step.delivered))
        forward, backward, delivered = (np.ravel(column) for column in zip(*drawn, strict=True))
        penalty, max_rate = self.task.scenario.penalty, self.task.scenario.max_rate
        delays = Empirical(forward.tolist()), Empirical(backward.tolist())
        fit = solve(Scenario(*delays, 1 - float(delivered.mean()), penalty, max_rate))
        # A saved policy has one threshold, so a mixture of two gives way to its mean.
        threshold = fit.threshold_max + fit.mix_probability * (fit.threshold - fit.threshold_max)
        self._found = _Found(threshold, fit.average_penalty, fit.sample_price)

    def agent(self) -> SavedAgent:
        return Threshold(self._found.threshold, self.task)

    def prices(self) -> tuple[float, float]:
        return self._found.time_price, self._found.sample_price

    def get_state(self) -> Arrays:
        return self._found._asdict()

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._found = _Found(*(float(state[name]) for name in _Found._fields))

    def adopt(self, state: Mapping[str, Any]) -> None:
        raise LookupError("format 1 had no such learner")
