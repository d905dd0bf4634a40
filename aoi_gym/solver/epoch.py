"""The expected cost and length of an epoch, from one delivery to the next, under a threshold."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from aoi_gym.model.checks import Array
from aoi_gym.model.delay import Delay
from aoi_gym.model.formula_penalties import Exponential, Linear, Power
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.general import Clouds, GeneralOutlook
from aoi_gym.solver.law import Law
from aoi_gym.solver.outlook import ExponentialOutlook, Outlook, PolynomialOutlook


class Epoch:
    """Each step up in `level` halves every spacing behind these numbers."""

    def __init__(self, scenario: Scenario, level: int):
        self.scenario, self._level = scenario, level
        self._clouds = Clouds(scenario, level)
        self.round_trip = Law(scenario, (scenario.forward, scenario.backward), False, 2048 << level)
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
        end = self.outlook((forward, backward, forward), with_retries=True)
        start = self.outlook((forward,), with_retries=False)
        at_end, at_start = float(end.integral(0.0)), float(start.integral(0.0))
        rounding = 1e-13 * (abs(at_end) + abs(at_start))
        return at_end - at_start, end.integral_error + start.integral_error + rounding

    @property
    def cost_error(self) -> float:
        """The part of the error in `cost` that a higher level would not reveal."""
        return self._zero_wait_cost[1]

    def length(self, threshold: float) -> float:
        """E max(W, threshold) + E Y′ − E Y, with W the round trip."""
        wait = sum(
            (threshold - self.round_trip.origin - values) @ weights
            for _, values, weights in self._waiting(threshold)
        )
        return self.scenario.mean_round_trip / (1 - self.scenario.loss) + float(wait)

    def cost(self, threshold: float) -> float:
        """E H(max(W, threshold)) − E P(Y)."""
        cost = self._zero_wait_cost[0]
        for key, values, weights in self._waiting(threshold):
            known = self._integrals.get(key, np.empty(0))
            if len(known) < len(values):
                more = self.delivery.integral(self.round_trip.origin + values[len(known) :])
                known = self._integrals[key] = np.append(known, more)
            cost += float((self.delivery.integral(threshold) - known[: len(values)]) @ weights)
        return cost

    def _waiting(self, threshold: float) -> list[tuple[int | None, Array, Array]]:
        """The round trips that end before the threshold."""
        parts = []
        for key, (values, weights) in self.round_trip.parts(threshold):
            if count := int(values.searchsorted(threshold - self.round_trip.origin)):
                parts.append((key, values[:count], weights[:count]))
        return parts
