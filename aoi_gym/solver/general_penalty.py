"""G and H for any penalty: its jumps meet the distribution function, and the rest a quadrature rule."""

from collections.abc import Sequence

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.delay import Delay
from aoi_gym.model.quadrature import Function
from aoi_gym.model.scales import WAIT_FACTOR
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.table import Table
from aoi_gym.model.types import Array, Real, like
from aoi_gym.solver.expected_penalty import ExpectedPenalty, mean_of_sum
from aoi_gym.solver.quadrature_rules import QuadratureRules
from aoi_gym.solver.sum_distribution import SumDistribution

_COARSEST_CELLS = 8192  # more than for a round trip, as a jump reads the distribution function at one point
_BLOCK_SIZE = 500_000  # numbers in one temporary array, which then stays within 4 MB


class ExpectedGeneralPenalty(ExpectedPenalty):
    def __init__(
        self,
        scenario: Scenario,
        terms: Sequence[Delay],
        with_retries: bool,
        level: int,
        rules: QuadratureRules,
    ):
        self._scenario, self._penalty = scenario, scenario.penalty
        self._mean = mean_of_sum(scenario, terms, with_retries)
        self._longest = np.inf if with_retries and scenario.loss else sum(term.upper for term in terms)
        is_staircase = self._penalty.is_piecewise_constant
        # Between its jumps a staircase is constant, and one atom integrates that.
        self._rule = Atoms.point(self._mean) if is_staircase else rules.of(terms, with_retries)
        spacing = scenario.least_spacing
        self._jumps = self._penalty.jumps(2 * (self._rule.values[-1] + WAIT_FACTOR * spacing))
        self._tail_value = self._tail_integral = 0.0
        if not is_staircase:
            self._add_tails(terms, with_retries, rules.cutoff)
            ages = self._rule.values + scenario.mean_round_trip + spacing
            self.integral_error += float(self._penalty.integral_error(ages) @ self._rule.weights)
        self._start = float(self._smooth_integral(self._rule.values) @ self._rule.weights)
        self._start += self._tail_integral
        rise = float(self._jumps.weights.sum())
        self._table = Table(self._expected_smooth, scenario.mean_round_trip, 1e-13 * rise)
        if rise:
            self._distribution = SumDistribution(
                scenario, terms, with_retries, _COARSEST_CELLS << level, self._jumps.values[-1]
            )
            # Sums of atoms carry rounding alone; a lattice also carries the noise of its FFTs.
            self.value_noise = rise * (1e-14 if self._distribution.is_exact else 1e-11)
            reachable = self._jumps.select(self._jumps.values < self._longest)
            self.integral_error += (1e-15 if self._distribution.is_exact else 1e-13) * float(
                np.dot(*reachable)
            )

    def value(self, age: Real) -> Real:
        return self._table(age) + self._over_jumps(age, self._reached)

    def integral(self, age: Real) -> Real:
        return self._start + self._table.integral(age) + self._over_jumps(age, self._overshoot)

    def _reached(self, distance: Array) -> Array:
        # By more than rounding, so that an atom that lands on a jump reaches it.
        just_before = distance * (1 - 1e-12) - 1e-14 * self._mean
        return (1 - self._distribution.probability_up_to(just_before)) * (just_before < self._longest)

    def _overshoot(self, distance: Array) -> Array:
        return (self._mean - distance + self._distribution.shortfall(distance)) * (distance < self._longest)

    def _over_jumps(self, age: Real, function: Function) -> Real:
        if not len(self._jumps.values):
            return 0.0 * age
        sums = _weighted_sums(lambda t: function(-t), np.ravel(age), self._jumps, -1)
        return like(age, sums.reshape(np.shape(age)))

    def _smooth(self, age: Array) -> Array:
        return self._penalty(age) - self._jumps.mass_up_to(age)

    def _smooth_integral(self, age: Array) -> Array:
        return self._penalty.integral(age) - self._jumps.shortfall(age)

    def _expected_smooth(self, ages: Array) -> Array:
        return _weighted_sums(self._smooth, ages, self._rule, +1) + self._tail_value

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
    blocks = np.array_split(ages, 1 + len(ages) * len(atoms.values) // _BLOCK_SIZE)
    return np.concatenate(
        [function(block[:, None] + sign * atoms.values) @ atoms.weights for block in blocks]
    )
