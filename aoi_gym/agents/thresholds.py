"""Agents that wait until the age reaches a threshold: the oracle, and the paper's rivals."""

from collections.abc import Callable

import numpy as np

from aoi_gym.agents.base import Agent, ProblemLike, task_of
from aoi_gym.checks import non_negative
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.optimum import rival_thresholds
from aoi_gym.problems.independent.scenario import require_independent
from aoi_gym.problems.optimum import Thresholds
from aoi_gym.problems.solving import optimum_of
from aoi_gym.seeds import stream


class Threshold(Agent):
    """After an ACK, waits until the age is `threshold`. After a NACK, does not wait.

    `predict` needs `env`, an environment or a scenario, to turn waits into actions.
    """

    def __init__(self, threshold: float, env: "ProblemLike | None" = None):
        super().__init__(None if env is None else task_of(env).actions)
        self.threshold = non_negative("threshold", threshold)

    def _wait(self, observations: Array) -> Array:
        return Thresholds(self.threshold, self.threshold).wait(observations)


class ZeroWait(Threshold):
    """Samples as soon as the feedback arrives."""

    def __init__(self, env: "ProblemLike | None" = None):
        super().__init__(0.0, env)


class Oracle(Agent):
    """The optimal policy for an environment or a scenario. Where it is randomized, it draws from `seed`.

    Where the optimum is the paper's rule, the oracle is also a `Threshold`, with `threshold_max` and
    `mix_probability` as in `Solution`. Elsewhere its wait depends on more than the age.
    """

    def __init__(self, env: ProblemLike = "default", seed: int | None = 0):
        if not (task := task_of(env)).has_optimum:
            raise ValueError("a trace or a custom link has no exact optimum: use Threshold on it")
        self.actions, self._rng = task.actions, np.random.default_rng(stream(seed, "oracle"))
        self._find_policy(task)

    def _find_policy(self, task: Task) -> None:
        if task.columns.hides_state:
            raise ValueError("the oracle needs the link's state: leave out hide_state")
        self.columns, self._optimum = task.columns, optimum_of(task.scenario)
        if (thresholds := self._optimum.thresholds) is not None:
            vars(self).update(thresholds._asdict())
            if type(self) is Oracle:  # which class fits is known only now
                self.__class__ = _ThresholdOracle

    def _wait(self, observations: Array) -> Array:
        return self._optimum.wait(observations, self._rng)


class _ThresholdOracle(Oracle, Threshold):
    threshold_max: float
    mix_probability: float

    def _wait(self, observations: Array) -> Array:
        return Thresholds(self.threshold, self.threshold_max, self.mix_probability).wait(
            observations, self._rng
        )


class _Rival(_ThresholdOracle):
    _name: str

    def _find_policy(self, task: Task) -> None:
        scenario = require_independent(task.scenario, self._name, "see `aoi-gym compare` for this one")
        self.threshold, self.threshold_max, self.mix_probability = rival_thresholds(scenario, self._name)


class OneWay(_Rival):
    """The paper's 1-way: the threshold that would be optimal with no backward delay, on the true age."""

    _name = "1-way"


class TwoWayErrorFree(_Rival):
    """The paper's 2-wayEF: the threshold that would be optimal with no loss."""

    _name = "2-wayEF"


class OneWayErrorFree(_Rival):
    """The paper's 1-wayEF: the threshold that would be optimal with neither backward delay nor loss."""

    _name = "1-wayEF"


NAMED_AGENTS: dict[str, Callable[[ProblemLike], Agent]] = {"oracle": Oracle, "zero-wait": ZeroWait}
