"""Score a saved policy against the optimum, or on a log."""

import argparse
import dataclasses
import warnings
from pathlib import Path

from aoi_gym.agents.base import Agent
from aoi_gym.agents.saving import load
from aoi_gym.agents.thresholds import NAMED_AGENTS
from aoi_gym.cli import log_options, options
from aoi_gym.cli.output import print_json
from aoi_gym.cli.views import scores, trace_runs
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.scoring import comparison
from aoi_gym.scoring.ages import QUANTILES, age_statistics
from aoi_gym.scoring.evaluation import evaluate
from aoi_gym.train import record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "run_dir",
        type=Path,
        metavar="RUN_DIR",
        help="a folder written by `aoi-gym train`, or oracle or zero-wait",
    )
    options.add_scenario(parser, if_absent="the run's own, or default")
    log_options.add_trace(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")
    parser.add_argument("--steps", type=int, help="simulated for the age's statistics (default: a million)")
    parser.add_argument("--deadline", type=float, metavar="AGE", help="also give the share of time above it")
    parser.add_argument(
        "--quantiles", type=float, nargs="+", metavar="SHARE", help="of the age (default: 0.5 0.9 0.99)"
    )


def run(args: argparse.Namespace) -> int:
    if (name := str(args.run_dir)) in NAMED_AGENTS and not args.run_dir.exists():
        if log_options.uses_trace(args):
            raise ValueError("on a log, evaluate takes a run folder: for fixed rules, use compare --trace")
        scenario = options.scenario_of(args)
        return _score(NAMED_AGENTS[name](scenario), scenario, args, is_saved=False)
    agent, learned_on_log = load(args.run_dir), trace_runs.was_trained_on_trace(args.run_dir)
    is_on_log = args.trace or (learned_on_log and args.scenario is None)
    if is_on_log and (args.deadline is not None or args.quantiles or args.steps):
        raise ValueError("the age's statistics need a scenario: on a log, use --penalty deadline:AGE")
    if log_options.uses_trace(args):
        return trace_runs.evaluate(args, agent)
    if learned_on_log:
        if args.scenario is None:
            if options.overrides(args):
                raise ValueError(f"{args.run_dir} learned on a log: add --trace FILE, or --scenario")
            return trace_runs.show_saved(args)
        warnings.warn(
            "this run learned on a log: a gap on a scenario says nothing of that link", stacklevel=1
        )
    scenario = options.scenario_of(args, lambda: record.scenario_of(args.run_dir))
    return _score(agent, scenario, args, is_saved=True)


def _score(agent: Agent, scenario: BaseScenario, args: argparse.Namespace, is_saved: bool) -> int:
    quantiles = args.quantiles or QUANTILES
    ages = age_statistics(
        agent, scenario, args.seed, quantiles=quantiles, deadline=args.deadline, steps=args.steps
    )
    evaluation = dataclasses.asdict(evaluate(agent, scenario, args.seed))
    rows = comparison.rows_around(comparison.learned_row("saved policy", scenario, evaluation), scenario)
    rows = [row for row in rows if is_saved or row["is_exact"]]  # a named agent has an exact row
    if args.json:
        print_json(evaluation | {"policies": rows, "age": dataclasses.asdict(ages)})
    else:
        scores.print_rows(rows, scenario)
        if is_saved:
            scores.print_shape(evaluation, scenario)
        print(f"\nThe age under {'the saved policy' if is_saved else args.run_dir}, simulated:")
        scores.print_ages(ages, args.deadline)
    return 0
