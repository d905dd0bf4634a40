"""Read a delimited table of delays as a trace."""

from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.traces.readers import send_times
from aoi_gym.traces.readers.column_names import Role, is_about_the_probe, role_of
from aoi_gym.traces.readers.options import Options
from aoi_gym.traces.readers.table_cells import read_numbers
from aoi_gym.traces.readers.table_columns import choose_delays, choose_others, choose_time, with_role
from aoi_gym.traces.readers.table_counter import count_probes
from aoi_gym.traces.readers.table_delays import read_delays
from aoi_gym.traces.readers.table_hosts import rows_of_one_link
from aoi_gym.traces.readers.table_layout import Layout
from aoi_gym.traces.readers.table_rows import Column, read_columns
from aoi_gym.traces.readers.table_sequence import requests_of, unnumbered_requests
from aoi_gym.traces.readers.table_times import in_send_order, read_times
from aoi_gym.traces.readers.table_uneven import RowFitter
from aoi_gym.traces.trace import Trace


class _Columns(NamedTuple):
    delays: list[Column]
    clocks: list[Column]
    sequence: Column | None
    others: list[Column]


def read_table(lines: list[str], layout: Layout, options: Options, notes: list[str]) -> Trace:
    delays, clocks, sequence, others = _columns_of_one_link(lines, layout, options, notes)
    forward, backward, is_probe, is_silent = read_delays(delays, others, layout.kind, options, notes)
    stamps = np.full(len(forward), np.nan)
    if clocks and any(clocks[-1].cells):
        stamps, source = read_times(clocks, layout.kind, options.time_unit, notes), clocks[-1].label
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


def _columns_of_one_link(lines: list[str], layout: Layout, options: Options, notes: list[str]) -> _Columns:
    names, sample = layout.names, layout.sample(lines)
    delays = choose_delays(layout, sample, options.column)
    clocks = choose_time(names, sample, delays, options.time_column) if options.interval is None else []
    sequences = [index for index in with_role(names, Role.SEQUENCE) if index not in delays + clocks][:1]
    needed = delays + clocks + sequences
    others = [index for index in choose_others(names, sample) if index not in needed]
    telling = [i for i in others if is_about_the_probe(names[i]) or role_of(names[i]) is Role.TARGET]
    fitter = RowFitter(layout, sample, delays, needed, telling)
    columns = read_columns(lines, fitter, needed + others, options, notes)
    if others or options.host is not None:
        rough_delays = read_numbers(columns[delays[0]], layout.kind, []).values
        if (rows := rows_of_one_link([columns[i] for i in others], rough_delays, options, notes)) is not None:
            columns = {index: column.only(rows) for index, column in columns.items()}
    return _Columns(
        delays=[columns[index] for index in delays],
        clocks=[columns[index] for index in clocks],
        sequence=columns[sequences[0]] if sequences else None,
        others=[columns[index] for index in others],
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
