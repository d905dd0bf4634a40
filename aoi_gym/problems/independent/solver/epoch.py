"""The expected cost and length of an epoch, from one delivery to the next, under a threshold."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.types import Array
from aoi_gym.penalties.estimation import OrnsteinUhlenbeck
from aoi_gym.penalties.formulas import Exponential, Linear, Power
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.expected_penalty import (
    ExpectedExponential,
    ExpectedPenalty,
    ExpectedPolynomial,
)
from aoi_gym.problems.independent.solver.general_penalty import ExpectedGeneralPenalty
from aoi_gym.problems.independent.solver.quadrature_rules import QuadratureRules
from aoi_gym.problems.independent.solver.sum_distribution import SumDistribution

_COARSEST_CELLS = 2048  # for the round trip below the threshold; smooth delays then settle at level 1


class EpochTotals(NamedTuple):
    cost: float  # the expected integral of the penalty
    length: float


class _Estimate(NamedTuple):
    value: float
    error: float


class Epoch:
    """An epoch's expected cost and length at one resolution. Each `level` halves the grid spacings.

    Results are accurate for thresholds of the order of the optimal one, or of `threshold` if that is longer.
    """

    def __init__(self, scenario: Scenario, level: int, threshold: float = 0.0):
        self.scenario, self._level = scenario, level
        self._sampling_age = max(scenario.least_spacing, threshold)
        self._rules = QuadratureRules(scenario, level)
        self.round_trip = SumDistribution(
            scenario,
            (scenario.forward, scenario.backward),
            with_retries=False,
            cells=_COARSEST_CELLS << level,
        )
        self._totals: dict[float, EpochTotals] = {}
        self._integrals: dict[int | None, Array] = {}

    def expected_penalty(self, terms: Sequence[Delay], with_retries: bool) -> ExpectedPenalty:
        """G and H after the sum of `terms`, followed by failed round trips if `with_retries`."""
        scenario, penalty = self.scenario, self.scenario.penalty
        if isinstance(penalty, Linear):
            return ExpectedPolynomial(scenario, terms, with_retries, 1, penalty.slope)
        if isinstance(penalty, OrnsteinUhlenbeck) and penalty.is_linear:
            return ExpectedPolynomial(scenario, terms, with_retries, 1, penalty.sigma**2)
        if isinstance(penalty, Power) and penalty.exponent.is_integer():
            return ExpectedPolynomial(scenario, terms, with_retries, int(penalty.exponent), penalty.scale)
        if isinstance(penalty, Exponential):
            return ExpectedExponential(scenario, terms, with_retries, penalty.rate)
        return ExpectedGeneralPenalty(
            scenario, terms, with_retries, self._level, self._rules, self._sampling_age
        )

    @cached_property
    def at_delivery(self) -> ExpectedPenalty:
        """G and H after Y′, the time from a sample to the next delivery if the sender never waits again."""
        return self.expected_penalty((self.scenario.forward,), with_retries=True)

    @cached_property
    def _zero_wait_cost(self) -> _Estimate:
        forward, backward = self.scenario.forward, self.scenario.backward
        end = self.expected_penalty((forward, forward, backward), with_retries=True)
        start = self.expected_penalty((forward,), with_retries=False)
        at_end, at_start = float(end.integral(0.0)), float(start.integral(0.0))
        rounding = 1e-13 * (abs(at_end) + abs(at_start))  # a few hundred operations in double precision
        tables = end.integral_error + start.integral_error + self.scenario.penalty.error_near_zero(forward)
        return _Estimate(at_end - at_start, tables + rounding)

    @property
    def cost_error(self) -> float:
        """The part of the cost's error that refining the grids does not reduce."""
        return self._zero_wait_cost.error + self._misplacement_error()

    def _misplacement_error(self) -> float:
        """The cost's error from inexact delay quadrature: mass × distance, times the slope at that age."""
        scenario, error = self.scenario, 0.0
        for delay in (scenario.forward, scenario.backward):
            if len((doubt := delay.misplacement).values):
                ages = doubt.values + scenario.mean_round_trip + self._sampling_age
                slopes = np.abs(self.at_delivery.value(ages)) + abs(self.average_penalty(0.0))
                error += float(slopes @ doubt.weights)
        # A delay counts once in each attempt, and once more as the age at which the epoch starts.
        return error * (1 + 1 / (1 - scenario.loss))

    def totals(self, threshold: float) -> EpochTotals:
        """The cost E H(max(W, b)) − E P(Y) and the length E max(W, b) + E Y′ − E Y; W is the round trip."""
        if threshold not in self._totals:
            self._totals[threshold] = self._sum_totals(threshold)
        return self._totals[threshold]

    def _sum_totals(self, threshold: float) -> EpochTotals:
        if not self.scenario.mean_round_trip:  # the general sum would round a cost of zero to ±1e-16
            return EpochTotals(float(self.scenario.penalty.integral(threshold)), threshold)
        cost = self._zero_wait_cost.value
        length = self.scenario.mean_round_trip / (1 - self.scenario.loss)
        origin = self.round_trip.origin
        for key, (values, weights) in self.round_trip.parts(threshold).items():
            if not (count := int(values.searchsorted(threshold - origin))):
                continue
            known = self._integrals.get(key, values[:0])
            if len(known) < count:
                more = self.at_delivery.integral(origin + values[len(known) : count])
                known = self._integrals[key] = np.concatenate([known, more])
            cost += float((self.at_delivery.integral(threshold) - known[:count]) @ weights[:count])
            length += float((threshold - origin - values[:count]) @ weights[:count])
        return EpochTotals(cost, length)

    def length(self, threshold: float) -> float:
        return self.totals(threshold).length

    def average_penalty(self, threshold: float) -> float:
        cost, length = self.totals(threshold)
        return cost / length if length else float(self.scenario.penalty(0.0))
