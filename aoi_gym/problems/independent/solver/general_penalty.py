"""G and H for any penalty: jumps and ramps (steep rises) on a fine lattice, the smooth rest by quadrature."""

from collections.abc import Sequence

import numpy as np
import scipy

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.quadrature import Function
from aoi_gym.numerics.ramps import Ramp
from aoi_gym.numerics.table import Table
from aoi_gym.numerics.types import Array, Real
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.expected_penalty import ExpectedPenalty, mean_of_sum
from aoi_gym.problems.independent.solver.quadrature_rules import QuadratureRules
from aoi_gym.problems.independent.solver.sum_distribution import SumDistribution
from aoi_gym.problems.scales import WAIT_FACTOR

_CELLS_FOR_A_HEAVY_ATOM = 128  # limits the atoms summed exactly, as each one slows every evaluation
_COARSEST_CELLS = 8192  # finer than the round trip's: a jump needs the CDF itself, not an integral of it
_FEW_ATOMS = 64  # a rule this small does not smooth the penalty, so its table is refined adaptively
_LEAST_CHANCE = 1e-6  # a ramp reached more rarely is below the FFT noise, so quadrature handles it


class ExpectedRamp(ExpectedPenalty):
    """G and H for one ramp. The heaviest atoms of S are summed exactly, and the rest of S on a lattice.

    The ramp's integral is its asymptote, which needs only the mean of S, plus a remainder
    that vanishes after the end, and so needs S only up to there.
    """

    def __init__(self, ramp: Ramp, distribution: SumDistribution, mean: float):
        self._ramp, atoms, cells = ramp, distribution.atoms, distribution.cells
        by_weight, count = np.argsort(-atoms.weights), cells // _CELLS_FOR_A_HEAVY_ATOM
        self._heavy = atoms.select(np.sort(by_weight[:count])).shifted(distribution.origin)
        self._rest_mass = 1 - float(self._heavy.weights.sum())
        self._rest_moment = mean - float(np.dot(*self._heavy))
        # A ramp that ends before S can begin has no remainder, and any spacing will do.
        spacing = max(ramp.end - distribution.origin, 1e-3 * ramp.end) / (cells - 2)
        light = atoms.select(np.sort(by_weight[count:]))
        masses = distribution.unlisted_masses(spacing) + distribution.spread(light, spacing)
        ages = spacing * np.arange(-1.0, cells - 1)  # from below zero, so that G at zero is interpolated too
        remainder = self._remainder(distribution.origin + ages)
        expected = scipy.fft.irfft(
            scipy.fft.rfft(remainder, 2 * cells) * scipy.fft.rfft(masses, 2 * cells).conj()
        )[:cells]
        self._ages, self._expected = ages, expected
        self._middles, self._slopes = ages[1:] - spacing / 2, np.diff(expected) / spacing
        # The noise of the FFTs, as for jumps.
        self.value_noise = 1e-11 * ramp.rise
        self.integral_error = 1e-13 * ramp.rise * ramp.end

    def value(self, age: Real) -> Real:
        rest = self._rest_mass * self._ramp.rise + np.interp(age, self._middles, self._slopes, right=0.0)
        return rest + self._heavy.sum_after(self._ramp, age)

    def integral(self, age: Real) -> Real:
        line = self._rest_mass * self._ramp.asymptote(age) + self._ramp.rise * self._rest_moment
        rest = line + np.interp(age, self._ages, self._expected, right=0.0)
        return rest + self._heavy.sum_after(self._ramp.integral, age)

    def _remainder(self, age: Array) -> Array:
        return np.where(age < self._ramp.end, self._ramp.integral(age) - self._ramp.asymptote(age), 0)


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
        self._longest = (
            np.inf
            if with_retries and scenario.loss * scenario.mean_round_trip
            else sum(term.upper for term in terms)
        )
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
        # Subtracting the ramps leaves a small residue, which the table need not resolve.
        ripple = 1e-7 * sum(map(typical_value, self._ramps))
        self._table = Table(
            self._expected_smooth,
            scenario.typical_age,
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
        # Step back by more than rounding error, so that an atom exactly on a jump counts as reaching it.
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
