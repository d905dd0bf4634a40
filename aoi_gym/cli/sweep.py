"""Train scenarios × learners × seeds, and judge each cell against the optimum."""

import argparse
import contextlib
import dataclasses
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from aoi_gym.checks import one_of, whole
from aoi_gym.cli import learner_options
from aoi_gym.cli.output import print_json, print_table
from aoi_gym.problems.suites import suites
from aoi_gym.sweeps import cluster, local
from aoi_gym.sweeps.criteria import Verdict, judge
from aoi_gym.sweeps.execute import REPORT, RESULTS, Executor, complete, require_replaceable, result_rows
from aoi_gym.sweeps.outcome import Outcome
from aoi_gym.sweeps.plan import DEFAULT_LEARNERS, Cell, Run, plan
from aoi_gym.sweeps.standings import standings, standings_table
from aoi_gym.sweeps.summary import caveats, describe_run, headline, verdict_table
from aoi_gym.train import folder
from aoi_gym.train.ingredients import INGREDIENTS
from aoi_gym.train.job import LEARNERS

_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add_list(flag: str, metavar: str, text: str) -> None:
        parser.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=text)

    parser.epilog = "Lists take spaces or commas. Repeat a command to go on where it stopped."
    add_list("--suite", "SUITE", f"{', '.join(suites())} (default: standard, unless --scenarios is given)")
    add_list("--scenarios", "NAME_OR_FILE", "or random:SEED; see `aoi-gym scenarios`")
    add_list(
        "--learners",
        "LEARNER",
        f"{', '.join(LEARNERS)}, or your own module:function (default: {' '.join(DEFAULT_LEARNERS)})",
    )
    add_list("--seeds", "SEED", "default: 0 1 2 3 4")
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
    parser.add_argument(
        "--check", action="store_true", help="exit with status 1 if a cell fails or is in doubt"
    )
    learner_options.add_learning(parser)


def run(args: argparse.Namespace) -> int:
    known, scenarios = suites(), _items("--scenarios", args.scenarios) if args.scenarios else []
    chosen = _items("--suite", args.suite) if args.suite else ["standard"] * (not scenarios)
    cells = plan(
        args.out,
        [name for suite in chosen for name in known[one_of("suite", suite, known)]] + scenarios,
        _items("--learners", args.learners or DEFAULT_LEARNERS),
        [_seed(word) for word in _items("--seeds", args.seeds or ["0 1 2 3 4"])],
        steps=args.steps,
        rewards=_items("--reward", args.reward or ["sampled"]),
        ablations=_items("--without", args.without) if args.without else (),
        hide_state=args.hide_state,
        max_wait=args.max_wait,
        changes=learner_options.changes_of(args),
    )
    workers = local.usable_cores() if args.workers is None else whole("--workers", args.workers, 1)
    require_replaceable(cells, args.out)
    from aoi_gym.plots.report import write_report  # loads Matplotlib

    with contextlib.ExitStack() as stack:
        execute: Executor = partial(local.run_locally, workers=workers)
        if args.scheduler is not None:
            execute = partial(
                cluster.run_on_cluster, client=stack.enter_context(cluster.connect(args.scheduler))
            )
        stack.enter_context(folder.locked(args.out))
        try:
            outcomes = complete(cells, args.out, execute, _note)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("To go on, repeat the command") from None
        verdicts = {cell: judge(cell, outcomes) for cell in cells}
        write_report(args.out / REPORT, verdicts, outcomes)
    _present(verdicts, outcomes, args.out, args.json)
    has_crash = any(outcome.result is None for outcome in outcomes.values())
    has_miss = any(verdict.misses or verdict.is_in_doubt for verdict in verdicts.values())
    return _FAILED if has_crash or (args.check and has_miss) else 0


def _present(
    verdicts: Mapping[Cell, Verdict], outcomes: Mapping[Run, Outcome], out: Path, as_json: bool
) -> None:
    found = standings(list(verdicts), outcomes)
    if as_json:
        cells = [
            {"scenario": cell.scenario_name, "learner": cell.variant.algorithm, "reward": cell.variant.reward}
            | {"uses_model": any(row["uses_model"] for row in result_rows([cell], outcomes))}
            | {"hide_state": cell.variant.hide_state, "without": "+".join(cell.variant.without)}
            | dataclasses.asdict(verdict)
            | {"bars": dataclasses.asdict(verdict.criteria)}  # their released name
            for cell, verdict in verdicts.items()
        ]
        files = {"results": str(out / RESULTS), "report": str(out / REPORT)}
        print_json({"learners": found, "cells": cells, "runs": result_rows(list(verdicts), outcomes)} | files)
        return
    table = verdict_table(verdicts)
    width = max(len(row[1]) for row in table)
    print_table([[scenario, learner.ljust(width), *rest] for scenario, learner, *rest in table])
    for cell in verdicts:
        for run in cell.runs:
            if outcomes[run].result is None:
                print(describe_run(cell, run, outcomes[run]))
    for caveat in caveats(verdicts, outcomes):
        print(caveat)
    print()
    print_table(standings_table(found))
    print(f"{headline(verdicts)}\nResults: {out / RESULTS}\nReport: {out / REPORT}")


def _note(line: str) -> None:
    print(line, file=sys.stderr)


def _items(flag: str, words: Sequence[str]) -> list[str]:
    """Split at commas and spaces, except in the name of a file that exists."""
    items: list[str] = []
    for word in words:
        for part in [word] if _names_a_file(word) else word.split(","):
            items += [part] if _names_a_file(part) else part.split()
    if not items:
        raise ValueError(f"{flag} is empty: give at least one, or leave it out")
    return items


def _names_a_file(word: str) -> bool:
    path, _, function = word.rpartition(":")
    return Path(word).is_file() or (function.isidentifier() and Path(path).is_file())


def _seed(word: str) -> int:
    if not word.isdecimal():
        raise ValueError(f"--seeds takes whole numbers from 0, such as 0 1 2, got {word!r}")
    return int(word)
