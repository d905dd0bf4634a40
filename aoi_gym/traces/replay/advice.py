"""How to pace samples on a measured link: chosen on the first half of its log, and judged on the second."""

import functools
import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aoi_gym.agents.pacing import Pacing
from aoi_gym.checks import labelled, rate_limit
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.formulas import Linear
from aoi_gym.penalties.kinds import PenaltyLike, as_penalty
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.optimum import AccuracyWarning
from aoi_gym.problems.solving import solve
from aoi_gym.traces.dependence import Dependence
from aoi_gym.traces.fit import fit_scenario
from aoi_gym.traces.replay.loop import LoopSearch
from aoi_gym.traces.replay.playback import TraceLike, link_of
from aoi_gym.traces.replay.replayer import ZERO_WAIT, Replayer, Spacing
from aoi_gym.traces.replay.search import RuleSearch
from aoi_gym.traces.replay.totals import FIRST_HALF, HELD_OUT, WHOLE, Replay
from aoi_gym.traces.replay.verdict import NOTHING_HELPED, TOO_SHORT, verdict_on

_SHUFFLED_PROBES = 500_000  # a short log is shuffled many times over, so that the order does not matter
_CURVE_FACTORS = (1.5, 2, 3)  # of the recommended threshold, so that a curve never stops at it


class Halves(NamedTuple):
    """An average penalty on each half of a log."""

    first: float
    second: float


@dataclass(frozen=True)
class RuleScores:
    """The figures of the rule with this `threshold` and `retry`.

    Attributes:
        judged: In a sender that times out, on the whole log, played as `Advice.judged_by` says.
        held_out: The same on the second half.
        replayed: What `replay` gives: by time, with every slow reply awaited.
        promised: As the model assumes: with the probes shuffled, and every slow reply awaited.
    """

    threshold: float
    promised: Replay
    replayed: Replay
    held_out: Replay
    retry: float
    judged: Replay

    @property
    def spacing(self) -> Spacing:
        return Spacing(self.threshold, self.retry)


@dataclass(frozen=True)
class TimingOut:
    """When the recommended rule counts a sample as lost.

    Attributes:
        late_replies: How many in the log took longer than `timeout`.
        result: The recommended rule's figures.
        fallback, fallback_result: Always None.
    """

    timeout: float
    late_replies: int
    result: Replay
    fallback: None = None
    fallback_result: None = None


@dataclass(frozen=True)
class Advice:
    """Times are in milliseconds.

    Attributes:
        threshold: The least time to leave from a delivered sample to the next. 0 is no waiting.
        retry: The least time to leave from a lost sample to the next.
        reason: Why, in words.
        judged_by: "time", or "probe" if the probes show no dependence and so can stand for packets.
        gain: Of `candidate` over `baseline` on the second half, as a fraction. None if there is no candidate.
        reliable_gain: The gain that is reached with 95% confidence.
        timeout: The one given, or else the least that any rule has. See `timing_out` for the one to use.
        scenario: The i.i.d. fit. None if its average penalty is infinite.
        model: The fit's optimal threshold, if there is a fit.
        baseline: Zero-wait if it meets the rate limit, and otherwise the fastest even pacing that does.
        candidate: The best rule on the first half.
        recommended: `candidate` or `baseline`.
        retry_at_once: The least threshold that meets the limit with no wait after a loss.
        timer: A sender that awaits no feedback, at the recommended rule's rate, played as `judged_by` says.
        timer_at_log_rate: The same, at the rate of the log's probes.
        curve: For thresholds within the limit, at the recommended retry, the average penalty on each half.
        needs_independence: Always False, since no such rule is recommended.
        timing_out: The timeout to use.
    """

    threshold: float
    reason: str
    judged_by: str
    gain: float | None
    reliable_gain: float | None
    dependence: Dependence
    timeout: float
    scenario: Scenario | None
    model: RuleScores | None
    zero_wait: RuleScores
    baseline: RuleScores
    candidate: RuleScores
    curve: dict[float, Halves]
    retry: float
    recommended: RuleScores
    retry_at_once: RuleScores
    timer: Replay
    timer_at_log_rate: Replay
    penalty: Penalty
    max_rate: float | None
    needs_independence: bool
    timing_out: TimingOut

    @property
    def agent(self) -> Pacing:
        """The recommended threshold and retry. An agent has no say in the timeout."""
        return Pacing(self.threshold, self.retry, timeout=self.timeout)


