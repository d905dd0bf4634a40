"""The arguments that choose a scenario."""

import argparse
from pathlib import Path

from aoi_gym.model.catalogue import SCENARIOS, load_scenario
from aoi_gym.model.scenario import Scenario
from aoi_gym.train.run import scenario_of


def add_scenario(parser: argparse.ArgumentParser, if_absent: str = "default") -> None:
    parser.add_argument(
        "--scenario",
        metavar="NAME_OR_FILE",
        help=f"a TOML or JSON file, or one of {', '.join(SCENARIOS)} (if left out: {if_absent})",
    )


def scenario_name(args: argparse.Namespace) -> str:
    return "default" if args.scenario is None else args.scenario


def scenario_for_run(run_dir: Path, name: str | None) -> Scenario:
    return scenario_of(run_dir) if name is None else load_scenario(name)
