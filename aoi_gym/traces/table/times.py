"""Read a table's time column, and put its rows in send order."""

import re
from itertools import pairwise

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.traces.options import flag
from aoi_gym.traces.stamps import CLOCK, DAY_MS, Stamps
from aoi_gym.traces.table.cells import read_numbers
from aoi_gym.traces.table.names import unit_of, words_in
from aoi_gym.traces.table.rows import Column
from aoi_gym.traces.words import MS_PER_TIME_UNIT, MS_PER_UNIT, TIME_UNIT_CHOICES, time_unit_named, to_float

# The years 2001 to 2096.
_UNIX_TIME_MS = (1e12, 4e12)
_SPREADSHEET_DAYS = (37_000, 72_000)
# Steps of this size are usual for probes in seconds, and in no other unit.
_STEP_IN_SECONDS = (0.005, 5.0)
_LONGEST_STAMP = 45
_TWO_FIELDS = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)")
_HOUR_MS = MS_PER_TIME_UNIT["h"]
_STRETCH = 20  # rows; if the time stays behind for this many, the clock was set back
_MAC = re.compile(r"(?::\w\w){5}")


def holds_times(cells: list[str]) -> bool:
    """Whether these cells are clock times or Unix times, whatever their column is called."""
    filled = [cell for cell in cells if cell]
    if all(len(cell) < _LONGEST_STAMP and CLOCK.search(cell) and not _MAC.search(cell) for cell in filled):
        return len(set(filled)) > 1
    try:
        values = np.array(filled, dtype=np.float64)
    except ValueError:
        return False
    return unix_unit(values[0]) is not None and values[-1] > values[0] and bool((np.diff(values) >= 0).all())


def unix_unit(value: float) -> str | None:
    earliest, latest = _UNIX_TIME_MS
    return next((unit for unit, scale in MS_PER_UNIT.items() if earliest <= value * scale <= latest), None)


def read_times(columns: list[Column], table_kind: str, unit: str | None, notes: list[str]) -> Array:
    """Return ms from a time column, which a date column may precede. Empty cells give NaN."""
    column = columns[-1]
    first_cell = next((cell for cell in column.cells if cell), "")
    if _TWO_FIELDS.fullmatch(first_cell) and (times := _minutes_and_seconds(column, unit, notes)) is not None:
        return times
    if CLOCK.search(first_cell):
        stamps = Stamps()
        for row, cells in enumerate(zip(*(each.cells for each in columns), strict=True)):
            if not stamps.add_written(" ".join(cells)) and cells[-1]:
                raise column.refusal(row, f"is not a time; correct it, or give {flag('interval')}")
        return stamps.milliseconds(notes)
    try:
        values, cell_unit, unread = read_numbers(column, table_kind, notes)
        if unread:
            raise column.refusal(unread[0], "is not a time")
    except ValueError as error:
        raise ValueError(f"{error}; to ignore the times, give {flag('interval')}") from None
    values[np.isinf(values)] = np.nan
    in_name = unit_of(column.name) or next(filter(None, map(time_unit_named, words_in(column.name))), None)
    unit = cell_unit or unit or in_name
    return values * (MS_PER_TIME_UNIT[unit] if unit else _evident_scale(column, values, notes))


def _minutes_and_seconds(column: Column, unit: str | None, notes: list[str]) -> Array | None:
    """Read times such as a spreadsheet's 12:34.5. Return None if they are hours and minutes."""
    fields = [_TWO_FIELDS.fullmatch(cell) for cell in column.cells]
    if any(cell and not found for cell, found in zip(column.cells, fields, strict=True)):
        return None
    pairs = [(float(found[1]), to_float(found[2])) if found else (np.nan, np.nan) for found in fields]
    minutes, seconds = np.array(pairs).T
    has_fraction = any(found and not found[2].isdecimal() for found in fields)
    is_named = (
        words_in(column.name)[-2:] in (["mm", "ss"], ["min", "sec"]) and "hh" not in column.name.lower()
    )
    if not (has_fraction or is_named or unit == "s" or np.nanmax(minutes) > 24):
        notes.append(
            f"Column {column.label} is taken as hours:minutes; "
            f"for minutes:seconds, set {flag('time_unit')} to s."
        )
        return None
    notes.append(f"Column {column.label} is taken as minutes:seconds.")
    times, known = 1000 * (60 * minutes + seconds), ~np.isnan(minutes)
    if np.nanmax(minutes) < 60:
        times[known] = np.unwrap(times[known], period=_HOUR_MS)
    return times


