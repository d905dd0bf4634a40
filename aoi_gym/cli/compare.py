"""Compare the oracle with zero-wait and the paper's rival policies, or fixed thresholds on a log."""

import argparse

from aoi_gym.agents import comparison
from aoi_gym.agents.thresholds import RIVALS
from aoi_gym.cli import compare_on_log, log_options, options
from aoi_gym.cli.output import print_json
from aoi_gym.cli.views import scores
from aoi_gym.model.catalogue import load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    log_options.add_trace(parser)
    parser.add_argument("--threshold", type=float, action="append", default=[], help="add a fixed threshold")
    compare_on_log.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if compare_on_log.is_asked_for(args):
        return compare_on_log.run(args)
    scenario = load_scenario(options.scenario_name(args))
    rows = [comparison.oracle_row(scenario), comparison.exact_row("zero-wait", scenario, 0.0)]
    for name, rival in RIVALS.items():
        agent = rival(scenario)
        rows.append(
            comparison.exact_row(name, scenario, agent.threshold, agent.threshold_max, agent.mix_probability)
        )
    rows += [comparison.exact_row(f"threshold {value:g}", scenario, value) for value in args.threshold]
    if args.json:
        print_json({"policies": rows})
    else:
        scores.print_rows(rows, scenario)
    return 0
