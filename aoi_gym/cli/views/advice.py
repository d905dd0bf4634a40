"""What `aoi-gym trace` prints."""

import dataclasses
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from aoi_gym.cli.output import print_table
from aoi_gym.formatting import number
from aoi_gym.model.formula_penalties import Linear
from aoi_gym.replay.advice import Advice, Outcome
from aoi_gym.replay.comparison import MS_PER_SECOND, is_sparse
from aoi_gym.traces.dependence import Dependence
from aoi_gym.traces.fit import directions_move_together
from aoi_gym.traces.trace import Trace


def fields(trace: Trace, advice: Advice) -> dict[str, Any]:
    return {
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
        "recommended_threshold_ms": advice.threshold,
        "reason": advice.reason,
        "judged_by": advice.judged_by,
        "held_out_gain": advice.gain,
        "reliable_gain": advice.reliable_gain,
        "policies": {
            name: dataclasses.asdict(getattr(advice, name))
            for name in ("zero_wait", "model", "baseline", "candidate")
        },
    }


def print_report(trace: Trace, advice: Advice, scenario_file: Path | None, figure: Path | None) -> None:
    _print_log(trace, advice)
    print()
    _print_dependence(trace, advice)
    print()
    _print_outcomes(advice)
    print()
    _say(f"Recommendation: {_recommendation(advice)}. {advice.reason}")
    if advice.judged_by == "probe" and advice.threshold > advice.baseline.threshold and is_sparse(trace):
        _say(
            "This assumes that packets sent back to back are as independent as the probes, which a log "
            "this sparse cannot show. To confirm it, probe about once per round trip."
        )
    if advice.baseline.threshold * (advice.scenario.max_rate or 0) > 2:
        _say("Retries after losses use up most of the rate limit: a longer --timeout would leave more.")
    if scenario_file:
        print(f"Scenario: {scenario_file}")
        if directions_move_together(trace):
            _say(
                "It keeps each round trip whole, nearly all of it forward, so its ages run higher than these."
            )
    if figure:
        print(f"Figure: {figure}")


def _print_log(trace: Trace, advice: Advice) -> None:
    trips, lost = trace.round_trips, int(trace.lost.sum())
    print(
        f"{len(trace):,} probes over {number(trace.duration / MS_PER_SECOND)} s, "
        f"{lost:,} lost ({lost / len(trace):.1%})."
    )
    print(
        f"Round trip: mean {number(trips.mean())} ms, median {number(np.median(trips))} ms, "
        f"longest {number(trips.max())} ms."
    )
    timeout = [f"A loss is noticed after {number(advice.timeout)} ms (--timeout)."] if lost else []
    for note in (*trace.notes, *timeout):
        print(f"  {note}")


def _print_dependence(trace: Trace, advice: Advice) -> None:
    dependence = advice.dependence
    if dependence.delay_correlation is not None:
        print(f"Correlation of one round trip with the next: {dependence.delay_correlation:.2f} (i.i.d.: 0).")
    if dependence.loss_after_loss is not None:
        print(
            f"Losses followed by another: {dependence.loss_after_loss:.1%} (i.i.d.: {trace.lost.mean():.1%})."
        )
    if advice.judged_by == "probe":
        _say("The probes show no dependence, so thresholds are judged by probe: one probe for each packet.")
    elif dependence.is_found:
        _say(
            f"The link is not i.i.d.: {_clustered(dependence)} come in bursts. Thresholds are judged by time."
        )
    else:
        _say("The log is too short to tell whether the link is i.i.d.")
    if is_sparse(trace):
        _say(
            f"Probes are {number(trace.duration / len(trace))} ms apart, so replay by time gives one probe's "
            "fate to several packets in a row. That counts against waiting."
        )


def _print_outcomes(advice: Advice) -> None:
    outcomes: dict[str, Outcome] = {"zero-wait": advice.zero_wait, "model's threshold": advice.model}
    if advice.baseline.threshold:
        outcomes["least wait within the limit"] = advice.baseline
    if advice.candidate != advice.baseline:
        outcomes["best on the first half"] = advice.candidate
    what = "Average age in ms" if advice.scenario.penalty == Linear(1.0) else "Average penalty"
    by_probe = advice.judged_by == "probe"
    table = [
        [what, "threshold", "promised", "replayed", "second half", "samples/s"],
        [
            "",
            "(ms)",
            "if i.i.d.",
            "by time",
            f"by {advice.judged_by}",
            "if i.i.d." if by_probe else "by time",
        ],
    ]
    for name, outcome in outcomes.items():
        penalties = (way.average_penalty for way in (outcome.promised, outcome.replayed, outcome.held_out))
        rate = (outcome.promised if by_probe else outcome.replayed).sampling_rate * MS_PER_SECOND
        table.append([name, *map(number, (outcome.threshold, *penalties, rate))])
    print_table(table)
    if advice.scenario.max_rate:
        print(f"The rate limit is {advice.scenario.max_rate * MS_PER_SECOND:g} samples/s.")


def _recommendation(advice: Advice) -> str:
    if not advice.threshold:
        return "do not wait"
    rule = f"after an ACK, wait until the age is {number(advice.threshold)} ms"
    is_forced = advice.threshold == advice.baseline.threshold
    return f"wait only as the rate limit requires: {rule}" if is_forced else rule


def _clustered(dependence: Dependence) -> str:
    kinds = ["slow probes"] * dependence.slow_probes_cluster + ["losses"] * dependence.losses_cluster
    return " and ".join(kinds)


def _say(text: str) -> None:
    print(textwrap.fill(text, 110))
