"""Simple rules on a log: the least waiting that meets a rate limit, and the best rule that does."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from decimal import ROUND_CEILING, Context
from typing import ClassVar, Protocol

import numpy as np
import scipy

from aoi_gym.penalties.base import Penalty
from aoi_gym.traces.dependence import dependence_of
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.replayer import Replayer, Spacing
from aoi_gym.traces.replay.totals import WHOLE, Totals, gain_over

LEAST_REPLIES = 200  # with fewer, neither dependence nor a gain can be told from chance
# Each point costs a replay. These find the best threshold to within a few percent, where the penalty is flat.
_COARSE_POINTS, _REFINEMENTS = 8, 4
# Retries are tried at these multiples of even pacing, which is best for long outages and a linear penalty.
_RETRY_FACTORS, _RETRY_REFINEMENTS = (0, 0.25, 0.5, 2, 4), (2, math.sqrt(2))
_NOISE = 0.005  # a smaller gain is within the error of a replay
_RATE_PRECISION = 0.002  # the share of the limit that may go unused
_LONGEST_THRESHOLD = 1e6  # times the spacing that the limit asks for
_DIGITS = 4  # as many as are printed
_ROUNDING = 1e-6  # an agent sees the age as a float32


def breaks_limit(rate: float, max_rate: float | None) -> bool:
    return max_rate is not None and rate > max_rate * (1 + _ROUNDING)


class Sender(Protocol):
    @property
    def way(self) -> str: ...
    @property
    def timeout(self) -> float: ...
    def totals(self, spacing: Spacing) -> Totals: ...


class RuleSearch(ABC):
    """Chooses how a log is to be replayed, and tries rules that way.

    A rule is scored on `part` of the log. It must meet the limit on the whole log, and on `rate_part`.
    """

    awaits_slow_replies: ClassVar[bool]
    judge: Sender
    by_time: Sender

    def __init__(
        self,
        link: TraceLink,
        penalty: Penalty,
        max_rate: float | None,
        on_replay: Callable[[], object] = lambda: None,
        rate_part: slice = WHOLE,
    ):
        self.link, self.penalty, self.max_rate, self._rate_part = link, penalty, max_rate, rate_part
        self.dependence = dependence_of(link.trace)
        self.is_long_enough = len(link.trace.round_trips) >= LEAST_REPLIES
        self.tried: set[Spacing] = set()
        self._set_up(on_replay)

    @abstractmethod
    def _set_up(self, on_replay: Callable[[], object]) -> None:
        """Make `judge` and `by_time`."""

    @property
    def is_by_probe(self) -> bool:
        """By time, many packets in a row get one sparse probe's delay, which adds false dependence."""
        return self.is_long_enough and not self.dependence.is_found

    def _longest_step(self, retry: float) -> float:
        return float(self.link.trace.round_trips.max())

    def _can_miss(self) -> bool:
        return bool(self.link.trace.lost.any())

    def average_penalty(self, spacing: Spacing, part: slice) -> float:
        self.tried.add(spacing)
        return self.judge.totals(spacing).over(part).average_penalty

    def meets_limit(self, spacing: Spacing) -> bool:
        return self.max_rate is None or not breaks_limit(self._highest_rate(spacing), self.max_rate)

    def baseline(self) -> Spacing:
        """Zero-wait if it meets the limit, and otherwise the fastest even pacing that does."""
        return self._least(lambda time: Spacing(time, time))

    def least_threshold(self, retry: float) -> Spacing:
        return self._least(lambda threshold: Spacing(threshold, retry))

    def best(self, part: slice) -> Spacing:
        """The best threshold at the baseline's retry, and then the best retry."""
        baseline = self.baseline()
        first = self._unless_beaten(baseline, self.best_threshold(baseline, part), part)
        if not self._can_miss():
            return first
        rules, timeout = [first], self.judge.timeout

        def add(retry: float) -> None:
            least = self.least_threshold(_printable(retry) if retry > timeout else 0.0)
            rules.extend([least, Spacing(max(least.threshold, first.threshold), least.retry)])

        for factor in _RETRY_FACTORS:
            add(factor * max(baseline.retry, timeout))
        add(2 * timeout)  # quick, but with few false alarms
        for ratio in _RETRY_REFINEMENTS:
            centre = self._best_of(rules, part).retry
            add(centre / ratio)
            add(centre * ratio)
        return self._unless_beaten(first, self._best_of(rules, part), part)

    def best_threshold(self, least: Spacing, part: slice) -> Spacing:
        """The best of `least`, which meets the limit, and the rules with its retry and a higher threshold."""
        trips = self.link.trace.round_trips
        short, longest = float(np.quantile(trips[trips > 0], 0.1)), self._longest_step(least.retry)
        # Waiting pays by spacing samples out ahead of long steps, so it ends with the longest.
        if (low := max(least.threshold, short)) >= longest:
            return self._best_of([least], part)
        rules, thresholds = [least], np.geomspace(low, longest, _COARSE_POINTS).tolist()
        ratio = thresholds[1] / thresholds[0]
        for _ in range(1 + _REFINEMENTS):
            rules += [Spacing(max(_printable(each), least.threshold), least.retry) for each in thresholds]
            best = self._best_of(rules, part)
            centre, ratio = max(best.threshold, low), math.sqrt(ratio)
            thresholds = [centre / ratio, centre * ratio]
        return best

    def _unless_beaten(self, rule: Spacing, rival: Spacing, part: slice) -> Spacing:
        gain = gain_over(self.average_penalty(rule, part), self.average_penalty(rival, part))
        return rival if gain >= _NOISE else rule

    def _best_of(self, rules: Iterable[Spacing], part: slice) -> Spacing:
        """A tie goes to the earlier rule."""
        return next(
            filter(self.meets_limit, sorted(rules, key=lambda rule: self.average_penalty(rule, part)))
        )

    def _least(self, rule_at: Callable[[float], Spacing]) -> Spacing:
        """The rule that meets the limit with the least value."""
        if self.max_rate is None or self.meets_limit(rule_at(0.0)):
            return rule_at(0.0)
        allowed, enough = self.max_rate * (1 + _ROUNDING), []

        def slack(value: float) -> float:
            """The mean time between samples is nearly linear in the value, so its root comes quickly."""
            rate = self._highest_rate(rule_at(value := _printable(value)))
            if rate <= allowed:
                enough.append(value)
            return allowed / rate - 1

        low, high = 0.0, printable_above(1 / self.max_rate)
        while slack(high) < 0:
            if high * self.max_rate > _LONGEST_THRESHOLD:  # no ACK comes in time for it to apply
                return self.baseline()
            low, high = high, _printable(2 * high)
        scipy.optimize.brentq(slack, low, high, xtol=_RATE_PRECISION * high, disp=False)
        return rule_at(min(enough))

    def _highest_rate(self, spacing: Spacing) -> float:
        """The highest rate by either way of replaying, so that the limit holds on a bursty link too."""
        ways = self.judge.totals(spacing), self.by_time.totals(spacing)
        return max(totals.over(part).sampling_rate for totals in ways for part in (WHOLE, self._rate_part))


class AwaitingSearch(RuleSearch):
    """For the rivals of a learned policy, which meets a log as the environment does."""

    awaits_slow_replies = True
    judge: Replayer
    by_time: Replayer

    def _set_up(self, on_replay: Callable[[], object]) -> None:
        self.judge = self.by_time = Replayer(self.link, self.penalty, None, on_replay)
        if self.is_by_probe:
            self.judge = Replayer(self.link, self.penalty, np.arange(len(self.link.trace)), on_replay)


def printable_above(time: float) -> float:
    return float(Context(_DIGITS, ROUND_CEILING).create_decimal(f"{time:.9g}"))


def _printable(time: float) -> float:
    """Round to the printed precision, so that the reported rule is exactly the one that was replayed."""
    return float(f"{time:.{_DIGITS}g}")
