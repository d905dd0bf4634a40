"""Expectations by Gauss quadrature, with heavy tails extrapolated. An octave is a factor of 2."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Array

Function = Callable[[Array], Array]

OCTAVES_BELOW = 44  # below a delay's typical size; narrower cells would be lost to rounding
OCTAVES_ABOVE = 150  # covers the widest lognormal, and a sixth power still does not overflow
NEGLIGIBLE_MASS = 1e-120  # a tail with less mass is dropped, well before a penalty overflows
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # 13 digits on a quarter of an octave
_LEAST_PATTERN = 20  # octaves needed to extrapolate: five blocks of two, from the later half


class Expectation(NamedTuple):
    value: float  # infinite if the integral diverges
    error: float  # of the extrapolated tail
    reach: float  # values beyond this added nothing, or were extrapolated


def octave_edges(unit: float, first: int) -> Array:
    return unit * 2.0 ** (np.arange(4 * first, 4 * OCTAVES_ABOVE + 1) / 4)


def gauss_rule(density: Function, left: Array, right: Array) -> tuple[Array, Array]:
    """Nodes and weights, one row for each cell."""
    half = (right - left)[:, None] / 2
    nodes = left[:, None] + half * (1 + _NODES)
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(density(nodes), nan=0.0, posinf=0.0)
    return nodes, heights * half * _WEIGHTS


def without_far_tail(atoms: Atoms, unit: float) -> Atoms:
    """Drop the negligible tail. The cut is at the end of an octave, as extrapolation needs whole ones."""
    beyond = np.cumsum(atoms.weights[::-1])[::-1]
    last = max(float(atoms.values[beyond > NEGLIGIBLE_MASS][-1]), unit)
    end = unit * 2.0 ** math.ceil(math.log2(last / unit))
    return atoms.select((atoms.values <= end) & (atoms.weights > 0))


def expect_unbounded(function: Function, atoms: Atoms, offset: float, unit: float) -> Expectation:
    """Sum function(offset + value)·weight octave by octave, until it converges or can be extrapolated."""
    if not len(atoms.values):
        return Expectation(0.0, 0.0, offset)
    octave = np.ceil(np.log2(np.maximum(atoms.values / unit, 1))).astype(int)
    octave -= octave[0]
    mass_beyond = np.cumsum(np.bincount(octave, atoms.weights)[::-1])[::-1]
    sums: list[float] = []
    # A user's function may be slow or invalid at huge ages, so evaluate it only as far as needed.
    stop = max(int(np.sum(mass_beyond > 1e-24 * mass_beyond[0])), 2)
    while len(sums) < len(mass_beyond):
        chunk = (octave >= len(sums)) & (octave < stop)
        with np.errstate(all="ignore"):
            terms = function(offset + atoms.values[chunk]) * atoms.weights[chunk]
        count = min(stop, len(mass_beyond)) - len(sums)
        sums.extend(np.bincount(octave[chunk] - len(sums), terms, minlength=count).tolist())
        reach = offset + float(atoms.values[octave < stop][-1])
        if not math.isfinite(sum(sums)):
            return Expectation(math.inf, 0.0, reach)
        if abs(sums[-1]) <= 1e-14 * sum(map(abs, sums)):
            return Expectation(sum(sums), 0.0, reach)
        stop += 1 + stop // 8
    if _has_run_out(function, atoms, offset, unit, sums, float(mass_beyond[-1])):
        return Expectation(sum(sums), 0.0, reach)
    tail, error = _extrapolate(np.array(sums))
    return Expectation(sum(sums) + tail, error, reach)


def _has_run_out(
    function: Function, atoms: Atoms, offset: float, unit: float, sums: list[float], last_mass: float
) -> bool:
    """Whether the distribution ends with the atoms, so that even a growing series needs no extrapolation."""
    if atoms.values[-1] > unit * 2.0 ** (OCTAVES_ABOVE - 1):
        return False
    if len(sums) >= _LEAST_PATTERN and last_mass < 1e-12:  # a long tail whose density may have underflowed
        return False
    with np.errstate(all="ignore"):
        left_out = NEGLIGIBLE_MASS * abs(float(function(offset + atoms.values[-1:])[0]))
    return left_out <= 1e-20 * sum(map(abs, sums))  # a margin for the function to grow a millionfold


def _extrapolate(sums: Array) -> tuple[float, float]:
    """The rest of a series and its error. Exact for (a + b·k)·ρ^k: power laws, with or without a log."""
    if len(sums) < _LEAST_PATTERN:  # a light tail: too few octaves to extrapolate from
        falling = len(sums) > 1 and abs(sums[-1]) < abs(sums[-2])
        return (0.0, abs(sums[-1])) if falling else (math.inf, 0.0)
    stride = len(sums) // 10
    blocks = sums[-5 * stride :].reshape(5, stride).sum(axis=1)
    if not blocks.all():
        return 0.0, abs(blocks[-1])
    last, earlier = _continue(blocks[1:]), _continue(blocks[:-1]) - blocks[-1]
    return last, abs(last - earlier) if math.isfinite(last + earlier) else abs(last)


def _continue(blocks: Array) -> float:
    first, second, third = (blocks[1:] / blocks[:-1]).tolist()
    if abs(second - first) < 1e-8 * abs(first):
        return float(blocks[-1]) * third / (1 - third) if third < 1 - 1e-9 else math.inf
    # Fit s[k] = a·s[k−1] + b·s[k−2]; the series converges if both roots are inside the unit circle.
    a = second * (third - first) / (second - first)
    b = first * (second - a)
    if 1 - a - b < 1e-9 or abs(b) >= 1:
        return math.inf
    return float((a + b) * blocks[-1] + b * blocks[-2]) / (1 - a - b)
