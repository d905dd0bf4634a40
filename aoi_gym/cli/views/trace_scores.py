"""The table of policies on a log. No optimum is known there, so it holds no gaps."""

import argparse
from collections.abc import Mapping
from typing import Any

from aoi_gym.cli import log_options
from aoi_gym.cli.output import print_json, print_table
from aoi_gym.formatting import number
from aoi_gym.model.catalogue import load_scenario
from aoi_gym.replay.comparison import MS_PER_SECOND, Comparison, fitted_with
from aoi_gym.replay.totals import WHOLE
from aoi_gym.solver.optimum import solve


def compare(args: argparse.Namespace) -> int:
    link = log_options.read_link(args)
    scenario = fitted_with(link, None if args.scenario is None else load_scenario(args.scenario))
    comparison = Comparison(link, scenario, WHOLE)
    rows = [comparison.threshold_row("i.i.d. model's threshold", solve(scenario).threshold)]
    rows += [comparison.threshold_row(f"threshold {value:g}", value) for value in args.threshold]
    show(comparison.report(rows), args.json)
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
