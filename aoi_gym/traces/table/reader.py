"""Read a delimited table of delays as a trace."""

from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.traces import send_times
from aoi_gym.traces.options import Options, flag
from aoi_gym.traces.table.cells import Numbers, read_numbers
from aoi_gym.traces.table.columns import choose_delays, choose_others, choose_time, with_role
from aoi_gym.traces.table.elapsed import are_times, elapsed, round_trips_between, times_only
from aoi_gym.traces.table.hosts import rows_of_one_link
from aoi_gym.traces.table.layout import TableLayout
from aoi_gym.traces.table.losses import marked_losses
from aoi_gym.traces.table.names import Role, is_about_the_probe, role_of, unit_of
from aoi_gym.traces.table.rows import Column, RowFitter, read_columns
from aoi_gym.traces.table.sequence import count_probes, requests_of, unnumbered_requests
from aoi_gym.traces.table.times import in_send_order, read_times
from aoi_gym.traces.trace import Trace
from aoi_gym.traces.words import BLANK, MS_PER_UNIT, UNIT_CHOICES

_LONGEST_DELAY_MS = 1e9  # over 11 days: a larger number is a date


class _Columns(NamedTuple):
    delays: list[Column]
    clocks: list[Column]
    sequence: Column | None
    others: list[Column]
    is_timed: bool  # `delays` hold send and receive times


def read_table(lines: list[str], layout: TableLayout, options: Options, notes: list[str]) -> Trace:
    delays, clocks, sequence, others, is_timed = _columns_of_one_link(lines, layout, options, notes)
    time_unit = options.time_unit
    if is_timed:
        parts = [round_trips_between(delays[0], delays[1], layout.kind, options, notes)]
        if clocks and clocks[0] is delays[0]:
            clocks, time_unit = [times_only(delays[0])], parts[0].unit
        delays = delays[1:]
    else:
        meanings = ["round trip"] if len(delays) == 1 else ["forward delay", "backward delay"]
        parts = [
            _in_milliseconds(column, read_numbers(column, layout.kind, notes), meaning, options.unit, notes)
            for column, meaning in zip(delays, meanings, strict=True)
        ]
    forward, backward, is_probe, is_silent = _read_delays(delays, parts, others, options, notes)
    stamps = np.full(len(forward), np.nan)
    if clocks and any(clocks[-1].cells):
        stamps, source = read_times(clocks, layout.kind, time_unit, notes), clocks[-1].label
        if role_of(clocks[-1].name) is Role.RECEIVE_TIME:
            stamps, source = stamps - (forward + backward), f"{source} minus the round trip"
        notes.append(f"Send times are column {source}.")

    if requests := requests_of(sequence, stamps, forward + backward, is_silent):
        notes.append("Requests and their replies have rows of their own, and are joined.")
        replies, asked = list(requests), list(requests.values())
        forward[asked], backward[asked], is_probe[replies] = forward[replies], backward[replies], False
        if sequence:
            is_probe &= np.array(sequence.cells) != ""  # other traffic
    else:
        is_probe &= ~unnumbered_requests(delays[0], is_silent, ~np.isnan(forward + backward), options, notes)

    order, run_starts = in_send_order(stamps[is_probe], notes)
    rows = np.flatnonzero(is_probe)[order]
    is_kept, skipped = np.ones(len(rows), dtype=np.bool_), np.zeros_like(rows)
    if sequence:
        is_duplicate, skipped = count_probes(
            sequence.only(rows), stamps[rows], (forward + backward)[rows], notes
        )
        is_kept = ~is_duplicate
    slots, rows = is_kept + skipped, rows[is_kept]
    places = np.cumsum(slots) - slots
    probes = np.full((3, slots.sum()), np.nan)
    probes[:, places[is_kept]] = stamps[rows], forward[rows], backward[rows]
    stamps, forward, backward = probes
    times = _send_times(stamps, forward + backward, places[run_starts], options.interval, notes)
    return Trace(times, forward, backward, np.isnan(forward + backward), tuple(dict.fromkeys(notes)))


def _columns_of_one_link(
    lines: list[str], layout: TableLayout, options: Options, notes: list[str]
) -> _Columns:
    names, sample = layout.names, layout.sample(lines)
    delays = choose_delays(layout, sample, options.column)
    is_timed = len(delays) == 2 and are_times(layout.kind, names, sample, delays, options.unit)
    if options.interval is not None:
        clocks = []
    elif is_timed and options.time_column is None:
        clocks = delays[:1]
    else:
        clocks = choose_time(names, sample, delays, options.time_column)
    sequences = [index for index in with_role(names, Role.SEQUENCE) if index not in delays + clocks][:1]
    needed = delays + clocks + sequences
    others = [index for index in choose_others(names, sample) if index not in needed]
    telling = [i for i in others if is_about_the_probe(names[i]) or role_of(names[i]) is Role.TARGET]
    fitter = RowFitter(layout, sample, delays, needed, telling)
    columns = read_columns(lines, fitter, needed + others, options, notes)
    if others or options.host is not None:
        first, last = columns[delays[0]], columns[delays[-1]]
        rough = (
            elapsed(first, last, layout.kind, options) if is_timed else read_numbers(first, layout.kind, [])
        )
        if (rows := rows_of_one_link([columns[i] for i in others], rough.values, options, notes)) is not None:
            columns = {index: column.only(rows) for index, column in columns.items()}
    return _Columns(
        delays=[columns[index] for index in delays],
        clocks=[columns[index] for index in clocks],
        sequence=columns[sequences[0]] if sequences else None,
        others=[columns[index] for index in others],
        is_timed=is_timed,
    )


def _send_times(
    stamps: Array, round_trips: Array, run_starts: Indices, interval: float | None, notes: list[str]
) -> Array:
    runs = []
    for run in np.split(np.arange(len(stamps)), run_starts):
        times = send_times.completed(send_times.without_repeats(stamps[run], notes), round_trips[run], notes)
        if times is None:
            return send_times.evenly_spaced(len(stamps), interval, notes)
        runs.append(times)
    return send_times.back_to_back(runs)


class Delays(NamedTuple):
    """One entry per row, in ms and NaN where lost. A row is silent if it has no delay and no sign of loss."""

    forward: Array
    backward: Array
    is_probe: Flags
    is_silent: Flags


def _read_delays(
    columns: list[Column], parts: list[Numbers], others: list[Column], options: Options, notes: list[str]
) -> Delays:
    """`parts` are the round trip or the two directions, in ms, from `columns`. `others` may mark losses."""
    marked = marked_losses(
        columns[0], others, np.sum([part.values for part in parts], axis=0), options, notes
    )
    is_probe = np.ones_like(marked)
    for column, (values, _, unread) in zip(columns, parts, strict=True):
        values[marked] = np.nan
        if (values < 0).any():
            raise column.refusal(
                int((values < 0).argmax()), "is negative; correct it, or leave it empty for a loss"
            )
        if (is_date := values > _LONGEST_DELAY_MS).any():
            raise column.refusal(
                int(is_date.argmax()),
                "gives a delay of over 11 days; "
                f"correct it, or give times with {flag('column')} as SEND,RECEIVE",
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
