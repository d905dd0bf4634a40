"""Take the round trips from a column of send times and a column of receive times."""

from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.traces.options import Options, flag
from aoi_gym.traces.stamps import CLOCK
from aoi_gym.traces.table.cells import Numbers, read_numbers
from aoi_gym.traces.table.names import DELAY_ROLES, names_an_end, role_of, says_time, unit_of
from aoi_gym.traces.table.rows import Column, label_of
from aoi_gym.traces.table.times import read_times, unix_unit
from aoi_gym.traces.words import LOSS_PHRASE, MS_PER_TIME_UNIT, NO_VALUE, UNIT_CHOICES

_LONGEST_USUAL_DELAY_MS = 1e6  # a quarter of an hour or so
_ONE_DIRECTION = 0.8  # a clock's net share of steps one way; late rows and restarts go the other way
# Delays may climb together for a few rows, but hardly for many.
_FEW_ROWS, _MANY_ROWS = 4, 20


def are_times(
    table_kind: str, names: list[str], sample: list[list[str]], pair: list[int], unit: str | None
) -> bool:
    """Whether two columns hold send and receive times, rather than forward and backward delays."""
    rows = [row for row in sample if len(row) > max(pair)]
    both = [names[index] for index in pair]
    says_delays = all(role_of(name) in DELAY_ROLES and not says_time(name) for name in both)
    if not says_delays and any(CLOCK.search(row[pair[0]]) for row in rows):
        return True
    try:
        first, second = (
            read_numbers(Column("", "", [row[i] for row in rows], [0] * len(rows)), table_kind, []).values
            for i in pair
        )
    except ValueError:
        return False  # Reading the whole column raises this again, with its line.
    if not (is_known := (first >= 0) & np.isfinite(first)).any():
        return False
    usual = float(np.median(first[is_known]))
    # In ns, a delay of a second or two has the size of a Unix time in s.
    is_long = usual * MS_PER_TIME_UNIT[unit_of(both[0]) or unit or "ms"] > _LONGEST_USUAL_DELAY_MS
    if is_long and unix_unit(usual):
        return True
    is_known &= (second > 0) & np.isfinite(second)
    first, second = first[is_known], second[is_known]
    if len(first) < 2 or all(role_of(name) in DELAY_ROLES for name in both):
        return False
    runs, keep_pace = _runs_one_way(first) or _runs_one_way(second), (second - first).std() < first.std() / 2
    is_named = any(map(names_an_end, both))
    if is_named and all(map(says_time, both)):
        return bool(runs or keep_pace)
    least_rows = _FEW_ROWS if first.std() > np.median(np.abs(second - first)) else _MANY_ROWS
    if not (runs and keep_pace and len(first) >= least_rows):
        return False
    if is_named or all(map(says_time, both)) or unix_unit(usual):
        return True
    raise ValueError(
        f"columns {label_of(names, pair[0])} and {label_of(names, pair[1])} run on like clocks, "
        "so they may be times or delays; "
        "in a header, name them send_time and recv_time, or forward and backward"
    )


def _runs_one_way(values: Array) -> bool:
    signs = np.sign(np.diff(values))
    return bool(abs(signs.sum()) > _ONE_DIRECTION * np.abs(signs).sum())


def times_only(column: Column) -> Column:
    """The column with its words for a loss emptied."""
    is_word = {
        cell: cell.lower() in NO_VALUE or LOSS_PHRASE.search(cell)
        for cell in column.cells
        if not cell[:1].isdigit()
    }
    return replace(column, cells=["" if is_word.get(cell) else cell for cell in column.cells])


