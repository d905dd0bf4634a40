"""The distribution function of a sum of delays over a bounded range."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.sums import pairwise_sums, sum_retries
from aoi_gym.numerics.types import Array, Real
from aoi_gym.problems.independent.scenario import Scenario

_SPAN_RATIO = 4  # of successive lattices' ranges; a lookup then uses at least a quarter of the cells
_LIGHT_ATOM = 1e-7  # a lighter atom can go on the lattice with an error below the solver's tolerance
_LEAST_PAIRS = 1 << 17  # the least budget of pairs in one sum of atoms; sorting them takes about 10 ms


class SumDistribution:
    """The sum of `terms`, followed by failed round trips if `with_retries`.

    Its heavy atoms are listed exactly, up to `limit`. The rest of its mass lies on a mean-preserving
    lattice, chosen for each query t so that the spacing is a small fraction of t.
    """

    def __init__(
        self,
        scenario: Scenario,
        terms: Sequence[Delay],
        with_retries: bool,
        cells: int,
        limit: float = math.inf,
    ):
        self._scenario, self._terms, self.cells = scenario, terms, cells
        self._loss = scenario.loss if with_retries else 0.0
        self.origin = sum(term.lower for term in terms)
        self._limit = (limit - self.origin) * (1 + 1e-9)
        self._lists_every_atom = True  # until `atoms` has had to leave some out
        self._lattices: dict[int, Atoms] = {}

    @property
    def is_exact(self) -> bool:
        _ = self.atoms
        retried = (self._scenario.forward, self._scenario.backward) if self._loss else ()
        return self._lists_every_atom and all(delay.is_discrete for delay in (*self._terms, *retried))

    def probability_up_to(self, t: Array) -> Array:
        # An atom that misses by rounding alone counts as reached.
        listed = self.atoms.mass_up_to(t - self.origin + 1e-13 * np.abs(t))
        return listed + self._on_lattices(t, _spread_mass_up_to)

    def shortfall(self, t: Array) -> Array:
        """E max(t − sum, 0)."""
        return self.atoms.shortfall(t - self.origin) + self._on_lattices(t, Atoms.shortfall)

    def parts(self, t: float) -> dict[int | None, Atoms]:
        """The distribution of sum − origin up to t: exact atoms under None, and a lattice under its level."""
        parts: dict[int | None, Atoms] = {None: self.atoms}
        if t > self.origin and not self.is_exact:
            level = int(self._level(t - self.origin))
            parts[level] = self._lattice(level)
        return parts

    def masses(self, spacing: float) -> Array:
        """The whole distribution of sum − origin, on the lattice 0, spacing, 2·spacing, …"""
        return self._convolved(spacing, lambda delay, grid: delay.excess_shortfall(grid))

    def unlisted_masses(self, spacing: float) -> Array:
        """`masses`, less those of `atoms`."""
        if self.is_exact:
            return np.zeros(self.cells)
        masses = self.masses(spacing)
        if not len(self.atoms.values):
            return masses
        if self._lists_every_atom:  # discretize them as `masses` did, so that they cancel exactly
            return masses - self._convolved(spacing, lambda delay, grid: delay.point_masses.shortfall(grid))
        return masses - self.spread(self.atoms, spacing)

    def spread(self, atoms: Atoms, spacing: float) -> Array:
        """Project atoms onto the lattice of `masses`, keeping their mean."""
        return _hat_weights(atoms.shortfall(self._grid(spacing)), spacing)

    def _convolved(self, spacing: float, shortfall: Callable[[Delay, Array], Array]) -> Array:
        grid = self._grid(spacing)
        forward, backward = self._scenario.forward, self._scenario.backward
        ahead = _hat_weights(shortfall(forward, grid), spacing)
        back = ahead if backward == forward else _hat_weights(shortfall(backward, grid), spacing)

        total = reduce(_convolve, (ahead if term is forward else back for term in self._terms))
        if self._loss:
            latency = Atoms.point(forward.lower + backward.lower)
            series = -self._loss * _convolve(_convolve(ahead, back), self.spread(latency, spacing))
            series[0] += 1
            total = (1 - self._loss) * _convolve(total, _reciprocal(series))
        return total

    def _grid(self, spacing: float) -> Array:
        return np.arange(self.cells + 1, dtype=np.float64) * spacing

    def _level(self, excess: Real) -> Real:
        ratio = np.maximum(excess / self._scenario.typical_age, 1e-12)
        return np.ceil(np.log(ratio) / math.log(_SPAN_RATIO))

    def _lattice(self, level: int) -> Atoms:
        if level not in self._lattices:
            spacing = self._scenario.typical_age * float(_SPAN_RATIO) ** level / (self.cells - 2)
            self._lattices[level] = Atoms(self._grid(spacing)[:-1], self.unlisted_masses(spacing))
        return self._lattices[level]

    def _on_lattices(self, t: Array, read: Callable[[Atoms, Array], Array]) -> Array:
        result = np.zeros_like(t)
        if not self.is_exact:
            excess = t - self.origin
            levels = self._level(excess)
            for level in np.unique(levels[excess > 0]).astype(int).tolist():
                here = (levels == level) & (excess > 0)
                result[here] = read(self._lattice(level), excess[here])
        return result

    @cached_property
    def atoms(self) -> Atoms:
        """The point masses of sum − origin that are tracked exactly."""
        total = self._sum_atoms(self._terms)
        if self._loss and len(total.values):
            forward, backward = self._scenario.forward, self._scenario.backward
            trip = self._sum_atoms((forward, backward)).shifted(forward.lower + backward.lower)
            retries = sum_retries(
                trip, self._loss, self._merge, lambda f: f.weights.sum() < 1e-30, self._pair
            )
            total = self._merge(*self._pair(total, retries))
        return total

    def _sum_atoms(self, terms: Sequence[Delay]) -> Atoms:
        if not all(len(term.point_masses.values) for term in terms):
            return Atoms.empty()
        total = Atoms.point()
        for term in terms:
            total = self._merge(*self._pair(total, term.point_masses))
        return total

    def _merge(self, values: Array, weights: Array) -> Atoms:
        keep = values <= self._limit
        if not self._lists_every_atom:  # the lattice is needed anyway, and serves light atoms well
            keep &= weights > _LIGHT_ATOM
        return Atoms.merged(values[keep], weights[keep])

    def _pair(self, first: Atoms, second: Atoms) -> tuple[Array, Array]:
        """All pairs, or those of the heaviest atoms if there are too many."""
        fewer, more = sorted((first, second), key=lambda atoms: len(atoms.values))
        budget = max(16 * self.cells, _LEAST_PAIRS)
        if len(fewer.values) > 1 and len(fewer.values) * len(more.values) > budget:
            self._lists_every_atom = False
            fewer = fewer.select(np.argsort(-fewer.weights)[: math.isqrt(budget)])
            more = more.select(np.argsort(-more.weights)[: budget // len(fewer.values)])
        return pairwise_sums(fewer, more)


def _hat_weights(shortfall: Array, spacing: float) -> Array:
    """Split each mass between its two neighbouring points so that its mean is kept."""
    return np.diff(np.diff(shortfall) / spacing, prepend=0.0)


def _spread_mass_up_to(lattice: Atoms, t: Array) -> Array:
    return np.interp(t - lattice.values[1] / 2, lattice.values, np.cumsum(lattice.weights))


def _convolve(first: Array, second: Array) -> Array:
    """The product of two power series, to the length of the first."""
    size = len(first) + len(second)  # a power of two, or three times one
    spectrum = np.fft.rfft(first, size)  # NumPy's, since SciPy's is slow to import
    return np.fft.irfft(spectrum * (spectrum if second is first else np.fft.rfft(second, size)), size)[
        : len(first)
    ]


def _reciprocal(series: Array) -> Array:
    """1 / series by Newton's iteration, which doubles the number of correct terms each time."""
    inverse = 1 / series[:1]
    while len(inverse) < len(series):
        residual = _convolve(series[: 2 * len(inverse)], inverse)[len(inverse) :]
        inverse = np.append(inverse, -_convolve(residual, inverse))
    return inverse
