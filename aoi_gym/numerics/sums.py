"""Sums of random variables as small quadrature rules, accurate over many orders of magnitude."""

from collections.abc import Callable

import numpy as np

from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Array


def compress(values: Array, weights: Array, cells: int, resolution: float) -> Atoms:
    """Replace the atoms in each of about `cells` cells by the two that keep their first four moments.

    Cells widen geometrically from `resolution`. Cubics are integrated exactly, the error otherwise falls
    with the fourth power of the width, and weights stay positive, so far tails keep their relative accuracy.
    """
    alive = weights > 1e-280  # smaller weights would underflow in the third moment
    if not alive.all():
        values, weights = values[alive], weights[alive]
    if len(values) <= 2 * cells or values.min() == values.max():
        return Atoms.merged(values, weights)
    position = np.log1p((values - values.min()) / resolution)
    position *= cells / position.max()
    for _ in range(4):  # clustered atoms leave most cells empty, so refine the grid
        cell = position.astype(np.intp)
        mass = np.bincount(cell, weights)
        occupied = mass > 0
        if occupied.sum() > cells // 3:
            break
        position *= 3
    mass[~occupied] = 1
    mean = np.bincount(cell, weights * values) / mass
    deviation = values - mean[cell]
    second = weights * deviation * deviation
    variance = np.bincount(cell, second)[occupied] / mass[occupied]
    third = np.bincount(cell, second * deviation)[occupied] / mass[occupied]
    mass, mean = mass[occupied], mean[occupied]
    spread = variance > (1e-12 * mean) ** 2  # more than rounding
    variance = np.where(spread, variance, 0)
    skew = np.divide(third, 2 * variance, out=np.zeros_like(third), where=spread)
    far = np.copysign(np.abs(skew) + np.sqrt(skew * skew + variance), skew)
    near = np.divide(-variance, far, out=np.zeros_like(far), where=spread)
    far_share = np.divide(near, near - far, out=np.zeros_like(far), where=spread)
    nodes = np.maximum(np.append(mean + near, mean + far), values.min())
    return Atoms.merged(nodes, np.append(mass * (1 - far_share), mass * far_share))


def pairwise_sums(first: Atoms, second: Atoms) -> tuple[Array, Array]:
    """Every sum of an atom from each, with its weight."""
    return np.add.outer(first.values, second.values).ravel(), np.outer(first.weights, second.weights).ravel()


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
