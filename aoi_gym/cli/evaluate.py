"""Score a saved policy against the optimum, or on a log."""

import argparse
import dataclasses
import warnings
from pathlib import Path

from aoi_gym.agents.saving import load
from aoi_gym.cli import log_options, options
from aoi_gym.cli.output import print_json
from aoi_gym.cli.views import scores, trace_runs
from aoi_gym.scoring import comparison
from aoi_gym.scoring.evaluation import evaluate
from aoi_gym.train import record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run_dir", type=Path, metavar="RUN_DIR", help="a folder written by `aoi-gym train`")
    options.add_scenario(parser, if_absent="the run's own")
    log_options.add_trace(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")


def run(args: argparse.Namespace) -> int:
    agent = load(args.run_dir)
    if log_options.uses_trace(args):
        return trace_runs.evaluate(args, agent)
    if trace_runs.was_trained_on_trace(args.run_dir):
        if args.scenario is None:
            if options.overrides(args):
                raise ValueError(f"{args.run_dir} learned on a log: add --trace FILE, or --scenario")
            return trace_runs.show_saved(args)
        warnings.warn(
            "this run learned on a log: a gap on a scenario says nothing of that link", stacklevel=1
        )
    scenario = options.scenario_of(args, lambda: record.scenario_of(args.run_dir))
    evaluation = dataclasses.asdict(evaluate(agent, scenario, args.seed))
    rows = comparison.rows_around(comparison.learned_row("saved policy", scenario, evaluation), scenario)
    if args.json:
        print_json(evaluation | {"policies": rows})
    else:
        scores.print_rows(rows, scenario)
        scores.print_shape(evaluation, scenario)
    return 0
