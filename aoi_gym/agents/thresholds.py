"""Agents that wait until the age reaches a threshold: the oracle, and the paper's rivals."""

import numpy as np

from aoi_gym.agents.base import Agent, ProblemLike, problem_of
from aoi_gym.checks import non_negative
from aoi_gym.delays.discrete import Constant
from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import FIRST_STATE
from aoi_gym.problems.independent.optimum import solution_of
from aoi_gym.problems.markov.optimum import MarkovAdvantage, markov_advantage_of
from aoi_gym.problems.markov.scenario import MarkovScenario


class Threshold(Agent):
    """After an ACK, waits until the age is `threshold`. After a NACK, does not wait.

    `predict` needs `env`, an environment or a scenario, to turn waits into actions.
    """

    def __init__(self, threshold: float, env: "ProblemLike | None" = None):
        super().__init__(None if env is None else problem_of(env).actions)
        self.threshold = non_negative("threshold", threshold)

    def _wait(self, observations: Array) -> Array:
        return np.maximum(self._thresholds(len(observations)) - observations[:, 0], 0) * observations[:, 2]

    def _thresholds(self, count: int) -> float | Array:
        return self.threshold


class ZeroWait(Threshold):
    """Samples as soon as the feedback arrives."""

    def __init__(self, env: "ProblemLike | None" = None):
        super().__init__(0.0, env)


class Oracle(Threshold):
    """The optimal policy for an environment or a scenario.

    Where the optimum is randomized it draws one of its two thresholds after each ACK, from `seed`.
    On a Markov link it has no threshold: the wait depends on the link's state, and may follow a NACK too.
    """

    _ignores_feedback_delay = _ignores_loss = False
    _markov: MarkovAdvantage | None = None

    def __init__(self, env: ProblemLike = "default", seed: int | None = 0):
        problem = problem_of(env)
        if not problem.has_optimum:
            raise ValueError("a trace or a custom link has no exact optimum: use Threshold on it")
        self.actions, self._rng = problem.actions, np.random.default_rng(seed)
        model = problem.scenario
        if isinstance(model, MarkovScenario):
            if self._ignores_feedback_delay or self._ignores_loss:
                raise ValueError(
                    "the paper's rivals are for an i.i.d. link: see `aoi-gym compare` for this one"
                )
            if problem.task.layout.hides_state:
                raise ValueError("the oracle needs the link's state: leave out hide_state")
            self.layout, self._markov = problem.task.layout, markov_advantage_of(model)
            return
        loss = 0.0 if self._ignores_loss else model.loss
        if self._ignores_feedback_delay and model.forward.average == 0:
            # In this rival's mind no time passes, so it waits only to keep its rate.
            self.threshold = 1 / (model.max_rate * (1 - loss)) if model.max_rate else 0.0
            self.threshold_max, self.mix_probability = self.threshold, 1.0
            return
        if self._ignores_feedback_delay or self._ignores_loss:
            backward = Constant(0.0) if self._ignores_feedback_delay else model.backward
            model = model.replace(backward=backward, loss=loss)
        solution = solution_of(model)
        self.threshold, self.threshold_max = solution.threshold, solution.threshold_max
        self.mix_probability = solution.mix_probability

    def _wait(self, observations: Array) -> Array:
        if self._markov is None:
            return super()._wait(observations)
        age, _, ack, round_trip = observations[:, :FIRST_STATE].T
        link_state = observations[:, FIRST_STATE:].argmax(axis=1)
        return self._markov.optimal_wait(link_state, age, round_trip, ack, self._rng)

    def _thresholds(self, count: int) -> float | Array:
        if self.threshold == self.threshold_max:
            return self.threshold
        return np.where(self._rng.random(count) < self.mix_probability, self.threshold, self.threshold_max)


class OneWay(Oracle):
    """The paper's 1-way: the threshold that would be optimal with no backward delay, on the true age."""

    _ignores_feedback_delay = True


class TwoWayErrorFree(Oracle):
    """The paper's 2-wayEF: the threshold that would be optimal with no loss."""

    _ignores_loss = True


class OneWayErrorFree(Oracle):
    """The paper's 1-wayEF: the threshold that would be optimal with neither backward delay nor loss."""

    _ignores_feedback_delay = _ignores_loss = True


RIVALS = {"1-way": OneWay, "2-wayEF": TwoWayErrorFree, "1-wayEF": OneWayErrorFree}
