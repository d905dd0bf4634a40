"""A running mean of heavy-tailed costs, corrected with a Pareto tail."""

import math

import numpy as np
import scipy

from aoi_gym.numerics.types import Array

_KEPT = 128  # largest values kept for Hill's estimator, which then has a standard error of 9%
_REPLACED = 8  # largest values that the tail replaces; the rest are common enough to trust
_TAIL_DEPTH = 4.0  # extrapolate only to e^4 times rarer, as a lognormal tail is lighter than a power law
_HEAVIEST_INDEX = 1.3  # the cap on Hill's index (1/shape), which limits the correction to about elevenfold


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
        """`count` excludes the zeros from autoreset steps; by default every value counts."""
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
