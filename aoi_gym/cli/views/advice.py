"""What `aoi-gym trace` prints: the verdict, a short table, and the assumptions."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from aoi_gym.cli.views.trace_scores import print_rows, say
from aoi_gym.cli.views.verdict import amount, is_better, print_verdict, saving, verdict_fields
from aoi_gym.formatting import number
from aoi_gym.traces.dependence import is_sparse
from aoi_gym.traces.replay.advice import Advice, RuleScores
from aoi_gym.traces.replay.comparison import MS_PER_SECOND, Comparison, Row, row_of
from aoi_gym.traces.replay.replayer import ZERO_WAIT, Spacing
from aoi_gym.traces.replay.search import breaks_limit
from aoi_gym.traces.replay.totals import Replay
from aoi_gym.traces.trace import Trace

_OUTCOMES = ("recommended", "zero_wait", "model", "baseline", "candidate", "retry_at_once")


def fields(trace: Trace, advice: Advice) -> dict[str, object]:
    rules = {name: getattr(advice, name) for name in _OUTCOMES}
    return {
        **verdict_fields(advice),
        "held_out_gain": advice.gain,
        "reliable_gain": advice.reliable_gain,
        "judged_by": advice.judged_by,
        "probes": len(trace),
        "lost": int(trace.lost.sum()),
        "mean_rtt_ms": float(trace.round_trips.mean()),
        "median_rtt_ms": float(np.median(trace.round_trips)),
        "max_rtt_ms": float(trace.round_trips.max()),
        "duration_ms": trace.duration,
        "timeout_ms": advice.timeout,
        "notes": trace.notes,
        "dependence": dataclasses.asdict(advice.dependence),
        "model_threshold_ms": advice.model and advice.model.threshold,
        "policies": {name: rule and dataclasses.asdict(rule) for name, rule in rules.items()},
        "timers": {
            name: dataclasses.asdict(timer)
            | {"breaks_rate_limit": _is_over(advice, timer), "wins": _wins(advice, timer)}
            for name, timer in (("same_rate", advice.timer), ("log_rate", advice.timer_at_log_rate))
        },
    }


def print_report(comparison: Comparison, advice: Advice) -> None:
    trace = comparison.search.link.trace
    print_verdict(advice)
    if winning_timer := _winning_timer(trace, advice):
        print()
        say(winning_timer)
    print()
    print_rows(_rows(comparison, advice), advice.max_rate, advice.penalty)
    print("\nThe log:")
    for fact in _facts(trace):
        say(fact, bullet="- ")
    print("\nAssumptions:")
    for assumption in _assumptions(trace, advice):
        say(assumption, bullet="- ")


def _winning_timer(trace: Trace, advice: Advice) -> str | None:
    timers = {"the same rate": advice.timer, "the log's own rate": advice.timer_at_log_rate}
    for rate, timer in timers.items():
        if _wins(advice, timer):
            halves = ", and that a round trip is half out and half back" if _is_halved(trace) else ""
            return (
                "That is the advice for a sender that awaits feedback. If yours need not, "
                f"a timer at {rate} (one sample every {number(1 / timer.sampling_rate)} ms) does better: "
                f"{amount(advice, timer)}, {saving(timer, over=advice.recommended.judged)} with the rule. "
                f"This assumes that samples in flight together do not slow each other{halves}."
            )
    return None


def shown_rules(advice: Advice) -> dict[str, Spacing]:
    """The recommendation, and the simpler rules that it was preferred to."""
    shown = {"recommended": advice.recommended.spacing}
    if advice.baseline.spacing not in (ZERO_WAIT, advice.recommended.spacing):
        shown["even pacing"] = advice.baseline.spacing
    if advice.baseline.threshold and _is_worse(advice, advice.retry_at_once):
        shown["retry at once"] = advice.retry_at_once.spacing
    if advice.recommended.spacing != ZERO_WAIT:
        shown["zero-wait"] = ZERO_WAIT
    return shown


def _rows(comparison: Comparison, advice: Advice) -> list[Row]:
    rows = [comparison.rule_row(*entry) for entry in shown_rules(advice).items()]
    timers = {"timer, same rate": advice.timer, "timer, log's rate": advice.timer_at_log_rate}
    return rows + [row_of(name, None, timer, _is_over(advice, timer)) for name, timer in timers.items()]


def _facts(trace: Trace) -> Iterator[str]:
    trips, lost = trace.round_trips, int(trace.lost.sum())
    seconds = number(trace.duration / MS_PER_SECOND)
    yield f"{len(trace):,} probes over {seconds} s, {lost:,} lost ({lost / len(trace):.1%})."
    yield (
        f"Round trip: mean {number(trips.mean())} ms, median {number(np.median(trips))} ms, "
        f"longest {number(trips.max())} ms."
    )
    yield from trace.notes


def _assumptions(trace: Trace, advice: Advice) -> Iterator[str]:
    dependence = advice.dependence
    yield "A rule awaits each acknowledgement (ACK) until its timeout. A timer awaits nothing."
    if advice.timing_out.late_replies:
        yield "A sample with a late ACK still arrives, and samples in flight do not slow each other."
    if advice.model is None:
        yield (
            "The figures are rough, as they turn on the longest runs of losses. "
            "With independent losses, this penalty's average would be infinite."
        )
    if advice.judged_by == "probe":
        yield "The probes show no bursts, so each sample meets the next probe's fate (replay by probe)."
        return
    kinds = ["slow probes"] * dependence.slow_probes_cluster + ["losses"] * dependence.losses_cluster
    cause = (
        f"Here {' and '.join(kinds)} come in bursts" if kinds else "The log is too short to rule out bursts"
    )
    yield f"{cause}, so each sample meets the fate of the last probe sent before it (replay by time)."
    if kinds and trace.lost.any() and not dependence.losses_cluster:
        yield "Losses do not come in bursts, so each one strikes a single sample."
    if is_sparse(trace):
        yield (
            f"The link holds still for the {number(trace.duration / len(trace))} ms between probes. "
            "If it does not, waiting may gain more than this log can show."
        )
    if kinds and advice.model and _is_worse(advice, advice.model):
        yield (
            f"A model without bursts would choose {number(advice.model.threshold)} ms after an ACK "
            f"and no wait after a loss. On this log that is worse: {amount(advice, advice.model.judged)}."
        )


def _is_worse(advice: Advice, rival: RuleScores) -> bool:
    return is_better(advice.recommended.judged, than=rival.judged)


def _is_over(advice: Advice, result: Replay) -> bool:
    return breaks_limit(result.sampling_rate, advice.max_rate)


def _wins(advice: Advice, timer: Replay) -> bool:
    return not _is_over(advice, timer) and is_better(timer, than=advice.recommended.judged)


def _is_halved(trace: Trace) -> bool:
    return np.array_equal(trace.forward, trace.backward)
