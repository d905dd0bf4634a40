"""Redraw the paper's four numerical figures from exact values."""

import argparse
from pathlib import Path

from aoi_gym.cli.output import print_json, write_csv
from aoi_gym.plots.paper_curves import FIGURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("figures"), metavar="DIR", help="the folder (default: figures/)"
    )


def run(args: argparse.Namespace) -> int:
    from aoi_gym.plots.paper import draw_figure, draw_overview

    if args.out.is_file():
        raise ValueError(f"{args.out} is a file: give --out a folder")
    args.out.mkdir(parents=True, exist_ok=True)
    panels = [(figure, figure.curves()) for figure in FIGURES]
    files = []
    for figure, curves in panels:
        write_csv(numbers := args.out / f"{figure.name}.csv", {figure.parameter: figure.values, **curves})
        files += [*draw_figure(figure, curves, args.out), numbers]
    files.append(draw_overview(panels, args.out))
    if args.json:
        print_json({"files": [str(path) for path in files]})
    else:
        print(*files, sep="\n")
    return 0
