"""Compare the oracle with zero-wait and the paper's rival policies, or fixed thresholds on a log."""

import argparse

from aoi_gym.cli import compare_curves, compare_on_log, log_options, options
from aoi_gym.cli.output import print_json
from aoi_gym.cli.views import scores
from aoi_gym.scoring import comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    log_options.add_trace(parser)
    parser.add_argument("--threshold", type=float, action="append", default=[], help="add a fixed threshold")
    compare_curves.add_arguments(parser)
    compare_on_log.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    varies = compare_curves.is_asked_for(args)
    if compare_on_log.is_asked_for(args):
        if varies:
            raise ValueError(
                "--vary changes a scenario, and a log is none: fit one with `aoi-gym trace --save-scenario`"
            )
        return compare_on_log.run(args)
    if varies:
        return compare_curves.run(args)
    scenario = options.scenario_of(args)
    rows = comparison.rival_rows(scenario, args.threshold)
    if args.json:
        print_json({"policies": rows})
    else:
        scores.print_rows(rows, scenario)
    return 0