def _evident_scale(column: Column, values: Array, notes: list[str]) -> float:
    """Return the ms per unit of a column that names no unit, where its values leave little doubt."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 2:
        return 1.0  # Constant times are ignored, so their unit does not matter.
    if unit := unix_unit(distinct[0]):
        notes.append(f"Column {column.label} is taken as Unix time in {unit}, from its size.")
        return MS_PER_UNIT[unit]
    step = np.median(np.diff(distinct))
    if _STEP_IN_SECONDS[0] <= step < _STEP_IN_SECONDS[1]:
        notes.append(
            f"Column {column.label} steps by {step:.3g} and is taken as seconds; see {flag('time_unit')}."
        )
        return MS_PER_UNIT["s"]
    if step < _STEP_IN_SECONDS[0] and _SPREADSHEET_DAYS[0] <= distinct[0] <= _SPREADSHEET_DAYS[1]:
        notes.append(
            f"Column {column.label} is taken as spreadsheet dates, in days; see {flag('time_unit')}."
        )
        return DAY_MS
    raise ValueError(
        f"time column {column.label} has no unit and steps by {step:.3g}; "
        f"choose from {TIME_UNIT_CHOICES} with {flag('time_unit')}, or give {flag('interval')}"
    )


def in_send_order(times: Array, notes: list[str]) -> tuple[Indices, Indices]:
    """Return the order of the rows, and the places in that order at which a new run starts."""
    rows = np.arange(len(times))
    if np.sign(np.diff(times[~np.isnan(times)])).sum() < 0:
        notes.append("The rows run from newest to oldest, and were reversed.")
        rows = rows[::-1]
    orders, restarts = [], _restarts(times[rows])
    for run in np.split(rows, restarts):
        # A row with no time keeps its place after the row before it.
        last_known = np.maximum.accumulate(np.where(np.isnan(times[run]), 0, np.arange(len(run))))
        orders.append(run[np.argsort(np.nan_to_num(times[run][last_known], nan=-np.inf), kind="stable")])
        if (orders[-1] != run).any():
            notes.append("The rows were sorted by send time.")
    if len(restarts):
        notes.append(
            f"The time starts again or is set back, so {len(orders):,} runs were joined, one after the other."
        )
    return np.concatenate(orders), restarts


def _restarts(times: Array) -> Indices:
    """Find the rows where a new run begins: time falls, and goes on to cover the same span again."""
    known = np.flatnonzero(~np.isnan(times))
    values = times[known]
    falls = np.flatnonzero(np.diff(values) < 0) + 1
    falls = falls[(falls > 1) & (falls < len(values) - 1)]
    # After a row that was only logged late, the next row's time is ahead again.
    stays_behind = (values[falls] < values[falls + 1]) & (values[falls + 1] <= values[falls - 1])
    restarts = falls[stays_behind & (values[falls] <= values[:2].max(initial=-np.inf))]
    is_shuffled = len(falls) > 2 * len(restarts) + len(values) // 4
    return known[restarts[:0] if is_shuffled else np.union1d(restarts, _set_backs(values))]


def _set_backs(times: Array) -> Indices:
    """Find where the clock was set back: two stretches of rows then cover the same times about as densely."""
    steps, ordered = np.diff(times), np.sort(times)
    falls = np.flatnonzero(steps < 0) + 1
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    # A step back of one hour is the end of daylight saving, however many rows overlap.
    is_hour = (np.abs(steps[falls - 1] + _HOUR_MS - usual) <= usual) & (usual < _HOUR_MS / 2)
    lasting = times[np.minimum(falls + _STRETCH, len(times) - 1)] < times[falls - 1]
    found = falls[is_hour & (times[np.minimum(falls + 1, len(times) - 1)] < times[falls - 1])].tolist()
    for fall, end in pairwise([*falls[lasting].tolist(), len(times)]):
        behind = times[fall:end][times[fall:end] <= times[fall - 1]]
        others = (
            ordered.searchsorted(behind.max(), "right") - ordered.searchsorted(behind.min()) - len(behind)
        )
        if len(behind) >= _STRETCH and len(behind) / 2 <= others <= 2 * len(behind):
            found.append(fall)
    return np.array(found, dtype=np.intp)
