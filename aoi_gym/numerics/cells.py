"""Split a distribution's support into cells small enough for Gauss quadrature of its density."""

from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.quadrature import Function, gauss_rule
from aoi_gym.numerics.types import Array

_MOST_SPLITS = 8000  # enough for about 300 jumps; each split calls `survival`, which can take ms
_MOST_ROUNDS = 200  # locating one jump or narrow peak takes about 40
_BLIND_SPLITS = 16  # per round, of cells that look smooth but have the wrong mass
_MASS_TOLERANCE = 1e-13  # a little above the rounding of a difference of probabilities
_TOTAL_TOLERANCE = 1e-11  # the same for a sum over thousands of cells
_MOST_CORRECTION = 1e-6  # a larger mismatch means a pole, or an inaccurate survival function


class Cells(NamedTuple):
    edges: Array
    masses: Array  # between each edge and the next
    misplacement: Array  # error bound of each unconverged cell: its mass error times a distance


def adapted_cells(density: Function, survival: Function, edges: Array, unit: float) -> Cells:
    """Bisect cells until the density's integral over each matches its mass from `survival`.

    This finds narrow peaks, poles and jumps of the density. `survival` returns NaN where it is unreliable.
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
        # In the far tail, a survival function computed as 1 − cdf is rounding noise, so use the density.
        trusted = (above[:-1] > 1e-7) & (exact > 1e-9)
        # If the masses sum to 1 with the density used in the mismatched cells, no peak was missed.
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
    worst = mismatch.argmax()  # any error in the total mass is charged to this cell
    misplacement[worst] += abs(masses.sum() - 1) * max(edges[worst + 1], unit)
    return Cells(edges, masses, misplacement)
