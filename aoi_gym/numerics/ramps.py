"""Find the steep rises of a continuous function, such as a soft deadline, that quadrature would miss."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aoi_gym.numerics.quadrature import Function
from aoi_gym.numerics.types import Array, Real

_STEPS_IN_AN_OCTAVE = 256  # the same resolution as `Table`
_WINDOW = 257  # steps, or one octave: the solver's coarsest quadrature resolves any wider rise
_KNOTS_IN_A_PIECE = 4  # makes linear interpolation about as accurate as the quadratic pieces
_LEAST_RISE = 1e-6  # relative to the function's value; a smaller rise is within the tolerance


@dataclass(frozen=True, eq=False)
class Ramp:
    """Piecewise linear through `knots` and `levels`: zero before the first knot, constant after the last."""

    knots: Array
    levels: Array

    @property
    def end(self) -> float:
        return float(self.knots[-1])

    @property
    def rise(self) -> float:
        return float(self.levels[-1])

    def __call__(self, age: Real) -> Real:
        return np.interp(age, self.knots, self.levels)

    def integral(self, age: Real) -> Real:
        before = np.maximum(np.searchsorted(self.knots, age) - 1, 0)
        within = np.minimum(age, self.end)
        area = self._areas[before] + (within - self.knots[before]) * (self.levels[before] + self(within)) / 2
        return area + self.rise * (age - within)

    def asymptote(self, age: Real) -> Real:
        """The line that `integral` follows after the end."""
        return float(self._areas[-1]) + self.rise * (age - self.end)

    @cached_property
    def _areas(self) -> Array:
        return np.append(0.0, np.cumsum(np.diff(self.knots) * (self.levels[:-1] + self.levels[1:]) / 2))


def find_ramps(function: Function, edges: Array, smallest: float) -> list[Ramp]:
    """Return a ramp for each narrow peak of the slope. `edges` bound the function's pieces, ascending.

    Peaks within a factor of four in age are joined, since the solver needs one lattice per ramp.
    """
    ages = np.geomspace(edges[0], edges[-1], int(_STEPS_IN_AN_OCTAVE * math.log2(edges[-1] / edges[0])))
    with np.errstate(all="ignore"):
        values = function(ages)
    ages, values = ages[np.isfinite(values)], values[np.isfinite(values)]
    widths = np.diff(ages)
    slopes = np.diff(values) / widths
    background = _opening(slopes)
    gains = (slopes - background) * widths
    ramps = []
    for start, stop in np.flatnonzero(np.diff(gains > 0, prepend=False, append=False)).reshape(-1, 2):
        gain = gains[start:stop]
        # The opening also clips the top of a broad hump, but that rise is spread over most of the window.
        is_narrow = gain.sum() < gain.max() * _WINDOW / 2
        if is_narrow and gain.sum() > smallest + _LEAST_RISE * abs(values[stop]):
            knots = _knots(edges, ages[start], ages[stop])
            drift = np.append(0.0, np.cumsum((background * widths)[start:stop]))
            levels = function(knots) - values[start] - np.interp(knots, ages[start : stop + 1], drift)
            ramps.append(Ramp(knots, levels - levels[0]))
    groups = itertools.groupby(ramps, key=lambda ramp: math.floor(math.log(ramp.end, 4)))
    return [_joined(list(group)) for _, group in groups]


def _opening(slopes: Array) -> Array:
    """The morphological opening, which removes peaks narrower than the window."""
    padded = np.pad(slopes, _WINDOW - 1, mode="edge")
    return sliding_window_view(sliding_window_view(padded, _WINDOW).min(axis=1), _WINDOW).max(axis=1)


def _knots(edges: Array, start: float, stop: float) -> Array:
    corners = np.concatenate([[start], edges[(edges > start) & (edges < stop)], [stop]])
    places = np.arange((len(corners) - 1) * _KNOTS_IN_A_PIECE + 1) / _KNOTS_IN_A_PIECE
    return np.interp(places, np.arange(len(corners)), corners)


def _joined(ramps: list[Ramp]) -> Ramp:
    knots = np.concatenate([ramp.knots for ramp in ramps])
    return Ramp(knots, np.sum([ramp(knots) for ramp in ramps], axis=0))
