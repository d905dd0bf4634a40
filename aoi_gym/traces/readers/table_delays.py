"""Read the delays of a table, and decide which rows are losses."""

from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Flags
from aoi_gym.traces.readers.column_names import (
    DELAY_ROLES,
    FLAG_ROLES,
    Role,
    is_about_the_probe,
    role_of,
    unit_of,
)
from aoi_gym.traces.readers.options import Options, flag
from aoi_gym.traces.readers.table_cells import Numbers, read_numbers
from aoi_gym.traces.readers.table_losses import flagged_losses
from aoi_gym.traces.readers.table_rows import Column
from aoi_gym.traces.readers.table_stand_ins import unflagged_losses
from aoi_gym.traces.readers.words import BLANK, DELIVERY, MS_PER_UNIT, UNIT_CHOICES


class Delays(NamedTuple):
    """One entry per row, in ms and NaN where lost. A silent row has no delay and does not say why."""

    forward: Array
    backward: Array
    is_probe: Flags
    is_silent: Flags


def read_delays(
    columns: list[Column], others: list[Column], table_kind: str, options: Options, notes: list[str]
) -> Delays:
    """`columns` hold the round trip or the two directions, and `others` may mark losses."""
    meanings = ["round trip"] if len(columns) == 1 else ["forward delay", "backward delay"]
    parts = [
        _in_milliseconds(column, read_numbers(column, table_kind, notes), meaning, options.unit, notes)
        for column, meaning in zip(columns, meanings, strict=True)
    ]
    marked = _marked_losses(
        columns[0], others, np.sum([part.values for part in parts], axis=0), options, notes
    )
    is_probe = np.ones_like(marked)
    for column, (values, _, unread) in zip(columns, parts, strict=True):
        values[marked] = np.nan
        if (values < 0).any():
            raise column.refusal(
                int((values < 0).argmax()), "is negative; correct it, or leave it empty for a loss"
            )
        if rows := [row for row in unread if not marked[row]]:
            is_probe[rows] = options.are_lost(len(rows), f"{column.where(rows[0])} is not a number", notes)
    is_silent = np.isnan(parts[0].values) & ~marked
    is_silent[is_silent] = [columns[0].cells[row].lower() in BLANK for row in np.flatnonzero(is_silent)]
    if len(parts) == 2:
        return Delays(parts[0].values, parts[1].values, is_probe, is_silent)
    notes.append("Each round trip is split in half, forward and backward.")
    return Delays(parts[0].values / 2, parts[0].values / 2, is_probe, is_silent)


def _in_milliseconds(
    column: Column, numbers: Numbers, meaning: str, given: str | None, notes: list[str]
) -> Numbers:
    missing = ~np.isfinite(numbers.values) | (numbers.values == -1)
    if missing.any():
        notes.append(
            f"Cells with no delay, such as {column.cells[int(missing.argmax())][:40]!r}, count as lost."
        )
    values, stated = np.where(missing, np.nan, numbers.values), numbers.unit or unit_of(column.label)
    if stated and given and stated != given:
        raise ValueError(
            f"column {column.label} is in {stated}, but {flag('unit')} says {given}; "
            "leave the option out, or correct the file"
        )
    if (unit := stated or given) is None and not missing.all():
        raise ValueError(
            f"column {column.label} has no unit (its median is {np.nanmedian(values):g}); "
            f"choose from {UNIT_CHOICES} with {flag('unit')}"
        )
    notes.append(f"The {meaning} is column {column.label}, in {unit}.")
    return Numbers(values * MS_PER_UNIT[unit or "ms"], "ms", numbers.unread)


def _marked_losses(
    delays: Column, others: list[Column], round_trips: Array, options: Options, notes: list[str]
) -> Flags:
    """The rows that are losses whatever their delay says."""
    lost, fates_are_stated = np.zeros(len(round_trips), dtype=np.bool_), False
    # Flags go first, as they can settle the rows whose status is unknown.
    for column in sorted(others, key=lambda each: role_of(each.name) is Role.STATUS):
        role = role_of(column.name)
        if role in DELAY_ROLES and (round_trips == 0).any():
            lost |= (round_trips == 0) & np.isin(column.cells, ("-1", "-1.0"))
        elif role in (*FLAG_ROLES, Role.OTHER):
            lost |= flagged_losses(column, np.where(lost, np.nan, round_trips), options, notes)
            fates_are_stated |= is_about_the_probe(column.name) and (
                bool(lost.any()) or column.cells[0].lower() in DELIVERY
            )
    if fates_are_stated:
        return lost
    return lost | unflagged_losses(delays, others, np.where(lost, np.nan, round_trips), options, notes)