def advise(
    trace: TraceLike,
    *,
    penalty: PenaltyLike | None = None,
    max_rate: float | None = None,
    timeout: float | None = None,
) -> Advice:
    """Recommend a threshold, a retry and a timeout for a logged link. A `timeout` that is given is kept.

    `penalty` is as in `replay`, and `max_rate` is per ms. The advice has `threshold`, `retry` and
    `timing_out.timeout` in ms, the `reason`, how it was `judged_by`, and the rule as an `agent`.
    """
    link = link_of(trace, timeout)
    scale = float(link.trace.round_trips.mean())
    checked = labelled("penalty", lambda: Linear(1.0) if penalty is None else as_penalty(penalty, scale))
    return advice_from(LoopSearch(link, checked, rate_limit(max_rate)))


def advice_from(search: LoopSearch) -> Advice:
    fit = _fit(search)
    link, judge, rng = search.link, search.judge, np.random.default_rng(0)
    size = len(link.trace)
    order = rng.permutation(size * math.ceil(_SHUFFLED_PROBES / size)) % size
    shuffled, awaiting = Replayer(link, search.penalty, order), Replayer(link, search.penalty)

    @functools.cache
    def outcome(spacing: Spacing) -> RuleScores:
        return RuleScores(
            threshold=spacing.threshold,
            retry=spacing.retry,
            promised=shuffled.totals(spacing).over(WHOLE),
            replayed=awaiting.totals(spacing).over(WHOLE),
            held_out=judge.totals(spacing).over(HELD_OUT),
            judged=judge.totals(spacing).over(WHOLE),
        )

    baseline = search.baseline()
    judge.totals(baseline).checked()
    candidate = search.best(FIRST_HALF) if search.is_long_enough else baseline
    if candidate == baseline:
        verdict = NOTHING_HELPED if search.is_long_enough else TOO_SHORT
    else:
        verdict = verdict_on(search, baseline, candidate, rng)
    recommended = outcome(candidate if verdict.is_worth_it else baseline)
    timeout = judge.timeout_for(recommended.spacing)
    return Advice(
        threshold=recommended.threshold,
        retry=recommended.retry,
        reason=verdict.reason,
        judged_by=judge.way,
        gain=verdict.gain,
        reliable_gain=verdict.reliable_gain,
        dependence=search.dependence,
        timeout=judge.timeout,
        scenario=fit,
        model=None if fit is None else outcome(Spacing(_model_threshold(fit), 0.0)),
        zero_wait=outcome(ZERO_WAIT),
        baseline=outcome(baseline),
        candidate=outcome(candidate),
        recommended=recommended,
        retry_at_once=outcome(search.least_threshold(retry=0.0)),
        timer=judge.timer(recommended.judged.sampling_rate),
        timer_at_log_rate=judge.timer(size / link.duration),
        curve=_curve(search, recommended.spacing, baseline),
        penalty=search.penalty,
        max_rate=search.max_rate,
        needs_independence=False,
        timing_out=TimingOut(timeout, int((link.trace.round_trips > timeout).sum()), recommended.judged),
    )


def _fit(search: RuleSearch) -> Scenario | None:
    try:
        return fit_scenario(search.link.trace, search.penalty, search.max_rate)
    except ValueError:
        # Runs of losses are unbounded in the model, so an exponential penalty can diverge there alone.
        if search.penalty.growth_rate:
            return None
        raise


def _curve(search: RuleSearch, recommended: Spacing, baseline: Spacing) -> dict[float, Halves]:
    least = baseline if recommended == baseline else search.least_threshold(recommended.retry)
    further = (Spacing(factor * recommended.threshold, recommended.retry) for factor in _CURVE_FACTORS)
    tried = (rule for rule in search.tried if rule.retry == least.retry and rule.threshold > least.threshold)
    return {
        rule.threshold: Halves(
            search.average_penalty(rule, FIRST_HALF), search.average_penalty(rule, HELD_OUT)
        )
        for rule in sorted({least, recommended, *further, *tried})
    }


def _model_threshold(fit: Scenario) -> float:
    """The fit's optimal threshold. Accuracy warnings are hidden, since its score comes from a replay."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return solve(fit).threshold
