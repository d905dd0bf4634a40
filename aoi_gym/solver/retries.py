"""The time lost to failed attempts: a geometric number of round trips."""

from collections.abc import Callable

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.types import Array
from aoi_gym.solver.compression import pairwise_sums


def sum_retries(
    round_trip: Atoms,
    loss: float,
    reduce: Callable[[Array, Array], Atoms],
    negligible: Callable[[Atoms], bool],
    pair: Callable[[Atoms, Atoms], tuple[Array, Array]] = pairwise_sums,
) -> Atoms:
    """Σ (1 − α)·α^m·W^m as the product (1 − α)(1 + αW)(1 + α²W²)(1 + α⁴W⁴)…, in log(m) steps."""
    total = Atoms.point(0.0, 1 - loss)
    factor = Atoms(round_trip.values, loss * round_trip.weights)
    while len(factor.values) and not negligible(factor):
        values, weights = pair(total, factor)
        total = reduce(np.append(total.values, values), np.append(total.weights, weights))
        factor = reduce(*pair(factor, factor))
    return total
