"""Replay a simple rule with a realistic sender, which cannot tell a slow reply from a loss.

Every other replay waits for a slow reply. This sender times out, though the sample still arrives.
"""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.by_time import GOLDEN
from aoi_gym.traces.replay.replayer import ZERO_WAIT, Spacing
from aoi_gym.traces.replay.search import RuleSearch, breaks_limit, printable_above
from aoi_gym.traces.replay.timer import LEAST_RUNS, average_penalty_of_runs
from aoi_gym.traces.replay.totals import WHOLE, Replay, gain_over
from aoi_gym.traces.replay.verdict import LEAST_GAIN

NOTICEABLE = 2 * LEAST_GAIN  # the least significant difference between two replays


@dataclass(frozen=True)
class TimingOut:
    """What becomes of a rule if the sender counts a sample as lost once `timeout` has passed with no ACK.

    Attributes:
        late_replies: How many in the log took longer than that.
        result: The rule's figures for this sender.
        fallback: No waiting or even pacing, if this sender does better with it or needs it for the limit.
    """

    timeout: float
    late_replies: int
    result: Replay
    fallback: Spacing | None = None
    fallback_result: Replay | None = None


def timing_out(search: RuleSearch, rule: Spacing) -> TimingOut:
    """Choose the timeout and score the rule. The default is the longest round trip, if that costs little."""
    link, trips = search.link, search.link.trace.round_trips
    promised = search.judge.totals(rule).over(WHOLE)
    # Nothing is sent until the retry is due, so an ACK can be awaited that long for free.
    shortest = max(link.timeout, rule.retry)
    if shortest >= trips.max():
        return TimingOut(shortest, 0, promised)
    results = {}
    if not link.is_timeout_given:
        longest = printable_above(trips.max())
        results[longest] = play_timing_out(search, rule, longest) if link.trace.lost.any() else promised
        if gain_over(promised.average_penalty, results[longest].average_penalty) > -NOTICEABLE:
            return TimingOut(longest, 0, results[longest])
    results[shortest] = play_timing_out(search, rule, shortest)

    def rank(result: Replay) -> tuple[bool, float]:
        return breaks_limit(result.sampling_rate, search.max_rate), result.average_penalty

    timeout = min(results, key=lambda each: rank(results[each]))
    plain, plain_result = _plain_rule(search, shortest)
    is_over, average = rank(results[timeout])
    if plain != rule and (is_over or gain_over(average, plain_result.average_penalty) >= NOTICEABLE):
        return TimingOut(shortest, int((trips > shortest).sum()), results[shortest], plain, plain_result)
    return TimingOut(timeout, int((trips > timeout).sum()), results[timeout])


def play_timing_out(search: RuleSearch, rule: Spacing, timeout: float) -> Replay:
    """By time or by probe, as `search` judges."""
    forward, backward, delivered = search.link.outcome(slice(None))
    trips, patience = forward + backward, max(timeout, rule.retry)
    gaps = np.where((delivered == 1) & (trips <= patience), np.maximum(trips, rule.threshold), patience)
    if search.judge.way == "time":
        probe, count = _runs_by_time(search.link, gaps)
    else:
        probe, count = np.arange(len(gaps)), np.ones(len(gaps))
    average = average_penalty_of_runs(search.link, search.penalty, gaps[probe], probe, count)
    return Replay(average, float(count.sum() / (count @ gaps[probe])))


def _plain_rule(search: RuleSearch, timeout: float) -> tuple[Spacing, Replay]:
    """No waiting if it meets the limit, and otherwise the even pacing that meets it on any link."""
    result = play_timing_out(search, ZERO_WAIT, timeout)
    if search.max_rate is None or not breaks_limit(result.sampling_rate, search.max_rate):
        return ZERO_WAIT, result
    gap = printable_above(1 / search.max_rate)
    return Spacing(gap, gap), play_timing_out(search, Spacing(gap, gap), timeout)


def _runs_by_time(link: TraceLink, gaps: Array) -> tuple[Indices, Array]:
    """The probes that one sender meets over whole laps, and how many samples in a row meet each."""
    ends, gap_at = [*link.trace.times[1:].tolist(), link.duration], gaps.tolist()
    probes, counts, clock, laps = list[int](), list[int](), 0.0, 0
    while len(probes) < LEAST_RUNS:
        while clock < link.duration:
            probes.append(probe := bisect.bisect_right(ends, clock))
            counts.append(math.ceil((ends[probe] - clock) / gap_at[probe]))
            clock = max(clock + counts[-1] * gap_at[probe], ends[probe])
        # Start each lap at a different phase, so that the sender does not synchronise with the log.
        laps += 1
        clock = (clock + laps * GOLDEN % 1 * gap_at[probes[-1]]) % link.duration
    return np.array(probes), np.array(counts, dtype=np.float64)
