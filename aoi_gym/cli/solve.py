"""Print the exact optimum of a scenario: in words, and then as `solve` returns it."""

import argparse
import dataclasses
import math

import numpy as np

from aoi_gym.cli import options
from aoi_gym.cli.output import print_json, print_table
from aoi_gym.problems.optimum import Optimum
from aoi_gym.problems.solving import optimum_of
from aoi_gym.scoring.comparison import EXACT_RATE_TOLERANCE, breaks_limit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> int:
    optimum = optimum_of(scenario := options.chosen_scenario(args))
    fields = dataclasses.asdict(optimum.solution)
    if args.json:
        options.name_inherited(args, scenario)
        print_json(fields)
        return 0
    words, table = optimum.describe()
    print(words, _gain(optimum), "", sep="\n")
    if table:
        print_table(table)
        print()
    options.name_inherited(args, scenario)
    shown = {
        name: " ".join(f"{each:.{7 if np.ndim(value) == 0 else 4}g}" for each in np.ravel(value))
        for name, value in fields.items()
    }
    if "zero_wait_optimal" in fields:
        shown["zero_wait_optimal"] = "yes" if fields["zero_wait_optimal"] else "no"
    shown["error_estimate"] = f"{fields['error_estimate']:.1e}"
    print_table(list(shown.items()))
    return 0


def _gain(optimum: Optimum) -> str:
    best, zero_wait = optimum.solution, optimum.zero_wait_performance
    average, saved = (
        f"The average penalty is {best.average_penalty:.6g}",
        zero_wait.average_penalty - best.average_penalty,
    )
    if breaks_limit(optimum.scenario, zero_wait.sampling_rate, EXACT_RATE_TOLERANCE):
        return f"{average}. Zero-wait is no rival here, since it breaks the rate limit."
    if saved <= best.error_estimate + zero_wait.error_estimate:
        return f"{average}, the same as zero-wait's."
    if math.isinf(saved):
        return f"{average}, and zero-wait's is infinite."
    share = f"{100 * saved / zero_wait.average_penalty:.3g}%" if best.average_penalty >= 0 else f"{saved:.4g}"
    return f"{average}, which is {share} less than zero-wait's {zero_wait.average_penalty:.6g}."
