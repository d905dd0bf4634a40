"""A mean for costs whose largest values are too rare to have been seen."""

import math

import numpy as np
import scipy

from aoi_gym.numerics.types import Array

_KEPT = 128  # largest values that gauge the tail: Hill's index then has a standard error of 9%
_REPLACED = 8  # largest values that the tail stands in for; the rest are common enough to trust
_TAIL_DEPTH = 4.0  # a lognormal tail falls off from a power law, so follow it only until e^4 times rarer
_HEAVIEST_INDEX = 1.3  # of 1/shape: caps the correction at about elevenfold


class ParetoTailMean:
    """A running mean that allows for the tail it has not seen yet.

    Under a heavy tail the sample mean is usually too low, and now and then far too high. So the few largest
    values are replaced by their expectation under a Pareto tail with Hill's index. The correction is
    bounded, and fades as the sample grows or the tail lightens.
    """

    def __init__(self) -> None:
        self.count, self.rest = 0, 0.0
        self.largest = np.empty(0)

    def add(self, values: Array, count: int | None = None) -> None:
        """`count` is the number of real values, if the rest are zeros from steps that only reset."""
        self.count += len(values) if count is None else count
        if len(self.largest) == _KEPT:  # few can join the largest, and only those need sorting
            is_large = values > self.largest[0]
            self.rest, values = self.rest + float(values @ ~is_large), values[is_large]
        pooled = np.sort(np.append(self.largest, values))
        self.rest, self.largest = self.rest + float(pooled[:-_KEPT].sum()), pooled[-_KEPT:]

    @property
    def sample_mean(self) -> float:
        return (self.rest + float(self.largest.sum())) / self.count

    @property
    def value(self) -> float:
        largest = self.largest
        if self.count < 16 * _KEPT or largest[0] <= 0:
            return self.sample_mean
        growth = _TAIL_DEPTH * (min(float(np.log(largest[1:] / largest[0]).mean()), _HEAVIEST_INDEX) - 1)
        factor = _TAIL_DEPTH * scipy.special.exprel(growth) + math.exp(growth)
        tail = _REPLACED * largest[-_REPLACED - 1] * factor
        return float(self.rest + largest[:-_REPLACED].sum() + tail) / self.count

    @property
    def state(self) -> Array:
        return np.append([self.count, self.rest], self.largest)

    @state.setter
    def state(self, state: Array) -> None:
        self.count, self.rest, self.largest = int(state[0]), float(state[1]), state[2:].copy()
