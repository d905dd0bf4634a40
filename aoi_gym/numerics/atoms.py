"""Weighted points ("atoms"): a discrete distribution, or a quadrature rule for a continuous one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Flags, Indices, Real, like

_BLOCK_SIZE = 500_000  # elements; keeps a temporary array within 4 MB


class Atoms(NamedTuple):
    values: Array  # ascending
    weights: Array

    @classmethod
    def point(cls, value: float = 0.0, weight: float = 1.0) -> "Atoms":
        return cls(np.array([value]), np.array([weight]))

    @classmethod
    def empty(cls) -> "Atoms":
        return cls(np.empty(0), np.empty(0))

    @classmethod
    def merged(cls, values: Array, weights: Array) -> "Atoms":
        """Sort, drop zero weights, and merge values that differ only by rounding."""
        order = np.argsort(values)
        order = order[weights[order] > 0]
        values, weights = values[order], weights[order]
        starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-14 * np.abs(values))
        return cls(values[starts], np.add.reduceat(weights, starts)) if len(starts) else cls.empty()

    def select(self, which: Flags | Indices) -> "Atoms":
        return Atoms(self.values[which], self.weights[which])

    def shifted(self, by: float) -> "Atoms":
        return Atoms(self.values + by, self.weights)

    def sum_after(self, function: Callable[[Array], Array], start: Real) -> Real:
        """Σ weight·function(start + value), for each start."""
        starts = np.ravel(start)
        blocks = np.array_split(starts, 1 + len(starts) * len(self.values) // _BLOCK_SIZE)
        sums = np.concatenate([function(block[:, None] + self.values) @ self.weights for block in blocks])
        return like(start, sums.reshape(np.shape(start)))

    def mass_up_to(self, t: Real) -> Real:
        return np.append(0.0, np.cumsum(self.weights))[np.searchsorted(self.values, t, side="right")]

    def shortfall(self, t: Real) -> Real:
        """Σ weight·max(t − value, 0)."""
        if not len(self.values):
            return 0.0 * t
        mass = np.cumsum(self.weights)
        at_values = np.append(0.0, np.cumsum(mass[:-1] * np.diff(self.values)))
        return np.interp(t, self.values, at_values) + mass[-1] * np.maximum(t - self.values[-1], 0)
