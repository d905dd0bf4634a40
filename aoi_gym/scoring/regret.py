"""Sum the optimal advantage of an agent's waits, which has almost no variance, into an `Evaluation`."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from aoi_gym.envs.recording import Decisions
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array, Indices
from aoi_gym.problems.dynamics import BaseState
from aoi_gym.problems.rare_packets import rare_packets
from aoi_gym.problems.solving import optimum_of

_ROUNDING = 1e-6  # of the penalty's scale: the regret that float32 observations cause
NOTICEABLE_GAP = 1e-3  # less is not worth a warning
_BATCHES = 40  # of consecutive epochs, which give the interval even if a memory links them
_ENOUGH_PACKETS = 20  # of a rare kind, for the interval to account for them
_ENOUGH_EPOCHS, _TOO_FEW_EPOCHS = 200, 30  # that meet a rare state, whose costs are very skewed
_HEAVY_SHARE = 0.2  # of the cost


@dataclass(frozen=True)
class Evaluation:
    """How far an agent is from the optimum.

    Attributes:
        gap: The regret as a fraction of the optimum, p_opt. Infinite if p_opt is zero and the regret is not.
        gap_error: The half-width of a 95% interval for `gap`. Infinite if the run cannot bound it.
        regret: average_penalty + sample_price·(sampling_rate − max_rate) − p_opt; never negative. A rate
            below 0.97 of the limit counts as 0.97 of it.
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


class ScoreWarning(UserWarning):
    """A score is less sure than usual, or does not mean what it seems to."""


class NoTimePasses(ValueError):
    def __str__(self) -> str:
        return "no time passes under this agent, so it samples infinitely often: make it wait"


class Tally:
    """Sums by epoch. Epochs are independent of each other, or nearly, which gives the interval."""

    def __init__(self, task: Task):
        require_optimum(task)
        self._task, self._optimum = task, optimum_of(task.scenario)
        self._threshold = thresholds.threshold if (thresholds := self._optimum.thresholds) else 0.0
        self._sums = np.zeros((3, 0))  # of the advantage, the time and the samples
        self._has_met = np.zeros((len(task.dynamics.conditions_to_meet), 0), dtype=bool)
        self._rare = np.zeros(3)  # the same sums after rare packets, for each step
        self.epochs = self.steps = self._nacks = self._early_acks = 0
        self._nack_waits = self._sampling_ages = 0.0

    def new_epochs(self, count: int) -> Indices:
        self.epochs += count
        self._sums, self._has_met = (
            np.pad(each, ((0, 0), (0, count))) for each in (self._sums, self._has_met)
        )
        return np.arange(self.epochs - count, self.epochs)

    def add(self, epochs: Indices, state: BaseState, wait: Array) -> None:
        for sums, values in zip(self._sums, self._measure(state, wait), strict=True):
            np.add.at(sums, epochs, values)
        for has_met, condition in zip(self._has_met, self._task.dynamics.conditions_to_meet, strict=True):
            has_met[epochs[self._task.dynamics.condition(state) == condition]] = True
        is_nack, is_early = state.ack == 0, (state.ack == 1) & (state.age < self._threshold)
        self.steps += len(wait)
        self._nacks += int(is_nack.sum())
        self._early_acks += int(is_early.sum())
        self._nack_waits += float(wait[is_nack].sum())
        self._sampling_ages += float((state.age + wait)[is_early].sum())

    def add_recorded(self, recorded: Sequence[Decisions]) -> None:
        """From a `Recording`."""
        if recorded:
            states, waits, starts_epoch = joined(recorded)
            self.add(self.new_epochs(int(starts_epoch.sum()))[np.cumsum(starts_epoch) - 1], states, waits)

    def add_rare(self, by_task: Sequence[Sequence[Decisions]]) -> None:
        """From the `RareRecording` of each plain environment."""
        for states, waits, weights in map(joined, filter(None, by_task)):
            self._rare += np.array(self._measure(states, waits)) @ weights / len(by_task)

    @property
    def rare_share(self) -> float:
        """Of the packets: a kind that is rarer has been met too seldom."""
        return min(_ENOUGH_PACKETS / self.steps, 0.01)

    @property
    def needs_more(self) -> bool:
        return bool((self._has_met.sum(axis=1) < _ENOUGH_EPOCHS).any())

    def result(self, is_bound: bool, is_one_run: bool) -> Evaluation:
        """In `is_one_run`, a policy's or a wrapper's memory may link one epoch to the next."""
        optimum, solution, (advantage, time, samples) = (
            self._optimum,
            self._optimum.solution,
            self._sums.sum(1),
        )
        if self.epochs < 2:
            raise ValueError("fewer than two epochs were played, which gives no interval: raise steps")
        if not time:
            raise NoTimePasses
        if not math.isfinite(advantage):
            raise OverflowError(
                "the agent waits so long that the penalty overflows: its gap is beyond measure"
            )
        is_too_slow = optimum.undue_credit(samples, time) > 0

        def cost(sums: Array) -> Any:
            return sums[0] + is_too_slow * optimum.undue_credit(sums[2], sums[1])

        regret, rate = float(cost(self._sums).sum() / time), float(samples / time)
        error = (
            half_width(
                cost(self._sums) - regret * self._sums[1], is_one_run or not self._task.kind.has_epochs
            )
            / time
        )
        rare = max(float(cost(self._rare) - regret * self._rare[1]) * self.steps / time, 0.0)
        if not solution.average_penalty and regret < _ROUNDING * self._task.scales.penalty:
            regret = 0.0  # it would read as an infinite gap
        size, excess_rate = abs(solution.average_penalty), rate - (self._task.scenario.max_rate or 0)
        gap_error = self._widened(regret / size, error / size, rare / size) if size else 0.0
        return Evaluation(
            gap=optimum.gap_of(regret),
            gap_error=gap_error + solution.error_estimate / (size or math.inf),
            regret=regret,
            average_penalty=solution.average_penalty
            + float(advantage / time)
            - solution.sample_price * excess_rate,
            sampling_rate=rate,
            wait_after_nack=self._nack_waits / max(self._nacks, 1),
            sampling_age=self._sampling_ages / self._early_acks if self._early_acks else None,
            steps=self.steps,
            is_bound=is_bound,
        )

    def _measure(self, state: BaseState, wait: Array) -> tuple[Array, Array, Array]:
        with np.errstate(over="ignore", invalid="ignore"):
            advantage = self._optimum.advantage(state, wait)
        return advantage, self._optimum.mean_duration(state, wait), self._optimum.mean_samples(state, wait)

    def _widened(self, gap: float, error: float, rare: float) -> float:
        """The interval, with room for all that the run met too seldom."""
        dynamics, rare = self._task.dynamics, math.inf if math.isnan(rare) else rare
        if rare > max(gap / 4, NOTICEABLE_GAP):
            warn(
                f"packets too rare for this run to measure add roughly {rare:.2%} to the gap, which "
                "the interval allows for: simulate more epochs or steps to narrow it"
            )
        if self.needs_more:
            counts = self._has_met.sum(axis=1)
            warn(
                f"only {counts.min()} epochs met {dynamics.condition_name} "
                f"{dynamics.conditions_to_meet[counts.argmin()]}, so the gap is unsure: "
                f"simulate more epochs or steps, until {_ENOUGH_EPOCHS} do"
            )
            error = 2 * error if counts.min() >= _TOO_FEW_EPOCHS else math.inf
        return float(error + 2 * rare)  # twice, since it is itself an estimate


