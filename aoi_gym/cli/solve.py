"""Print the exact optimum of a scenario."""

import argparse
import dataclasses

import numpy as np

from aoi_gym.cli import options
from aoi_gym.cli.output import print_json, print_table
from aoi_gym.problems.solving import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> int:
    fields = dataclasses.asdict(solve(options.scenario_of(args)))
    if args.json:
        print_json(fields)
        return 0
    shown = {
        name: " ".join(f"{each:.{7 if np.ndim(value) == 0 else 4}g}" for each in np.ravel(value))
        for name, value in fields.items()
    }
    if "zero_wait_optimal" in fields:
        shown["zero_wait_optimal"] = "yes" if fields["zero_wait_optimal"] else "no"
    shown["error_estimate"] = f"{fields['error_estimate']:.1e}"
    print_table(list(shown.items()))
    return 0
