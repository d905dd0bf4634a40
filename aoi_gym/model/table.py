"""A function of age and its integral, tabulated for constant-time look-up at any age."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.jumps import find_jumps
from aoi_gym.model.quadrature import Function
from aoi_gym.model.types import Array, Real, like

_CELL_BITS = 8  # quadratic pieces then follow a smooth function to about 1e-9
_CELLS = 1 << _CELL_BITS  # in each octave
_OCTAVES_BELOW = 32  # younger ages share one cell, which holds about 1e-10 of the integral
_GRID = np.linspace(1, 2, 2 * _CELLS + 1)  # edges and middles of an octave's cells
_PROBES = chebyshev.chebpts2(33)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PROBES, 32))
_TO_GRID = chebyshev.chebvander(2 * _GRID - 3, 32)
# Irregular offsets into the cells, so that no regular staircase keeps in step with them.
_JITTER = 0.5 * (np.arange(1, _CELLS + 1) * (math.sqrt(5) - 1) / 2 % 1)


class _Pieces(NamedTuple):
    """Each cell's left edge, and its integral's coefficients in powers of (age − edge)."""

    edge: Array
    constant: Array
    linear: Array
    square: Array
    cube: Array


class Table:
    """Quadratic pieces, 256 to an octave, plus the function's jumps if `with_jumps`.

    A float's leading bits are its cell's index, so there is no search. Octaves are added as larger
    ages are asked for, and a smooth one costs 33 calls. Differences below `noise` count as rounding.
    """

    def __init__(self, function: Function, scale: float, noise: float = 0.0, with_jumps: bool = False):
        self._function, self._noise, self._with_jumps = function, noise, with_jumps
        self.first_cell = self._end = 2.0 ** (math.floor(math.log2(scale)) - _OCTAVES_BELOW)
        self._offset = int(np.float64(self._end).view(np.int64) >> (52 - _CELL_BITS)) - 1
        at_zero, at_end = function(np.array([0.0, self._end])).tolist()
        at_zero = at_zero if math.isfinite(at_zero) else at_end
        zero, half_slope = np.zeros(1), (at_end - at_zero) / self._end / 2
        self._pieces = _Pieces(zero, zero, np.array([at_zero]), np.array([half_slope]), zero)
        self._area = self._end * (at_zero + at_end) / 2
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
                    pieces.append(self._next_octave())
        finally:  # the function may raise, and be asked again
            self._pieces = _Pieces(*map(np.concatenate, zip(*pieces, strict=True)))

    def _look_up(self, age: Real) -> _Pieces:
        ages = np.asarray(age, dtype=np.float64)
        if not (oldest := ages.max(initial=0)) < self._end:
            self.cover(oldest)
        index = (ages.view(np.int64) >> (52 - _CELL_BITS)) - self._offset
        return _Pieces(*[column.take(index, mode="clip") for column in self._pieces])

    def _next_octave(self) -> _Pieces:
        ages, width = self._end * _GRID, self._end / _CELLS
        probed = self._function(self._end * (_PROBES + 3) / 2) - self.jumps.weights.sum()
        series = _TO_SERIES @ (probed - probed[0])
        smooth = np.abs(series[-8:]).max() <= 1e-11 * np.abs(probed).min() + self._noise
        if smooth:
            values = probed[0] + _TO_GRID @ series
        else:
            values = self._function(ages)
            if self._with_jumps:
                found = find_jumps(self._function, ages, values, 1e6 * self._noise)
                self.jumps = Atoms(*map(np.append, self.jumps, found))
            values = values - self.jumps.mass_up_to(ages)
        edges, left, middle, right = ages[:-1:2], values[:-1:2], values[1::2], values[2::2]
        slope = (4 * (middle - left) - (right - left)) / width
        bend = 2 * (left - 2 * middle + right) / width**2
        if not smooth:
            # What the pieces miss at two more points corrects each cell's mean and gauges the error.
            offsets = width * np.stack([_JITTER, 1 - _JITTER])
            actual = self._function((edges + offsets).ravel()).reshape(2, -1)
            actual = actual - self.jumps.mass_up_to(edges + offsets)
            missed = (actual - left - offsets * (slope + offsets * bend)).mean(axis=0)
            groups = np.nan_to_num(missed, posinf=0, neginf=0).reshape(-1, 16)
            errors = (edges[::16], 2 * width * np.hypot.reduce(groups, axis=1))
            self.errors = Atoms(*map(np.append, self.errors, errors))
            left = left + missed
        areas = self._area + np.cumsum(np.append(0, width * (left + width * (slope / 2 + width * bend / 3))))
        self._area, self._end = areas[-1], 2 * self._end
        finite = np.isfinite(areas[1:])
        return _Pieces(
            edge=np.where(finite, edges, 0),  # keeps 0·∞ out of the look-up
            constant=np.where(finite, areas[:-1], np.inf),
            linear=np.where(finite, left, np.inf),
            square=np.where(finite, slope / 2, 0),
            cube=np.where(finite, bend / 3, 0),
        )
