"""Redraw the paper's four numerical figures from exact values."""

import argparse
import csv
from pathlib import Path

from aoi_gym.cli.output import print_json
from aoi_gym.plots.paper_curves import FIGURES, Curves, PaperFigure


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
        files += [*draw_figure(figure, curves, args.out), _write_csv(figure, curves, args.out)]
    files.append(draw_overview(panels, args.out))
    if args.json:
        print_json({"files": [str(path) for path in files]})
    else:
        print(*files, sep="\n")
    return 0


def _write_csv(figure: PaperFigure, curves: Curves, folder: Path) -> Path:
    path = folder / f"{figure.name}.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([figure.parameter, *curves])
        for row in zip(figure.values, *curves.values(), strict=True):
            writer.writerow(f"{value:.9g}" for value in row)
    return path
