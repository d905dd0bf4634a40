"""The age itself under any agent: its mean peak, its quantiles, and the time that it spends too high."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.agents.base import Agent, ProblemLike, env_in, task_of
from aoi_gym.agents.policies import Policy, Predictor, waiting_rule
from aoi_gym.checks import finite, non_negative, whole
from aoi_gym.envs.recording import Decisions, SawtoothRecording
from aoi_gym.numerics.types import Array
from aoi_gym.problems.catalogue import LEFT_OUT
from aoi_gym.scoring.evaluation import can_simulate, has_no_memory, own_env, warn_if_misread
from aoi_gym.scoring.in_env import sawtooth_in_env
from aoi_gym.scoring.regret import NoTimePasses, half_width, joined
from aoi_gym.scoring.simulation import Senders
from aoi_gym.seeds import stream

QUANTILES = (0.5, 0.9, 0.99)
_STEPS, _ONE_RUN_STEPS, _FEWEST_EPOCHS = 1_000_000, 50_000, 500
_MOST_SENDERS, _LEAST_STEPS_EACH = 128, 500  # all play on until the longest last epoch has ended
_ENOUGH_EPOCHS = 30  # past an age, for their spread to give the interval
_UNSEEN = 3  # events that a run misses one time in twenty


class Interval(NamedTuple):
    """An estimate, and the ends of its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class AgeStatistics:
    """Each figure is a named tuple of `value`, `low` and `high`: an estimate and its 95% interval.

    Attributes:
        mean_peak_age: The mean of the age just before a delivery.
        quantiles: For each share of the time, the age that is not exceeded for that share. `high` is
            infinite if the run was too short to bound it.
        share_above_deadline: Of the time; None if no deadline was given.
        steps: The number of steps simulated.
    """

    mean_peak_age: Interval
    quantiles: dict[float, Interval]
    share_above_deadline: Interval | None
    steps: int


def age_statistics(
    agent: Policy,
    scenario: ProblemLike = LEFT_OUT,
    seed: int = 0,
    *,
    quantiles: Sequence[float] = QUANTILES,
    deadline: float | None = None,
    steps: int | None = None,
) -> AgeStatistics:
    """Simulate an agent, and measure the age whatever the penalty.

    Args:
        agent: As in `evaluate`.
        scenario: A scenario or an environment.
        quantiles: Shares of the time, each between 0 and 1.
        deadline: The age for `share_above_deadline`.
        steps: By default a million, or 50,000 for an agent that must be played step by step.
    """
    shares = [finite("a quantile", share) for share in np.ravel(quantiles).tolist()]
    if not all(0 < share < 1 for share in shares):
        raise ValueError(f"quantiles are shares of the time between 0 and 1, such as 0.99, got {shares}")
    if deadline is not None:
        non_negative("deadline", deadline)
    asked = None if steps is None else whole("steps", steps, 1)
    sawtooth = _Sawtooth(_record(agent, scenario, whole("seed", seed, 0), asked))
    return AgeStatistics(
        mean_peak_age=sawtooth.mean_peak(),
        quantiles={share: sawtooth.quantile(share) for share in shares},
        share_above_deadline=None if deadline is None else sawtooth.share_above(deadline),
        steps=sawtooth.steps,
    )


def _record(agent: Policy, scenario: ProblemLike, seed: int, steps: int | None) -> list[Decisions]:
    task, env = task_of(scenario), env_in(scenario)
    warn_if_misread(agent, scenario, task)
    few = max(_ONE_RUN_STEPS, round(_FEWEST_EPOCHS * task.dynamics.steps_per_epoch))
    if isinstance(agent, Predictor) and not can_simulate(agent, env):
        return sawtooth_in_env(agent, own_env(agent, task) if env is None else env, seed, steps or few)
    if isinstance(agent, Agent):
        agent = agent._for_task(task)
    if has_no_memory(agent):
        steps = steps or max(_STEPS, few)
        count: int | None = min(_MOST_SENDERS, -(-steps // _LEAST_STEPS_EACH))
    else:
        steps, count = steps or few, getattr(env, "num_envs", None)
    senders = Senders(waiting_rule(agent, env), task, np.random.default_rng(stream(seed, "scoring")), count)
    return senders.record(steps, SawtoothRecording)


class _Sawtooth:
    """The age's straight rises, two to a step: until the packet arrives, and from then on."""

    def __init__(self, recorded: Sequence[Decisions]):
        teeth, waits, starts_epoch = joined(recorded)
        self.steps, self._epochs = len(waits), np.cumsum(starts_epoch) - 1
        if self._epochs[-1] < 1:
            raise ValueError("fewer than two epochs were played, which gives no interval: raise steps")
        self._delivered, self._peaks = teeth.ack, teeth.age + waits + teeth.forward
        starts = np.stack([teeth.age, np.where(teeth.ack, teeth.forward, self._peaks)])
        self._lengths = np.stack(
            [waits + teeth.forward, np.maximum(teeth.duration - waits - teeth.forward, 0)]
        )
        self._ends, self._times = starts + self._lengths, self._by_epoch(teeth.duration)
        if not self._times.any():
            raise NoTimePasses

    def mean_peak(self) -> Interval:
        mean, error = _ratio(self._by_epoch(self._delivered * self._peaks), self._by_epoch(self._delivered))
        return Interval(mean, mean - error, mean + error)

    def share_above(self, age: float) -> Interval:
        above = self._by_epoch(self._time_above(age))
        share, error = _ratio(above, self._times)
        # The few epochs that got that far say little of those that the run missed.
        is_rare = np.count_nonzero(above) < _ENOUGH_EPOCHS
        unseen = float(is_rare * _UNSEEN * self._times.max() / self._times.sum())
        return Interval(share, max(share - error, 0.0), min(share + error + unseen, 1.0))

    def quantile(self, share: float) -> Interval:
        """Woodruff's interval: that of the share above the estimate, read back as ages."""
        age = self._age_exceeded_for(1 - share)
        above = self.share_above(age)
        more, less = above.high - above.value, above.value - above.low
        return Interval(
            age, self._age_exceeded_for(1 - share + less), self._age_exceeded_for(1 - share - more)
        )

    def _age_exceeded_for(self, share: float) -> float:
        if share <= 0:
            return math.inf
        time, oldest = share * self._times.sum(), float(self._ends.max())
        if self._time_above(0.0).sum() <= time:
            return 0.0
        return scipy.optimize.brentq(
            lambda age: self._time_above(age).sum() - time, 0, oldest, xtol=1e-12 * oldest, rtol=1e-6
        )

    def _time_above(self, age: float) -> Array:
        return np.clip(self._ends - age, 0, self._lengths).sum(axis=0)

    def _by_epoch(self, values: Array) -> Array:
        return np.bincount(self._epochs, values).astype(np.float64)


def _ratio(sums: Array, sizes: Array) -> tuple[float, float]:
    """Of their totals, and its interval's half-width."""
    ratio = float(sums.sum() / sizes.sum())
    return ratio, half_width(sums - ratio * sizes, is_one_run=True) / float(sizes.sum())
