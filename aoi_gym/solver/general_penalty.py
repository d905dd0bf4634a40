"""G and H for any penalty: its jumps and ramps meet the fine distribution, and the rest a quadrature rule."""

from collections.abc import Sequence

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.delay import Delay
from aoi_gym.model.quadrature import Function
from aoi_gym.model.ramps import Ramp
from aoi_gym.model.scales import WAIT_FACTOR
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.table import Table
from aoi_gym.model.types import Array, Real
from aoi_gym.solver.expected_penalty import ExpectedPenalty, mean_of_sum
from aoi_gym.solver.expected_ramp import ExpectedRamp
from aoi_gym.solver.quadrature_rules import QuadratureRules
from aoi_gym.solver.sum_distribution import SumDistribution

_COARSEST_CELLS = 8192  # more than for a round trip, as a jump reads the distribution function at one point
_FEW_ATOMS = 64  # so few do not smooth what the penalty has left of steep rises, and are cheap to sum again
_LEAST_CHANCE = 1e-6  # a ramp reached more rarely would drown in a lattice's noise, so the rule keeps it


class ExpectedGeneralPenalty(ExpectedPenalty):
    def __init__(
        self,
        scenario: Scenario,
        terms: Sequence[Delay],
        with_retries: bool,
        level: int,
        rules: QuadratureRules,
        sampling_age: float,
    ):
        self._scenario, self._penalty = scenario, scenario.penalty
        self._mean = mean_of_sum(scenario, terms, with_retries)
        self._longest = np.inf if with_retries and scenario.loss else sum(term.upper for term in terms)
        is_staircase = self._penalty.is_piecewise_constant
        # Between its jumps a staircase is constant, and one atom integrates that.
        self._rule = Atoms.point(self._mean) if is_staircase else rules.of(terms, with_retries)
        # The age before the delays is itself of the order of a round trip, or of `sampling_age`.
        trip = self._rule if is_staircase else rules.of((scenario.forward, scenario.backward), False)
        oldest = 2 * (max(self._rule.values[-1], trip.values[-1]) + WAIT_FACTOR * sampling_age)
        typical_age = scenario.mean_round_trip + sampling_age

        def typical_value(ramp: Ramp) -> float:
            return max(atoms.sum_after(ramp, typical_age) for atoms in (self._rule, trip))

        self._jumps = self._penalty.jumps(oldest)
        ramps = self._penalty.ramps(oldest)
        self._ramps = [ramp for ramp in ramps if typical_value(ramp) > _LEAST_CHANCE * ramp.rise]
        self._tail_value = self._tail_integral = 0.0
        if not is_staircase:
            self._add_tails(terms, with_retries, rules.cutoff)
            self.integral_error += self._rule.sum_after(self._penalty.integral_error, typical_age)
        self._start = float(self._smooth_integral(self._rule.values) @ self._rule.weights)
        self._start += self._tail_integral
        # What the ramps leave behind is a faint ripple, not worth following.
        ripple = 1e-7 * sum(map(typical_value, self._ramps))
        self._table = Table(
            self._expected_smooth,
            scenario.mean_round_trip,
            1e-13 * float(self._jumps.weights.sum()) + ripple,
            adaptive=len(self._rule.values) <= _FEW_ATOMS,
        )
        self._add_lattices(terms, with_retries, _COARSEST_CELLS << level)

    def _add_lattices(self, terms: Sequence[Delay], with_retries: bool, cells: int) -> None:
        scenario = self._scenario
        if rise := float(self._jumps.weights.sum()):
            self._distribution = SumDistribution(scenario, terms, with_retries, cells, self._jumps.values[-1])
            # Sums of atoms carry rounding alone; a lattice also carries the noise of its FFTs.
            self.value_noise = rise * (1e-14 if self._distribution.is_exact else 1e-11)
            reachable = self._jumps.select(self._jumps.values < self._longest)
            noise = 1e-15 if self._distribution.is_exact else 1e-13
            self.integral_error += noise * float(np.dot(*reachable))
        self._expected_ramps = [
            ExpectedRamp(ramp, SumDistribution(scenario, terms, with_retries, cells, ramp.end), self._mean)
            for ramp in self._ramps
        ]
        self.value_noise += sum(ramp.value_noise for ramp in self._expected_ramps)
        self.integral_error += sum(ramp.integral_error for ramp in self._expected_ramps)

    def value(self, age: Real) -> Real:
        value = self._table(age) + self._over_jumps(age, self._reached)
        return sum((ramp.value(age) for ramp in self._expected_ramps), value)

    def integral(self, age: Real) -> Real:
        area = self._start + self._table.integral(age) + self._over_jumps(age, self._overshoot)
        return sum((ramp.integral(age) for ramp in self._expected_ramps), area)

    def _reached(self, distance: Array) -> Array:
        # By more than rounding, so that an atom that lands on a jump reaches it.
        just_before = distance * (1 - 1e-12) - 1e-14 * self._mean
        return (1 - self._distribution.probability_up_to(just_before)) * (just_before < self._longest)

    def _overshoot(self, distance: Array) -> Array:
        return (self._mean - distance + self._distribution.shortfall(distance)) * (distance < self._longest)

    def _over_jumps(self, age: Real, function: Function) -> Real:
        if not len(self._jumps.values):
            return 0.0 * age
        return self._jumps.sum_after(function, -age)

    def _smooth(self, age: Array) -> Array:
        return self._penalty(age) - sum((ramp(age) for ramp in self._ramps), self._jumps.mass_up_to(age))

    def _smooth_integral(self, age: Array) -> Array:
        steep = sum((ramp.integral(age) for ramp in self._ramps), self._jumps.shortfall(age))
        return self._penalty.integral(age) - steep

    def _expected_smooth(self, ages: Array) -> Array:
        return self._rule.sum_after(self._smooth, ages) + self._tail_value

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
