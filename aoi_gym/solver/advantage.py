"""What a wait costs over the optimal one, and what a step costs on average."""

import functools
from typing import Any

import numpy as np
from scipy import fft

from aoi_gym.model.custom_penalty import CustomPenalty
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.types import Array
from aoi_gym.solver.epoch import Epoch
from aoi_gym.solver.law import Law
from aoi_gym.solver.optimum import Solution, solve_in_full

_CELLS = 1 << 14


class Advantage:
    """The optimal advantage function of the Lagrangian: zero for an optimal wait, and otherwise positive."""

    def __init__(self, scenario: Scenario):
        self.solution, epoch = solve_in_full(scenario)
        self._scenario, self._delivery = scenario, epoch.delivery

    @functools.cached_property
    def _second_chance(self) -> tuple[Array, Array]:
        """Ages, and by how much q overstates sampling at each: if the sample is lost, there is time to wait.

        Built on first use, since an environment or an oracle needs only the solution.
        """
        scenario, threshold = self._scenario, self.solution.threshold
        trip = Law(scenario, (scenario.forward, scenario.backward), False, _CELLS)
        ages, relief = np.linspace(0, max(threshold - trip.origin, 0), _CELLS), np.zeros(_CELLS)
        if threshold > trip.origin:
            early = self._never_waiting(trip.origin + ages) - self._never_waiting(np.array(threshold))
            spectrum = fft.rfft(early, 2 * _CELLS) * fft.rfft(trip.masses(ages[1]), 2 * _CELLS).conj()
            relief[:-1] = scenario.loss * fft.irfft(spectrum)[: _CELLS - 1]
        return ages, relief

    def __call__(self, age: Array, wait: Array) -> Array:
        sampled, best = age + wait, np.maximum(age, self.solution.threshold)
        advantage = self._never_waiting(sampled) - self._never_waiting(best)
        return np.maximum(advantage - np.interp(sampled, *self._second_chance), 0)

    def _never_waiting(self, age: Array) -> Array:
        """q: the cost to the next delivery of sampling at this age, less the price of the age."""
        return self._delivery.integral(age) - self.solution.beta * age


@functools.lru_cache(maxsize=16)
def _remembered(scenario: Scenario, tabulation: int) -> Advantage:
    return Advantage(scenario)


def advantage_of(scenario: Scenario) -> Advantage:
    """Remembered, since many environments and evaluations share one scenario."""
    # A callable may have changed since it was last tabulated, so equal functions are not enough.
    return _remembered(scenario, id(scenario.penalty) if isinstance(scenario.penalty, CustomPenalty) else 0)


def solution_of(scenario: Scenario) -> Solution:
    return advantage_of(scenario).solution


class ExpectedStep:
    """The penalty of a step with its delays and loss averaged out. It does not use the optimum."""

    def __init__(self, scenario: Scenario):
        epoch = Epoch(scenario, level=2)
        self._penalty, self._loss = scenario.penalty, scenario.loss
        self._one_way = epoch.outlook((scenario.forward,), with_retries=False)
        self._two_way = epoch.outlook((scenario.forward, scenario.backward), with_retries=False)
        self._after_delivery = float(self._two_way.integral(0.0) - self._one_way.integral(0.0))

    def __call__(self, age: Any, wait: Any) -> Any:
        delivered = self._one_way.integral(age + wait) + self._after_delivery
        lost = self._two_way.integral(age + wait)
        return (1 - self._loss) * delivered + self._loss * lost - self._penalty.integral(age)
