"""The expected cost and length of an epoch, from one delivery to the next, under a threshold."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from aoi_gym.model.delay import Delay
from aoi_gym.model.formula_penalties import Exponential, Linear, Power
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.types import Array
from aoi_gym.solver.cloud_sums import Clouds
from aoi_gym.solver.general import GeneralOutlook
from aoi_gym.solver.law import Law
from aoi_gym.solver.outlook import ExponentialOutlook, Outlook, PolynomialOutlook


class Epoch:
    """Each step up in `level` halves every spacing behind these numbers."""

    def __init__(self, scenario: Scenario, level: int):
        self.scenario, self._level = scenario, level
        self._clouds = Clouds(scenario, level)
        self.round_trip = Law(scenario, (scenario.forward, scenario.backward), False, 2048 << level)
        self._totals: dict[float, tuple[float, float]] = {}
        self._integrals: dict[int | None, Array] = {}

    def outlook(self, terms: Sequence[Delay], with_retries: bool) -> Outlook:
        """The outlook over the sum of `terms`, followed by failed round trips if `with_retries`."""
        scenario, penalty = self.scenario, self.scenario.penalty
        if isinstance(penalty, Linear):
            return PolynomialOutlook(scenario, terms, with_retries, 1, penalty.slope)
        if isinstance(penalty, Power) and penalty.exponent.is_integer():
            return PolynomialOutlook(scenario, terms, with_retries, int(penalty.exponent), penalty.scale)
        if isinstance(penalty, Exponential):
            return ExponentialOutlook(scenario, terms, with_retries, penalty.rate)
        return GeneralOutlook(scenario, terms, with_retries, self._level, self._clouds)

    @cached_property
    def delivery(self) -> Outlook:
        """Over Y′, the time from a sample to the next delivery if the sender never waits again."""
        return self.outlook((self.scenario.forward,), with_retries=True)

    @cached_property
    def _zero_wait_cost(self) -> tuple[float, float]:
        forward, backward = self.scenario.forward, self.scenario.backward
        end = self.outlook((forward, forward, backward), with_retries=True)
        start = self.outlook((forward,), with_retries=False)
        at_end, at_start = float(end.integral(0.0)), float(start.integral(0.0))
        rounding = 1e-13 * (abs(at_end) + abs(at_start))
        tables = end.integral_error + start.integral_error + self.scenario.penalty.error_near_zero(forward)
        return at_end - at_start, tables + rounding

    @property
    def cost_error(self) -> float:
        """The part of the cost's error that a higher level would not reveal."""
        return self._zero_wait_cost[1]

    def totals(self, threshold: float) -> tuple[float, float]:
        """The cost E H(max(W, b)) − E P(Y) and the length E max(W, b) + E Y′ − E Y; W is the round trip."""
        if threshold not in self._totals:
            self._totals[threshold] = self._sum_totals(threshold)
        return self._totals[threshold]

    def _sum_totals(self, threshold: float) -> tuple[float, float]:
        cost = self._zero_wait_cost[0]
        length = self.scenario.mean_round_trip / (1 - self.scenario.loss)
        origin = self.round_trip.origin
        for key, (values, weights) in self.round_trip.parts(threshold):
            if not (count := int(values.searchsorted(threshold - origin))):
                continue
            known = self._integrals.get(key, values[:0])
            if len(known) < count:
                more = self.delivery.integral(origin + values[len(known) : count])
                known = self._integrals[key] = np.concatenate([known, more])
            cost += float((self.delivery.integral(threshold) - known[:count]) @ weights[:count])
            length += float((threshold - origin - values[:count]) @ weights[:count])
        return cost, length

    def length(self, threshold: float) -> float:
        return self.totals(threshold)[1]

    def average_penalty(self, threshold: float) -> float:
        cost, length = self.totals(threshold)
        return cost / length
