"""`compare --vary`: the optimum and the rival rules against one parameter."""

import argparse
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from aoi_gym.checks import labelled
from aoi_gym.cli import options
from aoi_gym.cli.output import print_json, print_table, write_csv
from aoi_gym.cli.views import scores
from aoi_gym.numerics.types import Array
from aoi_gym.problems.catalogue import kind_flags
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.varying import full_name, varied
from aoi_gym.progress import progress_bar
from aoi_gym.scoring.comparison import Row, rival_rows

_FORMS = "loss=0:0.9:10 for ten values from 0 to 0.9, or battery.capacity=1,2,4,8"
_MOST_VALUES = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("against one parameter")
    group.add_argument(
        "--vary",
        action="append",
        metavar="NAME=VALUES",
        help=f"any number of the scenario, by its keys in a file, such as forward.sigma; write {_FORMS}",
    )
    group.add_argument("--figure", type=Path, metavar="FILE", help="draw the curves: .png, .pdf or .svg")
    group.add_argument("--labels", nargs=2, metavar=("X", "Y"), help="of its axes, with any $maths$")
    group.add_argument("--csv", type=Path, metavar="FILE", help="write their numbers")


def is_asked_for(args: argparse.Namespace) -> bool:
    if args.vary is None:
        if args.figure or args.csv or args.labels:
            raise ValueError(f"--figure, --labels and --csv need a parameter: add --vary, such as {_FORMS}")
        return False
    if len(args.vary) > 1:
        raise ValueError("--vary takes one parameter: run the command once for each")
    return True


def run(args: argparse.Namespace) -> int:
    typed, values = labelled("--vary", lambda: _parse(args.vary[0]))
    if args.figure:
        options.check_figure("--figure", args.figure)
    scenario, name = _scenario_and_name(args, typed, values[0])
    scenarios = [varied(scenario, name, value) for value in values]  # so that a bad one costs no time
    for path in filter(None, (args.figure, args.csv)):
        options.make_room_for(path)
    points: list[list[Row]] = []
    with progress_bar(total=len(values), desc=name, delay=2, leave=False) as bar:
        for value, each in zip(values, scenarios, strict=True):
            points.append(labelled(f"at {name} = {value:g}", partial(rival_rows, each, args.threshold)))
            bar.update()
    curves = _curves(points)
    if args.csv:
        write_csv(args.csv, {name: values, **curves})
    if args.figure:
        from aoi_gym.plots.curves import draw_curves

        draw_curves(args.figure, values, curves, args.labels or (name, "average penalty"))
    if args.json:
        found = [{"value": value, "policies": rows} for value, rows in zip(values, points, strict=True)]
        print_json({"parameter": name, "points": found})
        return 0
    _print_curves(name, values, curves)
    for path in filter(None, (args.figure, args.csv)):
        print(f"Wrote {path}")
    return 0


def _parse(text: str) -> tuple[str, list[float]]:
    name, _, given = text.partition("=")
    try:
        if ":" in given:
            start, stop, count = given.split(":")
            is_sound = 1 <= int(count) <= _MOST_VALUES and math.isfinite(float(start) + float(stop))
            spaced = np.linspace(float(start), float(stop), int(count)).tolist() if is_sound else []
            values = [float(f"{value:.12g}") for value in spaced]  # so that 0.3 is not 0.30000000000000004
        else:
            values = [float(value) for value in given.split(",")]
    except ValueError:
        values = []
    if not (values and np.isfinite(values).all()):
        raise ValueError(f"cannot read {text!r}; write {_FORMS}")
    return name, sorted(set(values))


def _scenario_and_name(args: argparse.Namespace, typed: str, first: float) -> tuple[BaseScenario, str]:
    if typed.replace("-", "_") == "max_rate":  # a link with no delay is no scenario without one
        args.max_rate = first
    scenario = options.chosen_scenario(args)
    if (part := typed.partition(".")[0]) in kind_flags() and not hasattr(scenario, part):
        raise ValueError(f"--vary: this scenario has no {part}: add --{part} {kind_flags()[part][0]}")
    name = labelled("--vary", lambda: full_name(scenario, typed))
    options.name_inherited(args, scenario, varied=name)
    return scenario, name


def _curves(points: Sequence[Sequence[Row]]) -> dict[str, Array]:
    """Each policy's average penalty, or NaN where it does not exist or breaks the rate limit."""
    curves: dict[str, Array] = {}
    for index, rows in enumerate(points):
        for row in rows:
            curve = curves.setdefault(row["policy"], np.full(len(points), np.nan))
            curve[index] = np.nan if row["breaks_rate_limit"] else row["average_penalty"]
    return curves


def _print_curves(name: str, values: Sequence[float], curves: dict[str, Array]) -> None:
    print("The average penalty, from the solver:")
    rows = zip(values, *curves.values(), strict=True)
    print_table([[name, *curves], *(["-" if math.isnan(x) else f"{x:.6g}" for x in row] for row in rows)])
    scores.print_rivals(curves)
    if any(np.isnan(curve).any() for curve in curves.values()):
        print("A rule is left out where it breaks the rate limit or does not exist.")
