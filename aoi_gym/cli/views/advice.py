"""What `aoi-gym trace` prints: the verdict, a short table, and the assumptions."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from aoi_gym.cli.views.trace_scores import in_words, is_age, penalty_text, print_rows, say
from aoi_gym.formatting import number
from aoi_gym.replay.advice import Advice, Outcome
from aoi_gym.replay.comparison import MS_PER_SECOND, Row, is_sparse, row_of
from aoi_gym.replay.replayer import ZERO_WAIT
from aoi_gym.replay.search import breaks_limit
from aoi_gym.replay.totals import Replay
from aoi_gym.replay.verdict import LEAST_GAIN, gain_over
from aoi_gym.traces.trace import Trace

_OUTCOMES = ("recommended", "zero_wait", "model", "baseline", "candidate", "retry_at_once")


def verdict_fields(advice: Advice) -> dict[str, object]:
    return {
        "recommended_threshold_ms": advice.threshold,
        "recommended_retry_ms": advice.retry,
        "reason": advice.reason,
    }


def fields(trace: Trace, advice: Advice) -> dict[str, object]:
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
        "model_threshold_ms": advice.model.threshold,
        "policies": {name: dataclasses.asdict(getattr(advice, name)) for name in _OUTCOMES},
        "timers": {
            name: dataclasses.asdict(timer)
            | {"breaks_rate_limit": _is_over(advice, timer), "wins": _wins(advice, timer)}
            for name, timer in (("same_rate", advice.timer), ("log_rate", advice.timer_at_log_rate))
        },
    }


def print_report(trace: Trace, advice: Advice) -> None:
    print_verdict(advice)
    if winning_timer := _winning_timer(trace, advice):
        print()
        say(winning_timer)
    print()
    print_rows(_rows(advice), "average age (ms)" if is_age(advice.scenario.penalty) else "average penalty")
    print("\nThe log:")
    for fact in _facts(trace):
        say(fact, bullet="- ")
    print("\nAssumptions:")
    for assumption in _assumptions(trace, advice):
        say(assumption, bullet="- ")


def print_verdict(advice: Advice) -> None:
    say(f"Recommendation: {in_words(advice.recommended.spacing)}.")
    measure = "age of the receiver's data" if is_age(advice.scenario.penalty) else "penalty"
    result = f"The average {measure} is then {_amount(advice, advice.recommended.judged)}"
    rivals = [
        ("even pacing" if advice.baseline.threshold else "no waiting", advice.baseline),
        ("a rule that retries at once after a loss", advice.retry_at_once),
    ]
    for name, rival in rivals:
        if (gain := _gain(advice.recommended.judged, over=rival.judged)) >= LEAST_GAIN:
            result += f", {int(100 * gain)}% less than with {name}"  # rounding up could claim 100%
            break
    if max_rate := advice.scenario.max_rate:
        result += f". The rate stays within the limit of {max_rate * MS_PER_SECOND:g} per second"
    say(f"{result}. {advice.reason}")


def _winning_timer(trace: Trace, advice: Advice) -> str | None:
    timers = {"the same rate": advice.timer, "the log's own rate": advice.timer_at_log_rate}
    for rate, timer in timers.items():
        if _wins(advice, timer):
            halves = ", and that a round trip is half out and half back" if _is_halved(trace) else ""
            return (
                "That is the advice for a sender that awaits feedback. If yours need not, "
                f"a timer at {rate} (one sample every {number(1 / timer.sampling_rate)} ms) does better: "
                f"{_amount(advice, timer)}, or {_gain(timer, over=advice.recommended.judged):.0%} less. "
                f"This assumes that samples in flight together do not slow each other{halves}."
            )
    return None


def _rows(advice: Advice) -> list[Row]:
    """The recommendation, the plainer rules that it was preferred to, and the timers."""
    shown: dict[str, Outcome] = {"recommended": advice.recommended}
    if advice.baseline.spacing not in (ZERO_WAIT, advice.recommended.spacing):
        shown["even pacing"] = advice.baseline
    if advice.baseline.threshold and _is_worse(advice, advice.retry_at_once):
        shown["retry at once"] = advice.retry_at_once
    if advice.recommended.spacing != ZERO_WAIT:
        shown["no waiting"] = advice.zero_wait
    rows = [
        row_of(name, rule.spacing, rule.judged, _is_over(advice, rule.judged)) for name, rule in shown.items()
    ]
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
    yield "A rule sends one sample at a time and awaits its acknowledgement (ACK). A timer awaits nothing."
    if trace.lost.any():
        yield f"A loss is noticed after {number(advice.timeout)} ms (--timeout), but a slow reply is awaited."
    if advice.judged_by == "probe":
        yield "The probes show no bursts, so each sample meets the next probe's fate (replay by probe)."
        if advice.recommended != advice.baseline and is_sparse(trace):
            yield (
                "Samples sent back to back are as independent as the probes, which a log this sparse cannot "
                "show. To confirm it, probe about once per round trip."
            )
        if advice.baseline.threshold and is_sparse(trace):
            yield "The limit is met with room to spare, in case a probe's fate lasts until the next."
        return
    kinds = ["slow probes"] * dependence.slow_probes_cluster + ["losses"] * dependence.losses_cluster
    cause = (
        f"Here {' and '.join(kinds)} come in bursts" if kinds else "The log is too short to rule out bursts"
    )
    yield f"{cause}, so each sample meets the fate of the last probe sent before it (replay by time)."
    if is_sparse(trace):
        yield (
            f"The link holds still for the {number(trace.duration / len(trace))} ms between probes. "
            "If it does not, waiting may gain more than this log can show."
        )
    if kinds and _is_worse(advice, advice.model):
        yield (
            f"A model without bursts would choose {number(advice.model.threshold)} ms after an ACK "
            f"and no wait after a loss. On this log that is worse: {_amount(advice, advice.model.judged)}."
        )


def _amount(advice: Advice, result: Replay) -> str:
    return penalty_text(result.average_penalty) + " ms" * is_age(advice.scenario.penalty)


def _gain(result: Replay, over: Replay) -> float:
    return gain_over(over.average_penalty, result.average_penalty)


def _is_worse(advice: Advice, rival: Outcome) -> bool:
    return _gain(advice.recommended.judged, over=rival.judged) >= LEAST_GAIN


def _is_over(advice: Advice, result: Replay) -> bool:
    return breaks_limit(result.sampling_rate, advice.scenario.max_rate)


def _wins(advice: Advice, timer: Replay) -> bool:
    return not _is_over(advice, timer) and _gain(timer, over=advice.recommended.judged) >= LEAST_GAIN


def _is_halved(trace: Trace) -> bool:
    return np.array_equal(trace.forward, trace.backward)
