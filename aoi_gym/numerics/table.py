"""A function of age and its integral, tabulated for constant-time look-up at any age."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.jumps import find_jumps
from aoi_gym.numerics.quadrature import Function
from aoi_gym.numerics.types import Array, Real, like

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_ROUNDS = 30  # of bisection; a steeper rise is treated as a jump
_SPLITS_IN_A_ROUND = 64  # the worst cells first; limits an octave to about 20,000 evaluations
_CELL_BITS = 8  # quadratic pieces then follow a smooth function to about 1e-9
_CELLS = 1 << _CELL_BITS  # in each octave
_OCTAVES_BELOW = 32  # smaller ages share one cell, which holds about 1e-10 of the integral
_GRID = np.linspace(1, 2, 2 * _CELLS + 1)  # edges and middles of an octave's cells
_PROBES = chebyshev.chebpts2(33)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PROBES, 32))
_TO_GRID = chebyshev.chebvander(2 * _GRID - 3, 32)
_PIECE_TOLERANCE = 1e-8  # relative to an octave's rise, which can be 1,000 times the average penalty
_ERROR_GROUPS = 16  # per octave; errors within a group are added in quadrature


class Quadratics(NamedTuple):
    """left + slope·x + bend·x², for x from 0 to `width` past each edge."""

    edge: Array
    width: Array
    left: Array
    slope: Array
    bend: Array
    mean_miss: Array  # the mean residual at two test points; zero until `checked`
    worst_miss: Array

    @classmethod
    def through(cls, edge: Array, width: Array, left: Array, middle: Array, right: Array) -> "Quadratics":
        slope = (4 * (middle - left) - (right - left)) / width
        bend = 2 * (left - 2 * middle + right) / width**2
        return cls(edge, width, left, slope, bend, np.zeros_like(edge), np.zeros_like(edge))

    def checked(self, function: Function) -> "Quadratics":
        # Irregular test points, so that a regular staircase cannot alias with them.
        jitter = 0.5 * (np.arange(1, len(self.edge) + 1) * _GOLDEN % 1)
        offsets = self.width * np.stack([jitter, 1 - jitter])
        actual = function((self.edge + offsets).ravel()).reshape(2, -1)
        misses = actual - self.left - offsets * (self.slope + offsets * self.bend)
        misses = np.nan_to_num(misses, posinf=0, neginf=0)
        return self._replace(mean_miss=misses.mean(axis=0), worst_miss=np.abs(misses).max(axis=0))

    def refined(self, function: Function, tolerance: float) -> "Quadratics":
        """Bisect the pieces that exceed `tolerance`, unless most do: then it is noise, or too many steps."""
        if np.mean(self.worst_miss > tolerance) > 0.5:
            return self
        pieces = self
        for _ in range(_MOST_ROUNDS):
            worst = np.argsort(-pieces.worst_miss)[:_SPLITS_IN_A_ROUND]
            worst = worst[pieces.worst_miss[worst] > tolerance]
            if not len(worst):
                break
            width = np.tile(pieces.width[worst] / 2, 2)
            edge = np.append(pieces.edge[worst], pieces.edge[worst] + pieces.width[worst] / 2)
            values = function(np.concatenate([edge, edge + width / 2, edge + width])).reshape(3, -1)
            halves = Quadratics.through(edge, width, *values).checked(function)
            pairs = zip(pieces, halves, strict=True)
            pieces = Quadratics(*(np.append(np.delete(old, worst), new) for old, new in pairs))
        order = np.argsort(pieces.edge)
        return Quadratics(*(column[order] for column in pieces))


class _Pieces(NamedTuple):
    """Each cell's left edge, and its integral's coefficients in powers of (age − edge)."""

    edge: Array
    constant: Array
    linear: Array
    square: Array
    cube: Array


class Table:
    """A piecewise quadratic fit with 256 cells per octave, plus the function's jumps if `with_jumps`.

    The leading bits of a float give its cell's index, so a look-up needs no search. Octaves are added on
    demand, and a smooth one costs 33 evaluations. Differences below `noise` count as rounding.
    If `adaptive`, cells with a steep rise are bisected, and look-ups then use a binary search.
    """

    def __init__(
        self,
        function: Function,
        scale: float,
        noise: float = 0.0,
        *,
        with_jumps: bool = False,
        adaptive: bool = False,
    ):
        self._function, self._noise, self._with_jumps = function, noise, with_jumps
        self.first_cell = self._end = 2.0 ** (math.floor(math.log2(scale)) - _OCTAVES_BELOW)
        self._offset = int(np.float64(self._end).view(np.int64) >> (52 - _CELL_BITS)) - 1
        at_zero, at_end = function(np.array([0.0, self._end])).tolist()
        at_zero = at_zero if math.isfinite(at_zero) else at_end
        zero, half_slope = np.zeros(1), (at_end - at_zero) / self._end / 2
        self._pieces = _Pieces(zero, zero, np.array([at_zero]), np.array([half_slope]), zero)
        self._area = self._end * (at_zero + at_end) / 2
        self._is_adaptive, self._is_regular = adaptive, True
        self.edges = zero  # where each piece starts
        self.jumps = Atoms.empty()
        self.errors = Atoms.empty()  # of the integral, by the age at which they arise

    def __call__(self, age: Real) -> Real:
        piece = self._look_up(age)
        x = age - piece.edge
        value = like(age, piece.linear + x * (2 * piece.square + 3 * x * piece.cube))
        return value + self.jumps.mass_up_to(age) if len(self.jumps.values) else value

    def integral(self, age: Real) -> Real:
        piece = self._look_up(age)
        x = age - piece.edge
        area = like(age, piece.constant + x * (piece.linear + x * (piece.square + x * piece.cube)))
        return area + self.jumps.shortfall(age) if len(self.jumps.values) else area

    def cover(self, age: float) -> None:
        if not math.isfinite(age):
            raise ValueError(f"the age must be finite, got {age}")
        pieces = [self._pieces]
        try:
            while self._end <= age:
                with np.errstate(all="ignore"):
                    octave = self._next_octave()
                    pieces.append(self._integrated(octave))
                self.edges = np.append(self.edges, octave.edge)
                self._is_regular &= len(octave.edge) == _CELLS
                self._end *= 2
        finally:  # keep the table consistent if the function raises
            self._pieces = _Pieces(*map(np.concatenate, zip(*pieces, strict=True)))

    def _look_up(self, age: Real) -> _Pieces:
        ages = np.asarray(age, dtype=np.float64)
        if not (oldest := ages.max(initial=0)) < self._end:
            self.cover(oldest)
        if self._is_regular:
            index = (ages.view(np.int64) >> (52 - _CELL_BITS)) - self._offset
        else:
            index = self.edges.searchsorted(ages, side="right") - 1
        return _Pieces(*[column.take(index, mode="clip") for column in self._pieces])

    def _next_octave(self) -> Quadratics:
        ages = self._end * _GRID
        edges, widths = ages[:-1:2], np.full(_CELLS, self._end / _CELLS)
        probed = self._function(self._end * (_PROBES + 3) / 2) - self.jumps.weights.sum()
        series = _TO_SERIES @ (probed - probed[0])
        if np.abs(series[-8:]).max() <= 1e-11 * np.abs(probed).min() + self._noise:
            values = probed[0] + _TO_GRID @ series
            return Quadratics.through(edges, widths, values[:-1:2], values[1::2], values[2::2])
        values = self._function(ages)
        rounding = 1e-12 * abs(values[-1]) + self._noise
        tolerance = _PIECE_TOLERANCE * abs(values[-1] - values[0]) + rounding
        if self._with_jumps:
            found = find_jumps(self._function, ages, values, 1e6 * self._noise)
            self.jumps = Atoms(*map(np.append, self.jumps, found))
        values = values - self.jumps.mass_up_to(ages)
        pieces = Quadratics.through(edges, widths, values[:-1:2], values[1::2], values[2::2])
        pieces = pieces.checked(self._without_jumps)
        if self._is_adaptive:
            pieces = pieces.refined(self._without_jumps, tolerance)
        group = ((pieces.edge / self._end - 1) * _ERROR_GROUPS).astype(np.intp)
        starts = np.flatnonzero(np.diff(group, prepend=-1))
        errors = np.hypot.reduceat(2 * pieces.width * np.abs(pieces.mean_miss), starts)
        self.errors = Atoms(*map(np.append, self.errors, (pieces.edge[starts], errors)))
        return pieces

    def _without_jumps(self, ages: Array) -> Array:
        return self._function(ages) - self.jumps.mass_up_to(ages)

    def _integrated(self, pieces: Quadratics) -> _Pieces:
        width, left, slope, bend = pieces.width, pieces.left + pieces.mean_miss, pieces.slope, pieces.bend
        areas = self._area + np.cumsum(np.append(0, width * (left + width * (slope / 2 + width * bend / 3))))
        self._area, finite = areas[-1], np.isfinite(areas[1:])
        return _Pieces(
            edge=np.where(finite, pieces.edge, 0),  # keeps 0·∞ out of the look-up
            constant=np.where(finite, areas[:-1], np.inf),
            linear=np.where(finite, left, np.inf),
            square=np.where(finite, slope / 2, 0),
            cube=np.where(finite, bend / 3, 0),
        )
