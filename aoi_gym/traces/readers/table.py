"""Read a delimited table of delays as a trace."""

import numpy as np

from aoi_gym.model.types import Array, Flags
from aoi_gym.traces.readers.column_names import MS_PER_UNIT, UNIT_CHOICES, Role, role_of, unit_of
from aoi_gym.traces.readers.send_times import DEFAULT_INTERVAL_MS, INTERVAL_OPTION, evenly_spaced
from aoi_gym.traces.readers.table_cells import read_losses, read_numbers
from aoi_gym.traces.readers.table_columns import choose_delays, choose_time, with_role
from aoi_gym.traces.readers.table_layout import find_layout
from aoi_gym.traces.readers.table_rows import Column, read_columns
from aoi_gym.traces.readers.table_times import in_send_order, read_times
from aoi_gym.traces.trace import Trace

UNIT_OPTION = "--unit (unit=)"


def read_table(
    lines: list[str],
    *,
    unit: str | None,
    column: str | None,
    interval: float | None,
    time_column: str | None,
    time_unit: str | None,
) -> Trace:
    layout = find_layout(lines)
    names, notes = layout.names, [f"Read as a {layout.kind} table, from line {layout.first_data_line + 1}."]
    delays = choose_delays(names, column)
    clocks = choose_time(names, delays, time_column) if interval is None else []
    flags = [i for i in with_role(names, Role.LOST, Role.DELIVERED, Role.STATUS) if i not in delays + clocks]
    sequences = with_role(names, Role.SEQUENCE)[:1]
    columns = read_columns(lines, layout, delays + clocks + flags + sequences, delays, notes)

    lost = np.zeros(len(columns[delays[0]].cells), dtype=np.bool_)
    for index in flags:
        lost |= read_losses(columns[index], role_of(names[index]), notes)
    meanings = ["round trip"] if len(delays) == 1 else ["forward delay", "backward delay"]
    values = [
        _read_delays(columns[index], meaning, lost, layout.kind, unit, notes)
        for index, meaning in zip(delays, meanings, strict=True)
    ]
    if len(values) == 1:
        notes.append("Each round trip is split in half, forward and backward.")
        values = [values[0] / 2] * 2
    forward, backward = values
    lost |= np.isnan(forward + backward)
    for index in sequences:
        _note_gaps(columns[index], notes)

    ordered = None
    if clocks:
        stamps = read_times([columns[index] for index in clocks], layout.kind, time_unit, notes)
        source = f"column {columns[clocks[-1]].label}"
        if role_of(names[clocks[-1]]) is Role.RECEIVE_TIME:
            stamps, source = stamps - (forward + backward), f"{source} minus the round trip"
        if ordered := in_send_order(stamps, notes):
            notes.append(f"Send times are {source}.")
    order, times = ordered or (np.arange(len(lost)), _assumed_times(len(lost), interval, notes))
    return Trace(times, forward[order], backward[order], lost[order], tuple(dict.fromkeys(notes)))


def _read_delays(
    column: Column, meaning: str, flagged: Flags, table_kind: str, given_unit: str | None, notes: list[str]
) -> Array:
    """Return the delays in ms, with NaN for losses."""
    values, cell_unit = read_numbers(column, table_kind, notes)
    missing = ~flagged & (~np.isfinite(values) | (values == -1))
    if missing.any():
        example = column.cells[int(missing.argmax())]
        notes.append(f"Cells with no delay, such as {example!r}, count as lost.")
    values[flagged | missing] = np.nan
    if (values < 0).any():
        raise column.refusal(
            int((values < 0).argmax()), "is negative; correct it, or leave it empty for a loss"
        )
    if zeros := int((values == 0).sum()):
        notes.append(f"A {meaning} of 0 counts as delivered, not lost; there are {zeros:,}.")
    stated_unit = cell_unit or unit_of(column.label)
    if stated_unit and given_unit and stated_unit != given_unit:
        raise ValueError(
            f"column {column.label} is in {stated_unit}, but {UNIT_OPTION} says {given_unit}; "
            "leave the option out, or correct the file"
        )
    unit = stated_unit or given_unit
    if unit is None and not np.isnan(values).all():
        raise ValueError(
            f"column {column.label} has no unit (its median is {np.nanmedian(values):g}); "
            f"choose from {UNIT_CHOICES} with {UNIT_OPTION}"
        )
    notes.append(f"The {meaning} is column {column.label}, in {unit}.")
    return values * MS_PER_UNIT[unit] if unit else values


def _note_gaps(sequence: Column, notes: list[str]) -> None:
    numbers = {int(cell) for cell in sequence.cells if cell.isdecimal() and len(cell) < 19}
    if numbers and (skipped := max(numbers) - min(numbers) + 1 - len(numbers)):
        notes.append(
            f"Column {sequence.label} skips {skipped:,} numbers, which do not count as lost; "
            "give each loss a row with an empty delay."
        )


def _assumed_times(count: int, interval: float | None, notes: list[str]) -> Array:
    if interval is None:
        notes.append(f"With no usable time column, probes are taken as 1 s apart; see {INTERVAL_OPTION}.")
    else:
        notes.append(f"Probes are {interval:g} ms apart, as given.")
    return evenly_spaced(count, interval or DEFAULT_INTERVAL_MS)
