"""What a wait costs over the optimal one, and what a step costs on average."""

import functools
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.numerics.types import Array, Real
from aoi_gym.penalties.custom import CustomPenalty
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.epoch import Epoch
from aoi_gym.problems.independent.solver.sum_distribution import SumDistribution
from aoi_gym.problems.independent.solver.threshold import Solution, solve_in_full

_CELLS = 1 << 14  # below the threshold; the error falls with the square of the spacing, to about 1e-8


class _Curve(NamedTuple):
    ages: Array
    values: Array


class Advantage:
    """The optimal advantage function of the Lagrangian: zero for an optimal wait, and otherwise positive."""

    def __init__(self, scenario: Scenario):
        self.solution, epoch = solve_in_full(scenario)
        self._scenario, self._at_delivery = scenario, epoch.at_delivery

    @functools.cached_property
    def _retry_correction(self) -> _Curve:
        """By how much q overstates sampling at each age: if the sample is lost, there is time to wait.

        Built on first use, since an environment or an oracle needs only the solution.
        """
        scenario, threshold = self._scenario, self.solution.threshold
        trip = SumDistribution(
            scenario, (scenario.forward, scenario.backward), with_retries=False, cells=_CELLS
        )
        ages, correction = np.linspace(0, max(threshold - trip.origin, 0), _CELLS), np.zeros(_CELLS)
        if threshold > trip.origin:
            early = self._zero_wait_value(trip.origin + ages) - self._zero_wait_value(np.array(threshold))
            spectrum = (
                scipy.fft.rfft(early, 2 * _CELLS) * scipy.fft.rfft(trip.masses(ages[1]), 2 * _CELLS).conj()
            )
            correction[:-1] = scenario.loss * scipy.fft.irfft(spectrum)[: _CELLS - 1]
        return _Curve(ages, correction)

    def __call__(self, age: Array, wait: Array) -> Array:
        sampled, best = age + wait, np.maximum(age, self.solution.threshold)
        advantage = self._zero_wait_value(sampled) - self._zero_wait_value(best)
        correction = np.interp(sampled, self._retry_correction.ages, self._retry_correction.values)
        return np.maximum(advantage - correction, 0)

    def _zero_wait_value(self, age: Array) -> Array:
        """q: the cost to the next delivery of sampling at this age, less the price of the age."""
        return self._at_delivery.integral(age) - self.solution.beta * age


@functools.lru_cache(maxsize=16)  # more scenarios than one program has open at once
def _cached_advantage(scenario: Scenario, tabulation: int) -> Advantage:
    return Advantage(scenario)


def advantage_of(scenario: Scenario) -> Advantage:
    """Cached, since many environments and evaluations share one scenario."""
    # A callable may have changed since it was last tabulated, so equal functions are not enough.
    return _cached_advantage(
        scenario, id(scenario.penalty) if isinstance(scenario.penalty, CustomPenalty) else 0
    )


def solution_of(scenario: Scenario) -> Solution:
    return advantage_of(scenario).solution


class ExpectedStep:
    """The penalty of a step with its delays and loss averaged out. It does not use the optimum."""

    def __init__(self, scenario: Scenario, loss: float | None = None):
        epoch = Epoch(scenario, level=2)  # far finer than a learner can tell
        self._penalty, self._loss = scenario.penalty, scenario.loss if loss is None else loss
        self._one_way = epoch.expected_penalty((scenario.forward,), with_retries=False)
        self._two_way = epoch.expected_penalty((scenario.forward, scenario.backward), with_retries=False)
        self._after_delivery = float(self._two_way.integral(0.0) - self._one_way.integral(0.0))

    def __call__(self, age: Real, wait: Real) -> Real:
        delivered = self._one_way.integral(age + wait) + self._after_delivery
        lost = self._two_way.integral(age + wait)
        return (1 - self._loss) * delivered + self._loss * lost - self._penalty.integral(age)
