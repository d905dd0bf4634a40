"""Read a table's time column, and put its rows in send order."""

import numpy as np

from aoi_gym.model.types import Array, Indices
from aoi_gym.traces.readers import send_times
from aoi_gym.traces.readers.column_names import MS_PER_UNIT, UNIT_CHOICES, unit_of
from aoi_gym.traces.readers.send_times import INTERVAL_OPTION
from aoi_gym.traces.readers.stamps import CLOCK, DAY_MS, Stamps
from aoi_gym.traces.readers.table_cells import read_numbers
from aoi_gym.traces.readers.table_rows import Column

TIME_UNIT_OPTION = "--time-unit (time_unit=)"

# The years 2001 to 2096.
_UNIX_TIME_MS = (1e12, 4e12)
_SPREADSHEET_DAYS = (37_000, 72_000)
# Steps of this size are usual for probes in seconds, and in no other unit.
_STEP_IN_SECONDS = (0.005, 5.0)


def read_times(columns: list[Column], table_kind: str, unit: str | None, notes: list[str]) -> Array:
    """Return ms from a time column, which a date column may precede. Empty cells give NaN."""
    column = columns[-1]
    first_cell = next((cell for cell in column.cells if cell), "")
    if CLOCK.search(first_cell):
        stamps = Stamps()
        for row, cells in enumerate(zip(*(each.cells for each in columns), strict=True)):
            if not stamps.add_written(" ".join(cells)) and cells[-1]:
                raise column.refusal(row, f"is not a time; correct it, or give {INTERVAL_OPTION}")
        return stamps.milliseconds(notes)
    try:
        values, cell_unit = read_numbers(column, table_kind, notes)
    except ValueError as error:
        raise ValueError(f"{error}; to ignore the times, give {INTERVAL_OPTION}") from None
    values[np.isinf(values)] = np.nan
    unit = cell_unit or unit or unit_of(column.label)
    return values * (MS_PER_UNIT[unit] if unit else _evident_scale(column, values, notes))


def _evident_scale(column: Column, values: Array, notes: list[str]) -> float:
    """Return the ms per unit of a column that names no unit, where its values leave little doubt."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 2:
        return 1.0  # Such times are set aside whatever their unit.
    for unit, scale in MS_PER_UNIT.items():
        if _UNIX_TIME_MS[0] <= distinct[0] * scale <= _UNIX_TIME_MS[1]:
            notes.append(f"Column {column.label} is taken as Unix time in {unit}, from its size.")
            return scale
    step = np.median(np.diff(distinct))
    if _STEP_IN_SECONDS[0] <= step < _STEP_IN_SECONDS[1]:
        notes.append(
            f"Column {column.label} steps by {step:.3g} and is taken as seconds; see {TIME_UNIT_OPTION}."
        )
        return MS_PER_UNIT["s"]
    if step < _STEP_IN_SECONDS[0] and _SPREADSHEET_DAYS[0] <= distinct[0] <= _SPREADSHEET_DAYS[1]:
        notes.append(f"Column {column.label} is taken as spreadsheet dates, in days; see {TIME_UNIT_OPTION}.")
        return DAY_MS
    raise ValueError(
        f"time column {column.label} has no unit and steps by {step:.3g}; "
        f"choose from {UNIT_CHOICES} with {TIME_UNIT_OPTION}, or give {INTERVAL_OPTION}"
    )


def in_send_order(times: Array, notes: list[str]) -> tuple[Indices, Array] | None:
    """Return the order of the rows and their send times, or None if the times reveal no interval."""
    rows = np.arange(len(times))
    if np.sign(np.diff(times[~np.isnan(times)])).sum() < 0:
        notes.append("The rows run from newest to oldest, and were reversed.")
        rows = rows[::-1]
    orders, runs = [], []
    for run in np.split(rows, _restarts(times[rows])):
        # A row with no time stays behind the row before it.
        last_known = np.maximum.accumulate(np.where(np.isnan(times[run]), 0, np.arange(len(run))))
        order = run[np.argsort(np.nan_to_num(times[run][last_known], nan=-np.inf), kind="stable")]
        if (order != run).any():
            notes.append("The rows were sorted by send time.")
        completed = send_times.completed(send_times.without_repeats(times[order], notes), notes)
        if completed is None:
            return None
        orders.append(order)
        runs.append(completed)
    if len(runs) > 1:
        notes.append(f"The time starts again, so {len(runs):,} runs were joined, one after the other.")
    return np.concatenate(orders), send_times.back_to_back(runs)


def _restarts(times: Array) -> Indices:
    """Find the rows where a new run begins: time falls, and goes on to cover the same span again."""
    known = np.flatnonzero(~np.isnan(times))
    values = times[known]
    falls = np.flatnonzero(np.diff(values) < 0) + 1
    falls = falls[(falls > 1) & (falls < len(values) - 1)]
    # After a row that is merely late, the next one is back ahead of the rest.
    stays_behind = (values[falls] < values[falls + 1]) & (values[falls + 1] <= values[falls - 1])
    restarts = falls[stays_behind & (values[falls] <= values[:2].max(initial=-np.inf))]
    is_shuffled = len(falls) > 2 * len(restarts) + len(values) // 4
    return known[restarts[:0] if is_shuffled else restarts]
