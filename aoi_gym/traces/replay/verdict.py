"""Whether a rule that was chosen on the first half of a log really beats the baseline on the second."""

import math
from typing import NamedTuple

import numpy as np

from aoi_gym.formatting import number
from aoi_gym.traces.replay.loop import LoopSearch
from aoi_gym.traces.replay.replayer import Spacing
from aoi_gym.traces.replay.search import LEAST_REPLIES
from aoi_gym.traces.replay.totals import BLOCKS, HELD_OUT, WHOLE, Totals, gain_over

LEAST_GAIN = 0.01  # a replay's own error is about this large
CONFIDENCE = 0.95
_RESAMPLES = 2000  # puts 100 resamples below the 5% quantile, enough for a stable estimate


class HeldOutTest(NamedTuple):
    is_worth_it: bool
    reason: str
    gain: float | None = None
    reliable_gain: float | None = None


TOO_SHORT = HeldOutTest(
    False, f"The log is too short to test other waits: record at least {LEAST_REPLIES} replies."
)
NOTHING_HELPED = HeldOutTest(False, "Other waits were tried on the first half of the log, and none helped.")


def held_out_verdict(baseline: Totals, candidate: Totals, rng: np.random.Generator) -> HeldOutTest:
    gain, reliable_gain = _held_out_gain(baseline, candidate, rng)
    other = "Another rule did better on the first half of the log"
    if any(math.isinf(each.over(HELD_OUT).average_penalty) for each in (baseline, candidate)):
        reason = f"{other}, but the second gave no finite figures to compare."
    elif gain <= -LEAST_GAIN:
        reason = f"{other}, but {-gain:.1%} worse on the second."
    elif gain < LEAST_GAIN:
        reason = f"{other}, but made less than {LEAST_GAIN:.0%} of difference on the second."
    elif candidate.over(WHOLE).average_penalty >= baseline.over(WHOLE).average_penalty:
        reason = f"{other}, but not on the log as a whole."  # it shifts time between the halves
    elif reliable_gain <= 0:
        reason = f"{other}, but its {gain:.1%} gain on the second may be chance: record a longer log."
    else:
        reason = (
            f"The rule was chosen on the first half of the log. On the second half it gains {gain:.1%}, "
            f"and at least {reliable_gain:.1%} with {CONFIDENCE:.0%} confidence."
        )
        return HeldOutTest(True, reason, gain, reliable_gain)
    return HeldOutTest(False, reason, gain, reliable_gain)


def verdict_on(
    search: LoopSearch, baseline: Spacing, candidate: Spacing, rng: np.random.Generator
) -> HeldOutTest:
    """A sparse log does not show how long a lone loss or slow reply lasted, so try it both ways."""
    verdict = held_out_verdict(search.judge.totals(baseline), search.judge.totals(candidate), rng)
    for reading in search.other_readings * verdict.is_worth_it:
        before, after = (reading.totals(rule).over(WHOLE).average_penalty for rule in (baseline, candidate))
        if gain_over(before, after) < LEAST_GAIN:
            link = search.link
            reason = (
                "Another rule did better on this log, but its gain rests on what happens in the "
                f"{number(link.duration / len(link.trace))} ms between probes. "
                "To find out, probe about once per round trip."
            )
            return verdict._replace(is_worth_it=False, reason=reason)
    return verdict


def _held_out_gain(baseline: Totals, candidate: Totals, rng: np.random.Generator) -> tuple[float, float]:
    """The gain and its lower confidence bound, by a paired block bootstrap of the second half."""
    before, after = baseline.over(HELD_OUT).average_penalty, candidate.over(HELD_OUT).average_penalty
    if not before or math.isinf(before) or math.isinf(after):
        return 0.0, 0.0
    blocks = np.arange(BLOCKS)[HELD_OUT]
    blocks = blocks[(baseline.duration[blocks] > 0) & (candidate.duration[blocks] > 0)]
    if len(blocks) < 2:
        return (before - after) / abs(before), 0.0
    drawn = blocks[rng.integers(len(blocks), size=(_RESAMPLES, len(blocks)))]
    old, new = (each.penalty[drawn].sum(1) / each.duration[drawn].sum(1) for each in (baseline, candidate))
    least = float(np.quantile(old - new, 1 - CONFIDENCE))
    return (before - after) / abs(before), least / abs(before)
