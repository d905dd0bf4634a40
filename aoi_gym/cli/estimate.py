"""Simulate a source and its remote Kalman filter, and draw signal, estimate and error."""

import argparse
from pathlib import Path

from aoi_gym.agents.base import Agent
from aoi_gym.agents.saving import load
from aoi_gym.agents.thresholds import NAMED_AGENTS, Oracle, Threshold
from aoi_gym.checks import one_of
from aoi_gym.cli import options
from aoi_gym.cli.output import print_json, print_table
from aoi_gym.estimation.simulation import simulate_estimation, without_memory
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.solving import solution_of, threshold_performance
from aoi_gym.scoring.evaluation import evaluate
from aoi_gym.train import record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, if_absent="estimation, or a run's own")
    parser.add_argument("--agent", default="oracle", help="oracle (the default), zero-wait, or a run folder")
    parser.add_argument("--duration", type=float, help="the time simulated (default: 2,000 mean round trips)")
    parser.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("figures/estimation.png"),
        metavar="FILE",
        help="the figure: .png, .pdf or .svg (default: figures/estimation.png)",
    )


def run(args: argparse.Namespace) -> int:
    from aoi_gym.plots.estimation import draw_estimation

    options.check_figure("--out", args.out)
    agent, scenario = _agent_and_scenario(args)
    path = simulate_estimation(agent, scenario, duration=args.duration, seed=args.seed)
    measured = float(path.squared_error.mean())
    long_run, is_exact = _long_run_error(agent, scenario, args.seed)
    options.make_room_for(args.out)
    draw_estimation(path, scenario, args.out)
    if args.json:
        fields = {"measured_mse": measured, "long_run_mse": long_run, "long_run_is_exact": is_exact}
        print_json({"agent": args.agent, **fields, "figure": str(args.out)})
        return 0
    how, digits = ("exact", 6) if is_exact else ("estimated", 3)
    print(f"Mean squared error under {args.agent}:")
    print_table(
        [
            [f"  measured on one sample path (seed {args.seed})", f"{measured:.3g}"],
            [f"  in the long run ({how})", f"{long_run:.{digits}g}"],
        ]
    )
    print("One path is noisy, above all with heavy-tailed delays: compare agents by the long run.")
    print(f"Figure: {args.out}")
    return 0


def _agent_and_scenario(args: argparse.Namespace) -> tuple[Agent, Scenario]:
    name = args.agent
    if name not in NAMED_AGENTS and Path(name).exists():
        return load(name), without_memory(options.scenario_of(args, lambda: record.scenario_of(Path(name))))
    try:
        build = NAMED_AGENTS[one_of("agent", name, NAMED_AGENTS)]
    except ValueError as error:
        raise ValueError(f"{error}, or give a run folder that exists") from None
    scenario = without_memory(options.scenario_of(args, lambda: "estimation"))
    return build(scenario), scenario


def _long_run_error(agent: Agent, scenario: Scenario, seed: int) -> tuple[float, bool]:
    """The agent's average penalty, and whether it is exact, as it is for a threshold."""
    if not isinstance(agent, Threshold):
        return evaluate(agent, scenario, seed).average_penalty, False
    if isinstance(agent, Oracle):
        return solution_of(scenario).average_penalty, True
    return threshold_performance(scenario, agent.threshold).average_penalty, True
