"""The table of policies on a log. No optimum is known there, so it holds no gaps."""

import argparse
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from aoi_gym.agents.by_time import play_by_time
from aoi_gym.agents.replay import rule_of
from aoi_gym.agents.tally import WHOLE, Replay
from aoi_gym.agents.threshold_search import ThresholdSearch
from aoi_gym.cli import options
from aoi_gym.cli.output import print_json, print_table
from aoi_gym.cli.scores import RATE_TOLERANCE
from aoi_gym.model.catalogue import load_scenario
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.optimum import solve
from aoi_gym.traces.fit import fit_scenario
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.trace import Trace

MS_PER_SECOND = 1000
_SPARSE = 2  # round trips between probes, from which several packets in a row meet the same probe


def is_sparse(trace: Trace) -> bool:
    return bool(trace.duration / len(trace) > _SPARSE * np.median(trace.round_trips))


def fitted_with(link: TraceLink, given: Scenario | None) -> Scenario:
    """The log's fit, with the penalty and the rate limit of `given`."""
    return fit_scenario(link.trace, *(() if given is None else (given.penalty, given.max_rate)))


class Scoreboard:
    """Policies replayed by time, and scored on one part of the log."""

    def __init__(self, link: TraceLink, scenario: Scenario, part: slice):
        self.link, self._max_rate, self.part = link, scenario.max_rate, part
        self._play = functools.partial(play_by_time, link, scenario.penalty)
        self.thresholds = ThresholdSearch(link, self._play, scenario.max_rate)

    def threshold_row(self, name: str, threshold: float) -> dict[str, Any]:
        result = self.thresholds.tally(threshold).checked().over(self.part)
        return _row(name, threshold, result, not self.thresholds.meets_limit(threshold, self.part))

    def agent_row(self, name: str, agent: Any) -> dict[str, Any]:
        result = self._play(rule_of(agent)).checked().over(self.part)
        return _row(name, None, result, result.sampling_rate > (self._max_rate or math.inf) * RATE_TOLERANCE)

    def report(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        """`rows` beside zero-wait and the threshold that is best, in hindsight, on the same part."""
        best = self.thresholds.best(self.part, self.part)
        rows = [*rows, self.threshold_row("zero-wait", 0.0), self.threshold_row("best fixed threshold", best)]
        return {
            "judged_on": "whole log" if self.part == WHOLE else "second half",
            "probes": len(self.link.trace),
            "is_sparse": is_sparse(self.link.trace),
            "timeout_ms": self.link.timeout,
            "max_rate": self._max_rate,
            "policies": rows,
        }


def compare(args: argparse.Namespace) -> int:
    link = options.read_link(args)
    scenario = fitted_with(link, None if args.scenario is None else load_scenario(args.scenario))
    board = Scoreboard(link, scenario, WHOLE)
    rows = [board.threshold_row("i.i.d. model's threshold", solve(scenario).threshold)]
    rows += [board.threshold_row(f"threshold {value:g}", value) for value in args.threshold]
    show(board.report(rows), args.json)
    return 0


def show(report: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(report)
        return
    print(
        f"Replayed by time on the {report['judged_on']}, with a timeout of {number(report['timeout_ms'])} ms."
    )
    table = [["policy", "threshold (ms)", "average penalty", "samples/s", ""]]
    for row in report["policies"]:
        figures = row["threshold"], row["average_penalty"], row["sampling_rate"] * MS_PER_SECOND
        table.append(
            [row["policy"], *map(number, figures), "breaks the rate limit" * row["breaks_rate_limit"]]
        )
    print_table(table)
    if report["is_sparse"]:
        print("Probes are sparse, so packets in a row share one's fate. That counts against waiting.")
    if report["max_rate"]:
        print(f"The rate limit is {report['max_rate'] * MS_PER_SECOND:g} samples/s.")
    print(
        "A log has no exact optimum. The best threshold is chosen in hindsight: `aoi-gym trace` gives advice."
    )


def number(value: float | None) -> str:
    if value is None or math.isinf(value):
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def _row(name: str, threshold: float | None, result: Replay, breaks_limit: bool) -> dict[str, Any]:
    return {
        "policy": name,
        "threshold": threshold,
        "average_penalty": result.average_penalty,
        "sampling_rate": result.sampling_rate,
        "breaks_rate_limit": breaks_limit,
    }
