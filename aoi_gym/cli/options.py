"""Arguments that several commands share."""

import argparse

from aoi_gym.model.catalogue import SCENARIOS


def add_scenario(parser: argparse.ArgumentParser, if_absent: str = "default") -> None:
    parser.add_argument(
        "--scenario",
        metavar="NAME_OR_FILE",
        help=f"a TOML or JSON file, or one of {', '.join(SCENARIOS)} (if left out: {if_absent})",
    )


def scenario_name(args: argparse.Namespace) -> str:
    return "default" if args.scenario is None else args.scenario