def half_width(residuals: Array, is_one_run: bool) -> float:
    """Of a 95% interval for their sum. Where a few large ones make up the variance, it is itself unsure."""
    if not (largest := float(np.abs(residuals).max())):
        return 0.0
    squares = np.square(residuals / largest)
    freedom = 2 * squares.sum() ** 2 / (squares @ squares)  # Satterthwaite's
    if is_one_run and len(residuals) > _BATCHES:
        residuals = np.add.reduceat(residuals, np.arange(_BATCHES) * len(residuals) // _BATCHES)
    count = len(residuals)
    spread = largest * float(np.std(residuals / largest, ddof=1))
    return float(scipy.special.stdtrit(min(count - 1, freedom), 0.975)) * spread * math.sqrt(count)


def joined(parts: Sequence[Decisions]) -> Decisions:
    states, waits, marks = zip(*parts, strict=True)
    fields = (np.concatenate([getattr(state, name) for state in states]) for name in states[0].as_dict())
    return Decisions(type(states[0])(*fields), np.concatenate(waits), np.concatenate(marks))


def warn(message: str) -> None:
    warnings.warn(message, ScoreWarning, stacklevel=2)


def warn_of_untried_tail(task: Task, steps: int) -> None:
    """For a policy or a wrapper that keeps state, which delays drawn on purpose would spoil."""
    if any(rare.cost_share > _HEAVY_SHARE for rare in rare_packets(task.scenario, 1 / steps)):
        warn(
            "this run is too short to meet the delays that make up much of the cost, and they are not drawn "
            "on purpose for a policy or a wrapper with memory: the gap may be larger than its interval"
        )


def require_optimum(task: Task) -> None:
    if not task.has_optimum:
        raise ValueError(
            "a trace or a custom link has no exact optimum: use aoi_gym.agents.replay on a trace"
        )
