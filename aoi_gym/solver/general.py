"""The outlook for any penalty: its jumps meet the distribution function, and the rest a cloud of atoms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.delay import Delay
from aoi_gym.model.formula_penalties import Staircase
from aoi_gym.model.quadrature import Function
from aoi_gym.model.scales import WAIT_FACTOR
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.table import Table
from aoi_gym.model.types import Array
from aoi_gym.solver.cloud_sums import Clouds
from aoi_gym.solver.law import Law
from aoi_gym.solver.outlook import Outlook, mean_of_sum


class GeneralOutlook(Outlook):
    def __init__(
        self, scenario: Scenario, terms: Sequence[Delay], with_retries: bool, level: int, clouds: Clouds
    ):
        self._scenario, self._penalty = scenario, scenario.penalty
        self._mean = mean_of_sum(scenario, terms, with_retries)
        self._longest = np.inf if with_retries and scenario.loss else sum(term.upper for term in terms)
        is_staircase = isinstance(self._penalty, Staircase)
        # Between its jumps a staircase is constant, and one atom integrates that.
        self._cloud = Atoms.point(self._mean) if is_staircase else clouds.of(terms, with_retries)
        spacing = scenario.least_spacing
        self._jumps = self._penalty.jumps(2 * (self._cloud.values[-1] + WAIT_FACTOR * spacing))
        self._tail_value = self._tail_integral = 0.0
        if not is_staircase:
            self._add_tails(terms, with_retries, clouds.cutoff)
            ages = self._cloud.values + scenario.mean_round_trip + spacing
            self.integral_error += float(self._penalty.integral_error(ages) @ self._cloud.weights)
        self._start = float(self._smooth_integral(self._cloud.values) @ self._cloud.weights)
        self._start += self._tail_integral
        rise = float(self._jumps.weights.sum())
        self._table = Table(self._smooth_outlook, scenario.mean_round_trip, 1e-13 * rise)
        if rise:
            self._law = Law(scenario, terms, with_retries, 8192 << level, self._jumps.values[-1])
            self.value_noise = rise * (1e-14 if self._law.is_exact else 1e-11)
            reachable = self._jumps.select(self._jumps.values < self._longest)
            self.integral_error += (1e-15 if self._law.is_exact else 1e-13) * float(np.dot(*reachable))

    def value(self, age: Any) -> Any:
        return self._table(age) + self._over_jumps(age, self._reached)

    def integral(self, age: Any) -> Any:
        return self._start + self._table.integral(age) + self._over_jumps(age, self._overshoot)

    def _reached(self, distance: Array) -> Array:
        just_before = distance * (1 - 1e-12) - 1e-14 * self._mean
        return (1 - self._law.probability_up_to(just_before)) * (just_before < self._longest)

    def _overshoot(self, distance: Array) -> Array:
        return (self._mean - distance + self._law.shortfall(distance)) * (distance < self._longest)

    def _over_jumps(self, age: Any, function: Function) -> Any:
        if not len(self._jumps.values):
            return 0.0
        return _weighted_sums(lambda t: function(-t), np.ravel(age), self._jumps, -1).reshape(np.shape(age))

    def _smooth(self, age: Array) -> Array:
        return self._penalty(age) - self._jumps.mass_up_to(age)

    def _smooth_integral(self, age: Array) -> Array:
        return self._penalty.integral(age) - self._jumps.shortfall(age)

    def _smooth_outlook(self, ages: Array) -> Array:
        return _weighted_sums(self._smooth, ages, self._cloud, +1) + self._tail_value

    def _add_tails(self, terms: Sequence[Delay], with_retries: bool, cutoff: float) -> None:
        scenario = self._scenario
        counted = [(term, 1.0) for term in terms]
        if with_retries:
            counted += [
                (d, scenario.loss / (1 - scenario.loss)) for d in (scenario.forward, scenario.backward)
            ]
        for delay, count in counted:
            if delay.expect(self._penalty.integral).reach > cutoff:
                tail = delay.expect(self._smooth_integral, beyond=cutoff)
                self._tail_integral += count * tail.value
                self._tail_value += count * delay.expect(self._smooth, beyond=cutoff).value
                self.integral_error += count * tail.error


def _weighted_sums(function: Function, ages: Array, atoms: Atoms, sign: int) -> Array:
    """Σ weight·function(age + sign·value) for each age, in blocks that bound the memory."""
    blocks = np.array_split(ages, 1 + len(ages) * len(atoms.values) // 500_000)
    return np.concatenate(
        [function(block[:, None] + sign * atoms.values) @ atoms.weights for block in blocks]
    )
