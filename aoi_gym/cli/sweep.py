"""Train scenarios × learners × seeds, and judge each cell against the optimum."""

import argparse
import contextlib
import dataclasses
import sys
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from aoi_gym.cli.output import print_json, print_table
from aoi_gym.model.catalogue import SCENARIOS
from aoi_gym.model.checks import whole
from aoi_gym.sweeps import cluster, local
from aoi_gym.sweeps.criteria import Verdict, judge, run_row
from aoi_gym.sweeps.outcome import Outcome, saved_outcome
from aoi_gym.sweeps.plan import Cell, Run, plan
from aoi_gym.sweeps.summary import describe_run, headline, verdict_table
from aoi_gym.train import folder
from aoi_gym.train.job import DEFAULT_STEPS, INGREDIENTS

Executor = Callable[[Sequence[Run]], Generator[tuple[Run, Outcome], None, None]]

_RESULTS, _REPORT = "results.csv", "report.html"
_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add_list(flag: str, metavar: str, text: str) -> None:
        parser.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=text)

    steps = ", ".join(f"{steps:,} for {name}" for name, steps in DEFAULT_STEPS.items())
    parser.epilog = "Lists take spaces or commas. Repeat a command to go on where it stopped."
    add_list("--scenarios", "NAME_OR_FILE", f"default: {' '.join(SCENARIOS)}")
    add_list("--learners", "LEARNER", f"default: {' '.join(DEFAULT_STEPS)}")
    add_list("--seeds", "SEED", "default: 0 1 2 3 4")
    parser.add_argument("--steps", type=int, help=f"the most steps of each run (default: {steps})")
    add_list(
        "--reward", "REWARD", "for ppo and sac: sampled (the default), expected (uses the model) or both"
    )
    add_list(
        "--without",
        "INGREDIENT",
        f"also train ppo and sac without each of these, or several joined with +: {', '.join(INGREDIENTS)}",
    )
    parser.add_argument("--out", type=Path, default=Path("sweeps/suite"), help="default: sweeps/suite")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="local processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument("--check", action="store_true", help="exit with status 1 if a cell fails")


def run(args: argparse.Namespace) -> int:
    cells = plan(
        args.out,
        _items("--scenarios", args.scenarios or SCENARIOS),
        _items("--learners", args.learners or list(DEFAULT_STEPS)),
        [_seed(word) for word in _items("--seeds", args.seeds or ["0 1 2 3 4"])],
        steps=args.steps,
        rewards=_items("--reward", args.reward or ["sampled"]),
        ablations=_items("--without", args.without) if args.without else (),
    )
    workers = local.usable_cores() if args.workers is None else whole("--workers", args.workers, 1)
    if args.out.exists() and not args.out.is_dir():
        raise ValueError(f"{args.out} is a file: give --out a folder")
    try:
        if args.scheduler is None:
            outcomes = _complete(cells, args.out, partial(local.run_locally, workers=workers))
        else:
            with cluster.connect(args.scheduler) as client:
                outcomes = _complete(cells, args.out, partial(cluster.run_on_cluster, client=client))
    except KeyboardInterrupt:
        raise KeyboardInterrupt("To go on, repeat the command") from None

    verdicts = {cell: judge(cell, outcomes) for cell in cells}

    from aoi_gym.plots.report import write_report  # loads Matplotlib

    write_report(args.out / _REPORT, verdicts, outcomes)
    _present(verdicts, outcomes, args.out, args.json)
    has_crash = any(outcome.result is None for outcome in outcomes.values())
    has_miss = any(verdict.misses for verdict in verdicts.values())
    return _FAILED if has_crash or (args.check and has_miss) else 0


def _complete(cells: Sequence[Cell], out: Path, execute: Executor) -> dict[Run, Outcome]:
    """Bring every run to an end, keeping the CSV up to date on the way."""
    out.mkdir(parents=True, exist_ok=True)
    # Seed by seed, so that a sweep cut short has something in every cell.
    runs = [run for same_seed in zip(*(cell.runs for cell in cells), strict=True) for run in same_seed]
    cell_of = {run: cell for cell in cells for run in cell.runs}
    outcomes = {run: outcome for run in runs if (outcome := saved_outcome(run))}
    left = [run for run in runs if run not in outcomes]
    refused = [run for run, outcome in outcomes.items() if outcome.result is None]
    _note(f"Runs: {len(outcomes) - len(refused)} already finished, {len(left)} to train")
    for run in refused:
        _note(describe_run(cell_of[run], run, outcomes[run]))
    (out / _REPORT).unlink(missing_ok=True)  # an earlier sweep's would contradict the new CSV
    folder.write_csv(out / _RESULTS, _rows(cells, outcomes))
    with contextlib.closing(execute(left)) as ended:
        for run, outcome in ended:
            outcomes[run] = outcome
            folder.write_csv(out / _RESULTS, _rows(cells, outcomes))
            _note(f"[{len(outcomes)}/{len(runs)}] {describe_run(cell_of[run], run, outcome)}")
    return outcomes


def _present(
    verdicts: Mapping[Cell, Verdict], outcomes: Mapping[Run, Outcome], out: Path, as_json: bool
) -> None:
    if as_json:
        cells = [
            {"scenario": cell.scenario_name, "learner": cell.variant.algorithm, "reward": cell.variant.reward}
            | {"uses_model": cell.variant.reward == "expected", "without": "+".join(cell.variant.without)}
            | dataclasses.asdict(verdict)
            | {"bars": dataclasses.asdict(verdict.criteria)}  # their released name
            for cell, verdict in verdicts.items()
        ]
        files = {"results": str(out / _RESULTS), "report": str(out / _REPORT)}
        print_json({"cells": cells, "runs": _rows(list(verdicts), outcomes)} | files)
        return
    table = verdict_table(verdicts)
    width = max(len(row[1]) for row in table)
    print_table([[scenario, learner.ljust(width), *rest] for scenario, learner, *rest in table])
    for cell in verdicts:
        for run in cell.runs:
            if outcomes[run].result is None:
                print(describe_run(cell, run, outcomes[run]))
    print(f"{headline(verdicts)}\nResults: {out / _RESULTS}\nReport: {out / _REPORT}")


def _rows(cells: Sequence[Cell], outcomes: Mapping[Run, Outcome]) -> list[dict[str, Any]]:
    return [run_row(cell, run, outcomes.get(run)) for cell in cells for run in cell.runs]


def _note(line: str) -> None:
    print(line, file=sys.stderr)


def _items(flag: str, words: Sequence[str]) -> list[str]:
    """Split at commas and spaces, except in the name of a file that exists."""
    items: list[str] = []
    for word in words:
        for part in [word] if Path(word).is_file() else word.split(","):
            items += [part] if Path(part).is_file() else part.split()
    if not items:
        raise ValueError(f"{flag} is empty: give at least one, or leave it out")
    return items


def _seed(word: str) -> int:
    if not word.isdecimal():
        raise ValueError(f"--seeds takes whole numbers from 0, such as 0 1 2, got {word!r}")
    return int(word)
