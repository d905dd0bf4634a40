"""Whether to wait on a measured link: chosen on the first half of its log, and judged on the second."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aoi_gym.model.scenario import Scenario
from aoi_gym.model.types import Indices
from aoi_gym.replay.by_probe import play_by_probe
from aoi_gym.replay.by_time import play_by_time
from aoi_gym.replay.playback import PenaltyLike, TraceLike, link_of
from aoi_gym.replay.threshold_search import ThresholdSearch
from aoi_gym.replay.totals import BLOCKS, FIRST_HALF, HELD_OUT, WHOLE, Replay, Totals
from aoi_gym.solver.optimum import solve
from aoi_gym.traces.dependence import Dependence, dependence_of
from aoi_gym.traces.fit import fit_scenario

LEAST_REPLIES = 200  # with fewer, neither dependence nor a gain can be told from chance
LEAST_GAIN = 0.01  # a replay's own error is about this large
CONFIDENCE = 0.95
_RESAMPLES = 2000  # leaves a hundred beyond the 5% quantile, which steadies it
_SHUFFLED_PROBES = 500_000  # a short log is shuffled many times over, so that the order does not matter


class Halves(NamedTuple):
    """An average penalty on each half of a log."""

    first: float
    second: float


@dataclass(frozen=True)
class Outcome:
    """One threshold's figures.

    Attributes:
        promised: With the probes shuffled, which makes the link i.i.d. as the model assumes.
        replayed: On the whole log, by time.
        held_out: On the second half, played as `Advice.judged_by` says.
    """

    threshold: float
    promised: Replay
    replayed: Replay
    held_out: Replay


@dataclass(frozen=True)
class Advice:
    """Times are in milliseconds.

    Attributes:
        threshold: The recommendation: after an ACK, wait until the age reaches it. 0 is no waiting.
        reason: Why, in a sentence.
        judged_by: "time", or "probe" if the probes show no dependence and so can stand for packets.
        gain: Of `candidate` over `baseline` on the second half, as a fraction. None if there is no candidate.
        reliable_gain: The gain that is reached with 95% confidence.
        scenario: The i.i.d. fit.
        model: The fit's optimal threshold.
        baseline: The least waiting that meets the rate limit; without one, zero-wait.
        candidate: The best threshold on the first half.
        curve: For each threshold tried, its average penalty on the first and the second half.
    """

    threshold: float
    reason: str
    judged_by: str
    gain: float | None
    reliable_gain: float | None
    dependence: Dependence
    timeout: float
    scenario: Scenario
    model: Outcome
    zero_wait: Outcome
    baseline: Outcome
    candidate: Outcome
    curve: dict[float, Halves]


def advise(
    trace: TraceLike,
    *,
    penalty: PenaltyLike | None = None,
    max_rate: float | None = None,
    timeout: float | None = None,
) -> Advice:
    """Recommend a threshold for the link in a log. The arguments are as in `replay`; `max_rate` is per ms."""
    link = link_of(trace, timeout)
    scenario, dependence = fit_scenario(link.trace, penalty, max_rate), dependence_of(link.trace)
    size, rng = len(link.trace), np.random.default_rng(0)
    is_long_enough = len(link.trace.round_trips) >= LEAST_REPLIES

    def by_probe(order: Indices) -> ThresholdSearch:
        play = functools.partial(play_by_probe, link, scenario.penalty, order=order)
        return ThresholdSearch(link, play, max_rate)

    by_time = ThresholdSearch(link, functools.partial(play_by_time, link, scenario.penalty), max_rate)
    shuffled = by_probe(rng.permutation(size * math.ceil(_SHUFFLED_PROBES / size)) % size)
    # By time, sparse probes lend their delay to many packets in a row: a dependence that the log lacks.
    is_independent = is_long_enough and not dependence.is_found
    judge = by_probe(np.arange(size)) if is_independent else by_time

    def outcome(threshold: float) -> Outcome:
        parts = (shuffled, WHOLE), (by_time, WHOLE), (judge, HELD_OUT)
        return Outcome(threshold, *(way.totals(threshold).checked().over(part) for way, part in parts))

    zero_wait, baseline = outcome(0.0), judge.least(WHOLE)
    candidate = judge.best(FIRST_HALF, rate_part=WHOLE) if is_long_enough else baseline
    gain, reliable_gain = (None, None)
    if candidate != baseline:
        gain, reliable_gain = _held_out_gain(judge.totals(baseline), judge.totals(candidate), rng)
    is_worth_it, reason = _verdict(is_long_enough, gain, reliable_gain)
    return Advice(
        threshold=candidate if is_worth_it else baseline,
        reason=reason,
        judged_by="probe" if is_independent else "time",
        gain=gain,
        reliable_gain=reliable_gain,
        dependence=dependence,
        timeout=link.timeout,
        scenario=scenario,
        model=outcome(solve(scenario).threshold),
        zero_wait=zero_wait,
        baseline=outcome(baseline),
        candidate=outcome(candidate),
        curve={
            threshold: Halves(totals.over(FIRST_HALF).average_penalty, totals.over(HELD_OUT).average_penalty)
            for threshold, totals in sorted(judge.played.items())
        },
    )


def _held_out_gain(baseline: Totals, candidate: Totals, rng: np.random.Generator) -> tuple[float, float]:
    """The gain and its lower bound, by resampling the stretches of the second half for both alike."""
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


def _verdict(is_long_enough: bool, gain: float | None, reliable_gain: float | None) -> tuple[bool, str]:
    if not is_long_enough:
        return False, f"The log is too short to show a gain: record at least {LEAST_REPLIES} replies."
    if gain is None or reliable_gain is None:
        return False, "No longer wait does better on the first half of the log."
    best = "The best threshold on the first half"
    if gain < LEAST_GAIN:
        change = f"loses {-gain:.1%}" if gain <= -0.001 else f"gains less than {LEAST_GAIN:.0%}"
        return False, f"{best} {change} on the second."
    if reliable_gain <= 0:
        return False, f"{best} gains {gain:.1%} on the second, which may be chance: record a longer log."
    return (
        True,
        f"{best} gains {gain:.1%} on the second, and {reliable_gain:.1%} with {CONFIDENCE:.0%} confidence.",
    )
