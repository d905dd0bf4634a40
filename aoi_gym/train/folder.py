"""A run folder on disk. Files are written atomically."""

import contextlib
import csv
import io
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from aoi_gym.agents.saving import POLICY_FILE
from aoi_gym.text import read_text

FORMAT_VERSION = 1
SETTINGS, RESULT, CURVE, FIGURE = "run.json", "result.json", "curve.csv", "figure.png"
CHECKPOINT, TENSORBOARD, TRACEBACK, METER = "checkpoint.npz", "tensorboard", "traceback.txt", "meter"
_WORK = (RESULT, CURVE, FIGURE, CHECKPOINT, POLICY_FILE, "model.zip")
_CURVE_COLUMNS = ("step", "seconds", "time_price", "sample_price")
_SCORE_COLUMNS = ("gap", "gap_error", "sampling_rate")  # a run on a log has none
_LOCK = ".lock"
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")  # spreadsheets read these prefixes as formulas


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder and lock it against other processes. The OS releases the lock on exit."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise BlockingIOError(
            f"{folder} is in use by another aoi-gym, still running: let it finish, or choose another --out"
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_content(path: Path) -> bool:
    return path.suffix != ".partial" and path.name != _LOCK


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f"{path.name}.partial")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    plain: dict[str, Any] = {name: np.asarray(array) for name, array in arrays.items()}
    np.savez(archive := io.BytesIO(), **plain)
    write_atomically(path, archive.getvalue())


def write_json(path: Path, fields: Mapping[str, Any]) -> None:
    write_atomically(path, json.dumps({"version": FORMAT_VERSION, **fields}, indent=2).encode() + b"\n")


def read_json(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise FileNotFoundError(f"{path} is missing: give a folder that `aoi-gym train` wrote")
    text = read_text(path)
    try:
        fields = json.loads(text)
        is_newer = (version := fields.pop("version")) > FORMAT_VERSION
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(path) from None
    if is_newer:
        raise ValueError(f"{path} has format version {version}, from a newer aoi-gym: upgrade to read it")
    return fields


def damaged(path: Path, field: str | None = None) -> ValueError:
    which = f" (no valid {field!r})" if field else ""
    return ValueError(
        f"{path} is damaged or not aoi-gym's{which}: restore it, or delete its folder and train again"
    )


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _as_text(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_MARKS)
    return f"'{value}" if is_formula else value


def read_curve(folder: Path, is_scored: bool = True) -> dict[str, np.ndarray]:
    path, names, curve = folder / CURVE, _CURVE_COLUMNS + _SCORE_COLUMNS * is_scored, {}
    # Accept a file re-saved by a spreadsheet, which may change the delimiter, spacing or case.
    text = re.sub(r"[;\t]", ",", read_text(path).replace(" ", "").lower())
    try:
        rows = [row for row in csv.DictReader(io.StringIO(text)) if any(row.values())]
    except csv.Error:
        rows = []
    if not rows or any(None in row for row in rows):  # cells beyond the header: the columns have moved
        raise damaged(path, names[0])
    for name in names:
        try:
            curve[name] = np.array([float(row[name]) for row in rows])
        except (ValueError, LookupError, TypeError):
            raise damaged(path, name) from None
    return curve


def is_in_use(folder: Path) -> bool:
    return folder.exists() and (not folder.is_dir() or any(map(is_content, folder.iterdir())))


def holds_work(folder: Path) -> bool:
    """Whether the folder holds any training output, beyond the settings and a traceback."""
    return any((folder / name).exists() for name in (*_WORK, TENSORBOARD))


def clear(folder: Path) -> None:
    """Remove an earlier run's files, and nothing else that the user keeps there."""
    for name in (TENSORBOARD, METER):
        shutil.rmtree(folder / name, ignore_errors=True)
    for name in (*_WORK, TRACEBACK, SETTINGS):
        (folder / name).unlink(missing_ok=True)
