"""G and H for a steep rise of the penalty, from the fine distribution of the delays up to its end."""

import numpy as np
import scipy

from aoi_gym.model.ramps import Ramp
from aoi_gym.model.types import Array, Real
from aoi_gym.solver.expected_penalty import ExpectedPenalty
from aoi_gym.solver.sum_distribution import SumDistribution

_CELLS_FOR_A_HEAVY_ATOM = 128  # each heavy atom is a term in every value; the rest cost one FFT together


class ExpectedRamp(ExpectedPenalty):
    """The heaviest atoms of S are summed one by one, and the rest of it on a lattice.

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
