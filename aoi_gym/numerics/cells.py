"""Cut a continuous delay's range into cells, on each of which a Gauss rule integrates its density."""

from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.quadrature import Function, gauss_rule
from aoi_gym.numerics.types import Array

_MOST_SPLITS = 8000  # enough for about 300 jumps; each costs a survival value, which can take milliseconds
_MOST_ROUNDS = 200  # one jump or narrow peak is pinned down in about 40
_BLIND_SPLITS = 16  # in a round, where the density looks smooth: a hidden peak, or a wrong survival function
_MASS_TOLERANCE = 1e-13  # a little above the rounding of a difference of probabilities
_TOTAL_TOLERANCE = 1e-11  # the same for a sum over thousands of cells
_MOST_CORRECTION = 1e-6  # more than this in a narrow cell is a pole, or a fault of the survival function


class Cells(NamedTuple):
    edges: Array
    masses: Array  # between each edge and the next
    misplacement: Array  # where the work allowed left them in doubt: mass times how far off it may lie


def adapted_cells(density: Function, survival: Function, edges: Array, unit: float) -> Cells:
    """Halve cells until the density's integral is their mass.

    This finds narrow peaks, poles and jumps of the density without being told where they are.
    `survival` gives NaN where it does not know.
    """

    def integral(left: Array, right: Array) -> Array:
        return gauss_rule(density, left, right)[1].sum(axis=1)

    def mass_above(points: Array) -> Array:
        with np.errstate(all="ignore"):
            return survival(points)

    integrated, above = integral(edges[:-1], edges[1:]), mass_above(edges)
    looks_smooth, most_edges = np.zeros(len(integrated), dtype=bool), len(edges) + _MOST_SPLITS
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        exact, width = np.maximum(-np.diff(above), 0), np.diff(edges)
        mismatch = np.nan_to_num(np.abs(exact - integrated))
        urgency = mismatch * np.minimum(width / unit, 1) * (width > 1e-13 * edges[1:])
        # Far out, a survival function computed as 1 − cdf is noise, and the density is right.
        trusted = (above[:-1] > 1e-7) & (exact > 1e-9)
        # If the density accounts for all that is in dispute, nothing is hidden: the survival function is off.
        agreed = trusted & (urgency <= _MASS_TOLERANCE) & (mismatch < _MOST_CORRECTION)
        if abs((masses := np.where(agreed, exact, integrated)).sum() - 1) < _TOTAL_TOLERANCE:
            return Cells(edges, masses, np.zeros_like(masses))
        rough = np.flatnonzero(urgency > _MASS_TOLERANCE)
        rough = rough[np.argsort(-urgency[rough])]
        rough = rough[~looks_smooth[rough] | (np.cumsum(looks_smooth[rough]) <= _BLIND_SPLITS)]
        rough = rough[: most_edges - len(edges)]
        if not (len(rough) and rounds_left):
            break
        middles = edges[rough] + width[rough] / 2
        lower, upper = integral(edges[rough], middles), integral(middles, edges[rough + 1])
        looks_smooth[rough] = np.abs(lower + upper - integrated[rough]) < _MASS_TOLERANCE / 10
        integrated[rough] = lower
        edges, above = np.insert(edges, rough + 1, middles), np.insert(above, rough + 1, mass_above(middles))
        integrated = np.insert(integrated, rough + 1, upper)
        looks_smooth = np.insert(looks_smooth, rough + 1, looks_smooth[rough])
    masses = np.where(trusted, exact, integrated)
    misplacement = mismatch * (urgency > _MASS_TOLERANCE) * np.where(trusted, width, edges[1:])
    worst = mismatch.argmax()  # takes the blame if the masses do not add up
    misplacement[worst] += abs(masses.sum() - 1) * max(edges[worst + 1], unit)
    return Cells(edges, masses, misplacement)
