"""Meters' running totals in a folder. Each process writes files of its own, so any number can share it."""

import contextlib
import csv
import json
import mmap
import os
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.problems.scenario import BaseScenario, fingerprint

FORMAT_VERSION = 1
_SUMS, _LABELS = (
    ("steps", "samples", "time", "regret"),
    ("time_price", "sample_price", "uses_model", "uses_aids"),
)
_COLUMNS = ("version", "clock", *_SUMS, *_LABELS)
_VARIABLE = "AOI_GYM_METER"  # in the environment, which child processes inherit however they are started


class _Ledger:
    """`meter-ID.csv` gains a row with each batch of steps. `meter-ID.steps` counts every step at once."""

    def __init__(self, folder: str):
        self.path, self._sums = Path(folder, f"meter-{uuid.uuid4().hex}.csv"), np.zeros(len(_SUMS))
        self.path.write_text(",".join(_COLUMNS) + "\n", encoding="ascii")
        with self.path.with_suffix(".steps").open("w+b") as file:
            file.truncate(8)
            # Mapped memory costs no system call, and outlasts a process that is killed.
            self.count = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")

    def add(self, sums: tuple[float, ...], labels: Mapping[str, float]) -> None:
        self._sums += sums
        row = FORMAT_VERSION, time.time(), *self._sums.tolist(), *(labels[name] for name in _LABELS)
        with self.path.open("a", encoding="ascii") as file:
            file.write(",".join(f"{value:.17g}" for value in row) + "\n")


_LEDGERS: dict[str, _Ledger] = {}
forget = _LEDGERS.clear


def prepare(folder: str) -> None:
    if Path(folder).is_file():
        raise ValueError(f"{folder} is a file: give meter= a folder, or True")
    Path(folder).mkdir(parents=True, exist_ok=True)
    if folder in _LEDGERS and not _LEDGERS[folder].path.exists():  # the folder was emptied
        del _LEDGERS[folder]


def ledger(folder: str) -> _Ledger:
    return _LEDGERS.get(folder) or _LEDGERS.setdefault(folder, _Ledger(folder))


@contextlib.contextmanager
def metering(scenario: BaseScenario, folder: Path) -> Iterator[None]:
    """Meanwhile every environment on this scenario writes there, in this process and in those it starts."""
    os.environ[_VARIABLE] = json.dumps([str(folder.resolve()), fingerprint(scenario)])
    try:
        yield
    finally:
        os.environ.pop(_VARIABLE, None)


def imposed_folder(scenario: BaseScenario) -> str | None:
    """The one that `metering` asks for."""
    if _VARIABLE not in os.environ:
        return None
    folder, wanted = json.loads(os.environ[_VARIABLE])
    return folder if fingerprint(scenario) == wanted else None


class Readings(NamedTuple):
    steps: int  # with those that a killed process had not priced
    batches: dict[str, Array]  # by column, in the order of their clocks, with sums of each batch alone


def read(folder: Path) -> Readings:
    tables = [np.empty((0, len(_COLUMNS)))]
    for path in folder.glob("meter-*.csv"):
        lines = path.read_text(encoding="ascii").split("\n")[1:-1]  # the last may be half written
        table = np.array(list(csv.reader(lines)), dtype=np.float64).reshape(-1, len(_COLUMNS))
        sums = [_COLUMNS.index(name) for name in _SUMS]
        with np.errstate(invalid="ignore"):  # an infinite regret stays infinite
            table[:, sums] = np.nan_to_num(
                np.diff(table[:, sums], axis=0, prepend=0), nan=np.inf, posinf=np.inf
            )
        tables.append(table)
    rows = np.vstack(tables)
    rows = rows[rows[:, _COLUMNS.index("clock")].argsort(kind="stable")]
    steps = sum(int(np.fromfile(path, np.int64).sum()) for path in folder.glob("meter-*.steps"))
    return Readings(steps, dict(zip(_COLUMNS, rows.T, strict=True)))
