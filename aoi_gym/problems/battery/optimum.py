"""The optimum on a battery: its thresholds, what any other wait costs, and the simple rules."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.problems.battery import solver
from aoi_gym.problems.battery.dynamics import LEVEL, SURE_ARRIVAL, BatteryState
from aoi_gym.problems.columns import AGE, stacked
from aoi_gym.problems.independent.optimum import IndependentOptimum
from aoi_gym.problems.optimum import Description, Feedbacks, Optimum, Performance, SimpleRule, Thresholds

_SHARES = np.linspace(0.2, 0.8, 13)  # of a threshold: the ages at which a figure reads a policy's own


@dataclass(frozen=True)
class BatterySolution:
    """The optimum of a sender on a battery.

    Attributes:
        average_penalty: The least long-run average penalty.
        sampling_rate: Samples per unit of time, lost ones included.
        thresholds: For each level from 1 up, the least age at which to send; infinite if it never pays.
        error_estimate: A bound on the absolute error of `average_penalty`.
        beta: The price of time, which is `average_penalty` again.
        sample_price: Zero, since the battery itself limits the samples.
    """

    average_penalty: float
    sampling_rate: float
    thresholds: tuple[float, ...]
    error_estimate: float
    beta: float
    sample_price: float = 0.0


class BatteryOptimum(Optimum):
    @functools.cached_property
    def _solved(self) -> solver.Refined:
        return solver.solve_battery(self.scenario)

    @functools.cached_property
    def solution(self) -> BatterySolution:
        average, rate, error = self._solved.performance
        return BatterySolution(average, rate, tuple(self._next_sending_age[0, 1:].tolist()), error, average)

    @functools.cached_property
    def _next_sending_age(self) -> Array:
        """By age and level."""
        _, grid, run = self._solved
        return np.minimum.accumulate(np.where(run.sends, grid.ages[:, None], np.inf)[::-1])[::-1]

    @functools.cached_property
    @np.errstate(all="ignore")
    def _awaiting_a_unit(self) -> Array:
        """Its value by age and level; zero for a full battery, which awaits none."""
        _, grid, run = self._solved
        return np.pad(grid.improve(run)[1], ((0, 0), (0, 1)))

    def wait(self, observations: Array, rng: np.random.Generator) -> Array:
        return self._best_wait(observations[:, AGE], self._levels(observations[:, LEVEL]))

    @np.errstate(all="ignore")
    def advantage(self, state: BatteryState, wait: Array) -> Array:
        age, level = state.age, self._levels(state.level)
        best = self._cost(age, level, self._best_wait(age, level))
        return np.maximum(self._cost(age, level, wait) - best, 0)

    @property
    def longest_wait(self) -> float:
        ages = self._solved.grid.ages
        levels = range(1, self.scenario.battery.capacity + 1)
        return max(float(self._best_wait(ages, np.full(len(ages), level)).max()) for level in levels)

    def mean_samples(self, state: BatteryState, wait: Array) -> Array:
        battery = self.scenario.battery
        return np.exp(-battery.rate * wait * (state.level < battery.capacity))

    def mean_duration(self, state: BatteryState, wait: Array) -> Array:
        battery, sends = self.scenario.battery, self.mean_samples(state, wait)
        waited = np.where(
            state.level < battery.capacity, -np.expm1(-battery.rate * wait) / battery.rate, wait
        )
        return waited + sends * (self.scenario.mean_round_trip + (state.level == 1) * self._mean_idle)

    def threshold_performance(self, thresholds: Thresholds) -> Performance:
        if thresholds.threshold != thresholds.threshold_max:
            raise ValueError("a mixture of two thresholds is not worked out on a battery: give one threshold")
        return solver.threshold_performance(self.scenario, thresholds.threshold)

    def describe(self) -> Description:
        ages = [f"{age:.4g}" if math.isfinite(age) else "never" for age in self.solution.thresholds]
        return Description(
            "Send when the age reaches the threshold of the battery's level, after an ACK or a NACK alike.",
            [["level", "threshold"], *([str(level), age] for level, age in enumerate(ages, 1))],
        )

    def simple_rules(self) -> list[SimpleRule]:
        """Zero-wait, which every kind has, is here to send whenever there is energy."""
        scenario, best = self.scenario, solver.best_threshold(self.scenario)
        endless = IndependentOptimum(scenario._endless).solution
        # Where it mixes two thresholds, their mean.
        papers = endless.threshold_max + endless.mix_probability * (endless.threshold - endless.threshold_max)
        bound = Performance(endless.average_penalty, endless.sampling_rate, endless.error_estimate)
        return [
            self.threshold_rule("best threshold", Thresholds(best, best)),
            self.threshold_rule("the paper's rule", Thresholds(papers, papers)),
            SimpleRule("endless battery (a bound)", papers, bound),
        ]

    def feedbacks_to_draw(self) -> list[Feedbacks]:
        """One curve: the age until which a policy means to wait at each level."""
        scenario, thresholds = self.scenario, np.array(self.solution.thresholds)
        levels = np.flatnonzero(np.isfinite(thresholds)) + 1
        ages = np.outer(thresholds[levels - 1], _SHARES)
        backward = np.minimum(scenario.backward.average, ages.ravel())
        seen = stacked(ages.ravel(), backward, 1.0, np.repeat(levels, len(_SHARES)))

        def read(waits: Array) -> tuple[Array, Array]:
            return levels.astype(np.float64), np.median(ages + waits.reshape(ages.shape), axis=1)

        return [
            Feedbacks("Threshold at each level", True, seen, read, ("battery level", "age at which to send"))
        ]

    @functools.cached_property
    def _mean_idle(self) -> float:
        """After the last unit is spent: the odds that none comes in the round trip, over the rate."""
        rate, delays = self.scenario.battery.rate, (self.scenario.forward, self.scenario.backward)
        return math.prod(delay.expect(lambda time: np.exp(-rate * time)).value for delay in delays) / rate

    def _levels(self, levels: Array) -> Indices:
        capacity = self.scenario.battery.capacity
        if len(levels) and not 1 <= levels.min() <= levels.max() <= capacity:
            raise ValueError(
                f"the battery's level must lie from 1 to {capacity}: use the oracle's own scenario"
            )
        return levels.astype(np.intp)

    def _best_wait(self, age: Array, level: Indices) -> Array:
        _, grid, run = self._solved
        after = np.minimum(grid.ages.searchsorted(age), len(grid.ages) - 1)
        sends_now = run.sends[after, level] & run.sends[np.maximum(after - 1, 0), level]
        wait = np.where(sends_now, 0.0, np.maximum(self._next_sending_age[after, level] - age, 0))
        return np.where(level < grid.capacity, np.minimum(wait, SURE_ARRIVAL / grid.rate), wait)

    def _cost(self, age: Array, level: Indices, wait: Array) -> Array:
        """Of this wait and then the optimum, less a term that no wait changes."""
        _, grid, run = self._solved
        sent_at = age + wait
        cell = np.minimum(grid.ages.searchsorted(sent_at, side="right") - 1, len(grid.ages) - 2)
        share = np.minimum((sent_at - grid.ages[cell]) / grid.widths[cell], 1)
        early, late = (
            run.sending[node, level] - self._awaiting_a_unit[node, level] for node in (cell, cell + 1)
        )
        cost = early + share * (late - early)
        is_full = level == grid.capacity
        cost[~is_full] *= np.exp(-grid.rate * wait[~is_full])
        if is_full.any():
            cost[is_full] += grid.free.area(sent_at[is_full]) - run.average_penalty * wait[is_full]
        return cost
