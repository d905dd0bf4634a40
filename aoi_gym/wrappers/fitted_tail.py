"""Correct the mean cost for delays too rare to have been seen, with a lognormal or Weibull tail fit.

Under a heavy tail the sample mean of the costs is usually too low, and now and then far too high. So the
costs of the few longest delays are replaced by their expectation under the fitted tail. A fit that fails the
goodness-of-fit test is not used, since a wrong tail can be worse than the sample mean.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.numerics.types import Array

Cost = Callable[[Array], Array]

_REPLACED = 8  # longest delays that the fit replaces; the rest are common enough to trust
_SHARES = 0.5 * 0.25 ** np.arange(12)  # of the delays, tried in turn as the tail
_FEWEST = 400  # delays in a tail; with fewer, the test would accept a wrong fit
_MISFIT = 4.0  # standard errors; the test rejects a correct fit less than 1% of the time
_REACH = 1.5  # extrapolate this many times as far as the data reach, in log survival probability
_STEEPEST = 6  # power of the delay: a cost that grows faster magnifies any error in the fit
_REFIT = 1.05  # refit whenever the sample has grown by this factor

# Histogram bins are a float32's top twelve bits: eight bins per doubling, with no logarithm to compute.
_SHIFT, _BINS = 20, 2040
_EDGES = (np.arange(1, _BINS, dtype=np.int32) << _SHIFT).view(np.float32).astype(np.float64)
_DEPTHS, _WEIGHTS = np.polynomial.laguerre.laggauss(24)


class _Family(NamedTuple):
    """A family of tails in which log(delay) is linear in score(survival probability).

    Pareto is left out: it also fits shifted lognormal data, and then greatly overestimates the time price.
    """

    score: Callable[[Array], Array]
    survival: Callable[[Array], Array]


_FAMILIES = (
    _Family(lambda p: -scipy.special.ndtri(p), lambda score: scipy.special.ndtr(-score)),  # lognormal
    _Family(lambda p: np.log(-np.log(p)), lambda score: np.exp(-np.exp(score))),  # Weibull
)


class _Fit(NamedTuple):
    misfit: float
    family: _Family
    intercept: float
    slope: float


def _fit(family: _Family, logs: Array, longer: Array, count: int) -> _Fit:
    """Match the share of delays beyond the first of `logs`, and their mean excess over it."""
    share = longer[0] / count
    excess = np.diff(logs) @ (longer[1:] + longer[:-1]) / 2 / longer[0]
    slope = excess / (_WEIGHTS @ family.score(share * np.exp(-_DEPTHS)) - family.score(share))
    intercept = logs[0] - slope * family.score(share)
    expected = count * family.survival((logs - intercept) / slope)
    # The Poisson deviance also rejects the fit if a single delay lies far beyond it.
    misfit = math.sqrt(2 * np.abs(scipy.special.kl_div(longer, expected)).max())
    return _Fit(misfit, family, intercept, slope)


class _Tail:
    """The histogram and the tail fit of the delays in one direction."""

    def __init__(self, cost: Cost):
        self._cost = cost
        self.count = self._count_at_fit = 0
        self._least = float(_EDGES[-1])  # the smallest positive delay; the fit is to the excess over it
        self._expected_cost = 0.0  # the total for the longest delays; zero if no tail fits
        self._longest, self._bins = np.zeros(_REPLACED), np.zeros(_BINS, np.int64)

    def add(self, delays: Array, count: int) -> None:
        self.count += count
        if not (longest := delays.max(initial=0)):
            return
        if (is_shorter := (delays > 0) & (delays < self._least)).any():
            self._least = float(delays[is_shorter].min())
        if longest > self._longest[0]:
            self._longest = np.sort(np.append(self._longest, delays[delays > self._longest[0]]))[-_REPLACED:]
        in_range = delays if longest < _EDGES[-1] else np.minimum(delays, _EDGES[-1])
        # Zeros fall in the first bin, which no fit reads. That is faster than picking them out.
        self._bins += np.bincount(in_range.astype(np.float32).view(np.int32) >> _SHIFT, minlength=_BINS)
        if self.count >= _REFIT * self._count_at_fit:
            with np.errstate(over="ignore", invalid="ignore"):
                self._count_at_fit, self._expected_cost = self.count, self._cost_under_best_fit()

    @property
    def unseen_cost(self) -> float:
        if not self._expected_cost:
            return 0.0
        return (self._expected_cost - float(self._cost(self._longest).sum())) / self.count

    def _cost_under_best_fit(self) -> float:
        # A repeated maximum means bounded delays (a timeout, or a list of values), with no tail to fit.
        if math.isclose(*self._longest[-2:], rel_tol=1e-5):
            return 0.0
        checked = (self._least < _EDGES) & (2 * self._longest[-1] > _EDGES)
        logs, longer = np.log(_EDGES[checked] - self._least), np.cumsum(self._bins[:0:-1])[::-1][checked]
        for share in _SHARES:
            tail = longer <= share * self.count
            if (size := longer[tail].max(initial=0)) < _FEWEST:
                break
            fits = (_fit(family, logs[tail], longer[tail], self.count) for family in _FAMILIES)
            if (best := min(fits, key=lambda fit: fit.misfit)).misfit < _MISFIT:
                return self._cost_of_longest(best, _REACH * math.log(size / _REPLACED))
        return 0.0

    def _cost_of_longest(self, fit: _Fit, depth: float) -> float:
        rarer = np.exp(-np.linspace(0, depth, 129))  # alternately the ends and the middles of slices
        scores = fit.family.score(rarer[1::2] * _REPLACED / self.count)
        delays = self._least + np.exp(fit.intercept + fit.slope * scores)
        costs = self._cost(delays)
        if not (np.isfinite(costs) & (costs <= costs[0] * (delays / delays[0]) ** _STEEPEST)).all():
            return 0.0
        return _REPLACED * float(-np.diff(rarer[::2]) @ costs + rarer[-1] * costs[-1])

    @property
    def state(self) -> Array:
        figures = [self.count, self._count_at_fit, self._least, self._expected_cost]
        used = np.flatnonzero(self._bins)
        return np.concatenate([figures, self._longest, used, self._bins[used]])

    @state.setter
    def state(self, state: Array) -> None:
        if len(state) < 4 + _REPLACED or len(state) % 2:
            raise LookupError("a part of the tail's state is missing")
        count, count_at_fit, self._least, self._expected_cost = state[:4].tolist()
        self.count, self._count_at_fit = int(count), int(count_at_fit)
        self._longest = state[4 : 4 + _REPLACED].copy()
        used, counts = state[4 + _REPLACED :].astype(np.int64).reshape(2, -1)
        self._bins = np.zeros(_BINS, np.int64)
        self._bins[used] = counts


class FittedTails:
    """Tail fits for both directions. `cost` is ∫p from age zero, which dominates a long delay's cost."""

    def __init__(self, cost: Cost):
        self._tails = {"forward": _Tail(cost), "backward": _Tail(cost)}

    def add(self, forward: Array, backward: Array, steps: int) -> None:
        """`steps` excludes autoreset steps, whose delays are zero."""
        for tail, delays in zip(self._tails.values(), (forward, backward), strict=True):
            tail.add(delays, steps)

    @property
    def unseen_cost(self) -> float:
        """The correction to a step's mean cost. It is negative after an unusually long delay."""
        return sum(tail.unseen_cost for tail in self._tails.values())

    @property
    def state(self) -> dict[str, Array]:
        return {f"{direction}_delays": tail.state for direction, tail in self._tails.items()}

    @state.setter
    def state(self, state: dict[str, Array]) -> None:
        for direction, tail in self._tails.items():
            tail.state = state[f"{direction}_delays"]
