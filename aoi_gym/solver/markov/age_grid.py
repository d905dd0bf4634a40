"""The ages at which values are kept, and the cubics between them."""

from typing import NamedTuple

import numpy as np

from aoi_gym.model.markov_chain import read_cubics
from aoi_gym.model.types import Array, Flags, Indices

_LEAST_REACH = 0.4  # of a cell's width; nearer neighbours would give its cubic large weights


class Stencil(NamedTuple):
    """A value is the weighted sum of those at four nodes, on the last axis."""

    nodes: Indices
    weights: Array


class AgeGrid:
    """A cell's cubic goes through its ends and two neighbours, but never reaches across a kink."""

    def __init__(self, ages: Array, is_kink: Flags):
        self.ages, self.is_kink, self.widths = ages, is_kink, np.diff(ages)
        self.middles = ages[:-1] + self.widths / 2
        cell, reach = np.arange(len(self.widths)), _LEAST_REACH * self.widths
        barriers = np.union1d(np.flatnonzero(is_kink), [0, len(cell)])
        piece = np.searchsorted(barriers, cell, side="right")
        first, last = barriers[piece - 1], barriers[piece]
        left = np.searchsorted(ages, ages[:-1] - reach, side="right") - 1
        right = np.searchsorted(ages, ages[1:] + reach)
        further = np.searchsorted(ages, ages.take(right, mode="clip") + reach)
        # A second neighbour on the left would be downwind, and could make the sweep over ages unstable.
        has_left = left >= first
        extra = np.where(has_left, [left, right], [right, further])
        self._nodes = np.column_stack([cell, cell + 1, *np.where(extra <= last, extra, cell)])
        self._to_powers = np.zeros((len(cell), 4, 4))
        position = (ages[self._nodes] - ages[:-1, None]) / self.widths[:, None]
        used = 2 + (extra <= last).sum(axis=0)
        for count in (2, 3, 4):
            powers = position[used == count, :count, None] ** np.arange(count)
            self._to_powers[used == count, :count, :count] = np.linalg.inv(powers)
        self._weights = np.ascontiguousarray(self._to_powers.swapaxes(0, 1))

    def locate(self, age: Array) -> tuple[Indices, Array]:
        """Each age's cell, and its fraction of the way through. Ages past the last count as the last."""
        cell = np.searchsorted(self.ages[1:-1], age, side="right")
        return cell, np.minimum((age - self.ages.take(cell)) / self.widths.take(cell), 1)

    def stencil(self, age: Array) -> Stencil:
        cell, fraction = self.locate(age)
        return Stencil(self._nodes.take(cell, axis=0), read_cubics(self._weights, cell, fraction))

    def cubics(self, values: Array) -> Array:
        """The coefficients, by power and cell, through a row of values at each node."""
        return np.ascontiguousarray((self._to_powers @ values[self._nodes]).swapaxes(0, 1))

    def split(self, pieces: Indices) -> "AgeGrid":
        """Cut each cell into this many equal ones."""
        cell = np.repeat(np.arange(len(pieces)), pieces)
        step = np.arange(len(cell)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        ages = np.append(self.ages[cell] + self.widths[cell] * step / pieces[cell], self.ages[-1])
        return AgeGrid(ages, np.append(self.is_kink[cell] & (step == 0), False))
