"""Fit quadratic pieces to a function, and halve those that miss it."""

import math
from typing import NamedTuple

import numpy as np

from aoi_gym.model.quadrature import Function
from aoi_gym.model.types import Array

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_ROUNDS = 30  # of halving; a steeper rise is found as a jump
_SPLITS_IN_A_ROUND = 64  # the worst first, which bounds the calls for an octave at about 20,000


class Quadratics(NamedTuple):
    """left + slope·x + bend·x², for x from 0 to `width` past each edge."""

    edge: Array
    width: Array
    left: Array
    slope: Array
    bend: Array
    mean_miss: Array  # what two further samples showed to be missing; zero if none were taken
    worst_miss: Array

    @classmethod
    def through(cls, edge: Array, width: Array, left: Array, middle: Array, right: Array) -> "Quadratics":
        slope = (4 * (middle - left) - (right - left)) / width
        bend = 2 * (left - 2 * middle + right) / width**2
        return cls(edge, width, left, slope, bend, np.zeros_like(edge), np.zeros_like(edge))

    def checked(self, function: Function) -> "Quadratics":
        # Irregular offsets into the cells, so that no regular staircase keeps in step with them.
        jitter = 0.5 * (np.arange(1, len(self.edge) + 1) * _GOLDEN % 1)
        offsets = self.width * np.stack([jitter, 1 - jitter])
        actual = function((self.edge + offsets).ravel()).reshape(2, -1)
        misses = actual - self.left - offsets * (self.slope + offsets * self.bend)
        misses = np.nan_to_num(misses, posinf=0, neginf=0)
        return self._replace(mean_miss=misses.mean(axis=0), worst_miss=np.abs(misses).max(axis=0))

    def refined(self, function: Function, tolerance: float) -> "Quadratics":
        """Unless most pieces miss: that is noise, or steps too many to follow."""
        if np.mean(self.worst_miss > tolerance) > 0.5:
            return self
        pieces = self
        for _ in range(_MOST_ROUNDS):
            worst = np.argsort(-pieces.worst_miss)[:_SPLITS_IN_A_ROUND]
            worst = worst[pieces.worst_miss[worst] > tolerance]
            if not len(worst):
                break
            width = np.tile(pieces.width[worst] / 2, 2)
            edge = np.append(pieces.edge[worst], pieces.edge[worst] + pieces.width[worst] / 2)
            values = function(np.concatenate([edge, edge + width / 2, edge + width])).reshape(3, -1)
            halves = Quadratics.through(edge, width, *values).checked(function)
            pairs = zip(pieces, halves, strict=True)
            pieces = Quadratics(*(np.append(np.delete(old, worst), new) for old, new in pairs))
        order = np.argsort(pieces.edge)
        return Quadratics(*(column[order] for column in pieces))