def elapsed(send: Column, receive: Column, table_kind: str, options: Options) -> Numbers:
    """Each receive time minus its send time, in ms or NaN. The result's `unit` is the columns' own."""
    send, receive = times_only(send), times_only(receive)
    if CLOCK.search(next(filter(None, send.cells), "")):
        # Read as one column, so that both agree on the order of a date and on midnight.
        pairs = zip(send.cells, receive.cells, strict=True)
        cells = ["" if cell in ("0", "-1") else cell for pair in pairs for cell in pair]
        both = Column(
            send.name, f"{send.label} or {receive.label}", cells, np.repeat(send.line_numbers, 2).tolist()
        )
        times = read_times([both], table_kind, options.time_unit, [])
        return Numbers(np.round(times[1::2] - times[::2], 3), options.time_unit, [])
    sent, received = (read_numbers(column, table_kind, []) for column in (send, receive))
    # A logger leaves 0 or -1 where nothing arrived.
    received.values[(received.values == -1) | ((received.values == 0) & (sent.values > 0))] = np.nan
    unit = _unit_of_times(send, sent, options)
    scales = [
        Decimal(str(MS_PER_TIME_UNIT[each]))
        for each in (unit, received.unit or unit_of(receive.name) or unit)
    ]
    values = np.full(len(send.cells), np.nan)
    for row in np.flatnonzero(np.isfinite(sent.values) & np.isfinite(received.values)).tolist():
        start = _exact(send.cells[row], sent.values[row]) * scales[0]
        values[row] = _exact(receive.cells[row], received.values[row]) * scales[1] - start
    return Numbers(values, unit, received.unread)


def _unit_of_times(send: Column, numbers: Numbers, options: Options) -> str:
    known = numbers.values[np.isfinite(numbers.values)]
    by_size = unix_unit(float(np.median(known))) if len(known) else "ms"
    stated = numbers.unit or unit_of(send.name) or (None if options.time_column else options.time_unit)
    if not (unit := stated or by_size or options.unit):
        raise ValueError(f"column {send.label} has no unit; choose from {UNIT_CHOICES} with {flag('unit')}")
    if options.unit not in (None, unit):
        raise ValueError(
            f"column {send.label} {'is' if stated else 'has the size of Unix time'} in {unit}, but "
            f"{flag('unit')} says {options.unit}; leave it out, or "
            + ("correct the file" if stated else f"give the unit with {flag('time_unit')}")
        )
    return unit


def _exact(cell: str, value: float) -> Decimal:
    """A cell with all its digits: a float holds a Unix time only to about 250 ns."""
    try:
        written = Decimal(cell.replace(",", "."))
    except InvalidOperation:
        return Decimal(value)
    return written if float(written) == value else Decimal(value)


def round_trips_between(
    send: Column, receive: Column, table_kind: str, options: Options, notes: list[str]
) -> Numbers:
    """`elapsed`, refused where it cannot be a round trip."""
    numbers = elapsed(send, receive, table_kind, options)
    values, is_missing = numbers.values, np.isnan(numbers.values)
    for row in np.flatnonzero(is_missing).tolist():
        if receive.cells[row][:1].isdigit() and receive.cells[row].strip("0.,") and row not in numbers.unread:
            raise send.refusal(row, "is not a time, though the row has a receive time; correct it")
    fix = "give the columns as SEND,RECEIVE, with times from one clock or from synchronised clocks"
    if (values < 0).any():
        row = int(np.nanargmin(values))
        raise receive.refusal(row, f"is {-values[row]:,.6g} ms before its send time; {fix}")
    if not is_missing.all() and np.nanmin(values) > _LONGEST_USUAL_DELAY_MS:
        row = int(np.nanargmin(values))
        raise receive.refusal(
            row, f"is {values[row] / 1000:,.0f} s after its send time, and none is sooner; {fix}"
        )
    notes.append(
        f"The round trip is column {receive.label} minus column {send.label}, "
        f"both times{f' in {numbers.unit}' if numbers.unit else ''}. The one-way delay is taken "
        "as half of it, which is too little if the receive times are from the far end: "
        "then give the differences as forward delays, beside backward ones."
    )
    if is_missing.any():
        notes.append("Rows with no receive time count as lost.")
    return numbers
