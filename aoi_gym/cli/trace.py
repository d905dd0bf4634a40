"""Read a delay log, and tell how to pace samples on that link."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import tomli_w

from aoi_gym.cli import log_options
from aoi_gym.cli.log_objective import Objective, objective_of, searching
from aoi_gym.cli.options import FIGURE_SUFFIXES
from aoi_gym.cli.output import print_json
from aoi_gym.cli.views import advice as advice_view
from aoi_gym.penalties.kinds import PENALTIES, PENALTY_FORMS
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.traces.fit import directions_move_together, fit_scenario
from aoi_gym.traces.replay.advice import advice_from
from aoi_gym.traces.replay.comparison import Comparison
from aoi_gym.traces.replay.loop import LoopSearch
from aoi_gym.traces.replay.totals import WHOLE
from aoi_gym.traces.trace import Trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = ", ".join(PENALTIES)
    parser.add_argument("trace", type=Path, metavar="FILE", help="ping output, or a table of delays")
    parser.add_argument(
        "--penalty",
        default="linear",
        metavar="KIND[:VALUES]",
        help=f"of the age in ms, such as {PENALTY_FORMS}; kinds: {kinds} (default: the age)",
    )
    parser.add_argument("--max-rate", type=float, metavar="PER_SECOND", help="the most samples per second")
    parser.add_argument(
        "--save-scenario", type=Path, metavar="FILE", help="the i.i.d. fit, as .toml or .json"
    )
    parser.add_argument("--figure", type=Path, metavar="FILE", help="save a figure, as .png, .pdf or .svg")
    parser.add_argument("--overwrite", action="store_true", help="replace those files if they exist")
    log_options.add_log_options(parser)


def run(args: argparse.Namespace) -> int:
    objective = objective_of(args)
    _check_output(args, args.save_scenario, (".toml", ".json"))
    _check_output(args, args.figure, FIGURE_SUFFIXES)
    link = log_options.read_link(args)
    fit = _fit_to_save(link.trace, objective) if args.save_scenario else None
    with searching(LoopSearch, args, link, objective) as search:
        advice = advice_from(search)
    if fit:
        _save_scenario(fit, args.save_scenario)
    if args.figure:
        from aoi_gym.plots.trace import draw_advice  # loads Matplotlib

        draw_advice(args.figure, link.trace, advice)
    if args.json:
        files = {"scenario_file": args.save_scenario, "figure": args.figure}
        print_json(advice_view.fields(link.trace, advice) | {k: v and str(v) for k, v in files.items()})
        return 0
    advice_view.print_report(Comparison(search, WHOLE), advice)
    if args.save_scenario:
        print(f"Scenario: {args.save_scenario}")
        if directions_move_together(link.trace):
            print(
                "It keeps each round trip whole, nearly all of it forward, so its ages run higher than these."
            )
    if args.figure:
        print(f"Figure: {args.figure}")
    return 0


def _check_output(args: argparse.Namespace, path: Path | None, suffixes: Sequence[str]) -> None:
    """Check an output path up front, so that a bad one wastes no work and leaves no partial output."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path} names no known format: end it in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {path.parent}: create it, or choose another file")
    if path.resolve() == args.trace.resolve():
        raise ValueError(f"{path} is the log itself: choose another file")
    if path.exists() and not args.overwrite:
        raise FileExistsError(f"{path} already exists: choose another file, or add --overwrite")


def _fit_to_save(trace: Trace, objective: Objective) -> Scenario:
    try:
        return fit_scenario(trace, *objective)
    except ValueError as error:
        raise ValueError(f"{error}; for the advice alone, leave out --save-scenario") from None


def _save_scenario(scenario: Scenario, path: Path) -> None:
    fields = scenario.to_dict()
    if path.suffix.lower() == ".json":
        text = json.dumps(fields) + "\n"
    else:
        text = "# An i.i.d. fit to a delay log. Times are in ms.\n" + tomli_w.dumps(fields)
    path.write_text(text, encoding="utf-8")
