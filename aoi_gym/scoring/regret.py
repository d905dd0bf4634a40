"""Sum the optimal advantage of an agent's waits, which has almost no variance, into an `Evaluation`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array, Indices
from aoi_gym.problems.dynamics import BaseState
from aoi_gym.problems.solving import optimum_of

_ROUNDING = 1e-6  # of the penalty's scale: the regret that float32 observations cause


@dataclass(frozen=True)
class Evaluation:
    """How far an agent is from the optimum.

    Attributes:
        gap: regret / |p_opt|, as a fraction. Infinite if p_opt is zero and the regret is not.
        gap_error: The half-width of a 95% interval for `gap`.
        regret: average_penalty + sample_price·(sampling_rate − max_rate) − p_opt; never negative.
        average_penalty: The long-run average. Breaking a rate limit can bring it below p_opt.
        sampling_rate: Samples per unit of time.
        wait_after_nack: The mean wait after a NACK. On an i.i.d. link the optimum's is zero.
        sampling_age: The mean of age + wait after those ACKs at which the optimum waits, or None if it never
            does. The optimum's is its threshold. None on a Markov link, which has no one threshold.
        steps: The number of steps simulated.
        is_bound: The link's state was hidden, so p_opt is out of reach and `gap` overstates the shortfall.
    """

    gap: float
    gap_error: float
    regret: float
    average_penalty: float
    sampling_rate: float
    wait_after_nack: float
    sampling_age: float | None
    steps: int
    is_bound: bool = False


class RegretMeter:
    """Steps are summed in groups that are independent of each other, which gives the interval."""

    def __init__(self, task: Task, n_groups: int):
        require_optimum(task)
        self._task, self._optimum = task, optimum_of(task.scenario)
        self._threshold = thresholds.threshold if (thresholds := self._optimum.thresholds) else 0.0
        self._advantages, self._durations = np.zeros((2, n_groups))
        self.steps = self._nacks = self._early_acks = 0
        self._nack_waits = self._sampling_ages = 0.0

    def add(self, groups: Indices, state: BaseState, wait: Array) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            np.add.at(self._advantages, groups, self._optimum.advantage(state, wait))
        np.add.at(self._durations, groups, self._optimum.mean_duration(state, wait))
        is_nack, is_early = state.ack == 0, (state.ack == 1) & (state.age < self._threshold)
        self.steps += len(wait)
        self._nacks, self._early_acks = (
            self._nacks + int(is_nack.sum()),
            self._early_acks + int(is_early.sum()),
        )
        self._nack_waits += float(wait[is_nack].sum())
        self._sampling_ages += float((state.age + wait)[is_early].sum())

    def result(self, is_bound: bool) -> Evaluation:
        optimum, advantages, durations = self._optimum.solution, self._advantages, self._durations
        if not durations.any():
            raise ValueError("no time passes under this agent, so it samples infinitely often: make it wait")
        regret, rate = float(advantages.sum() / durations.sum()), self.steps / float(durations.sum())
        if not math.isfinite(regret):
            raise OverflowError(
                "the agent waits so long that the penalty overflows: its gap is beyond measure"
            )
        if not optimum.average_penalty and regret < _ROUNDING * self._task.scales.penalty:
            regret = 0.0  # it would read as an infinite gap
        spread = float(np.std(advantages - regret * durations, ddof=1) / durations.mean())
        error = float(scipy.special.stdtrit(len(durations) - 1, 0.975)) * spread / math.sqrt(len(durations))
        size, excess_rate = abs(optimum.average_penalty), rate - (self._task.scenario.max_rate or 0)
        return Evaluation(
            gap=relative_to(optimum, regret),
            gap_error=(error + optimum.error_estimate) / size if size else 0.0,
            regret=regret,
            average_penalty=optimum.average_penalty + regret - optimum.sample_price * excess_rate,
            sampling_rate=rate,
            wait_after_nack=self._nack_waits / max(self._nacks, 1),
            sampling_age=self._sampling_ages / self._early_acks if self._early_acks else None,
            steps=self.steps,
            is_bound=is_bound,
        )


def require_optimum(task: Task) -> None:
    if not task.has_optimum:
        raise ValueError(
            "a trace or a custom link has no exact optimum: use aoi_gym.agents.replay on a trace"
        )


def relative_to(optimum: Any, regret: float) -> float:
    if optimum.average_penalty:
        return regret / abs(optimum.average_penalty)
    return math.inf if regret else 0.0
