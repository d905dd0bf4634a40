"""Locate the jumps of a non-decreasing function to machine precision."""

import numpy as np

from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.quadrature import Function
from aoi_gym.numerics.types import Array

_MOST_JUMPS = 300  # per call; any more are treated as a smooth rise


def find_jumps(function: Function, ages: Array, values: Array, smallest: float) -> Atoms:
    """Bisect every interval whose two halves rise unequally; smooth ones drop out within a few rounds."""
    low, high, at_low, at_high = ages[:-1], ages[1:], values[:-1], values[1:]
    edges: list[float] = []
    sizes: list[float] = []
    while len(low):
        least = smallest + 1e-7 * np.abs(at_high)  # a smaller jump is within the tolerance
        # Split at the golden section: two equal jumps, one each side of the midpoint, would look linear.
        inner = low + 0.381966 * (high - low)
        inner = np.where((low < inner) & (inner < high), inner, (low + high) / 2)
        rising = at_high - at_low > least
        located = rising & ((inner <= low) | (inner >= high))
        edges.extend(high[located])
        sizes.extend((at_high - at_low)[located])
        keep = rising & ~located
        low, inner, high, at_low, at_high = (part[keep] for part in (low, inner, high, at_low, at_high))
        if not len(low):
            break
        at_inner = function(inner)
        uneven = np.abs(at_inner - at_low - (at_high - at_low) * (inner - low) / (high - low))
        keep = uneven > least[keep] / 4
        low, high = np.append(low[keep], inner[keep]), np.append(inner[keep], high[keep])
        at_low, at_high = np.append(at_low[keep], at_inner[keep]), np.append(at_inner[keep], at_high[keep])
        if len(low) > 16 * len(ages):  # the function is noisy, and bisection would never end
            return Atoms.empty()
    return Atoms.merged(np.array(edges), np.array(sizes)) if len(edges) <= _MOST_JUMPS else Atoms.empty()
