"""Match rows to probes: pair requests with replies, drop duplicates, and count gaps in sequence numbers."""

import re

import numpy as np

from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.traces.options import Options, check_size
from aoi_gym.traces.ping.runs import RESTART_BELOW
from aoi_gym.traces.table.rows import Column

# Wireshark writes a number in both byte orders, as 1/256.
_NUMBER = re.compile(r"'?(0x[\da-f]{1,12}|\d{1,15}|\d{1,3}(?:[,. '’]\d{3}){1,4})(?:/\d+)?", re.IGNORECASE)
_ZERO_FRACTION = re.compile(r"[.,]0+$")
_LATEST_ROW = 100  # a larger drop in the sequence number is a restart, not a late row
_COUNTER_SIZES = (2**8, 2**16, 2**32)
_TIMER_DRIFT = 0.05  # relative tolerance between a gap's length by sequence numbers and by time

# In a packet capture nearly every reply has a request; a few were sent before the capture began.
_NEARLY_ALL = 0.9
_LEAST_REPLIES = 3  # fewer could follow losses by chance
_ROUNDING = 0.05  # relative tolerance between a capture's time stamps and its round trips


def count_probes(
    sequence: Column, times: Array, round_trips: Array, notes: list[str]
) -> tuple[Flags, Indices]:
    """Return, for each row, whether it is a duplicate and how many lost probes after it have no row.

    The rows are in send order, with NaN for a missing time or reply.
    """
    numbers = _numbers(sequence, notes)
    is_duplicate, skipped = np.zeros(len(numbers), dtype=np.bool_), np.zeros(len(numbers), dtype=np.intp)
    if len(known := np.flatnonzero(~np.isnan(numbers))) < 2:
        return is_duplicate, skipped
    written, times, rows = numbers[known], times[known], np.diff(known)
    elapsed = np.where(np.diff(times) < 0, np.nan, np.diff(times))
    usual = elapsed[(np.diff(written) == 1) & (elapsed >= 0)]
    interval = float(np.median(usual)) if len(usual) else np.nan
    moves = np.append(0, _unwrapped_steps(written, elapsed / (interval or np.nan)))
    is_back_at_start = (moves < 0) & (written <= written[0]) & (np.arange(len(known)) > 2)
    runs, seen = np.cumsum((moves < -_LATEST_ROW) | is_back_at_start), np.cumsum(moves)
    # Within a run, a number that turns up later was only late.
    order = np.lexsort((seen, runs))
    steps = np.where(np.diff(runs) == 0, np.diff(seen[order]), np.nan)

    # Numbers that repeat more often than they advance count batches, not probes.
    if (steps == 0).sum() <= (steps > 0).sum() + (steps > 0).any():
        trips, apart = round_trips[known][order], np.abs(np.diff(times[order]))
        is_close = np.where(np.isnan(apart), np.diff(order) == 1, apart <= np.fmax(trips[1:], interval / 2))
        is_duplicate[known[order][1:]] = (steps == 0) & is_close & ~np.isnan(np.diff(trips))
    if is_duplicate.any():
        notes.append(f"Duplicate replies dropped: {is_duplicate.sum():,}.")

    if not (gaps := np.fmax(steps - rows, 0)).any():
        return is_duplicate, skipped
    # A gap is a loss only if time passed too. Otherwise the counter is shared with other traffic.
    timed = (gaps > 0) & ~np.isnan(elapsed)
    if not (steps == 1).any() or elapsed[timed].sum() < interval * (rows + gaps / 2)[timed].sum():
        notes.append(
            f"Column {sequence.label} skips {gaps.sum():,.0f} numbers, but does not seem to count probes, "
            "so they do not count as lost; give each loss a row with an empty delay."
        )
        return is_duplicate, skipped
    check_size(len(numbers) + int(gaps.sum()))
    notes.append(f"Column {sequence.label} skips {gaps.sum():,.0f} numbers, which count as lost.")
    skipped[known[:-1]] = gaps
    return is_duplicate, skipped


def _numbers(sequence: Column, notes: list[str]) -> Array:
    cells = sequence.cells
    # "1.000" means 1 if every number ends in such zeros, and otherwise 1000.
    if all(_ZERO_FRACTION.search(cell) for cell in cells if cell[:1].isdecimal()):
        cells = [_ZERO_FRACTION.sub("", cell) for cell in cells]
    numbers = np.array(
        [float(cell) if cell.isdecimal() and len(cell) < 16 else _number(cell) for cell in cells]
    )
    if unread := [row for row in np.flatnonzero(np.isnan(numbers)).tolist() if cells[row]]:
        notes.append(
            f"Sequence numbers that cannot be read: {len(unread):,}, "
            f"starting with {sequence.where(unread[0])}. "
            "Gaps among them do not count as lost; write them as whole numbers."
        )
    return numbers


def _number(cell: str) -> float:
    if not (found := _NUMBER.fullmatch(cell)):
        return np.nan
    return float.fromhex(found[1]) if "x" in found[1].lower() else float(re.sub(r"\D", "", found[1]))


def _unwrapped_steps(numbers: Array, probes_by_time: Array) -> Array:
    """The counter's step between rows, allowing for wrap-around. A restart stays negative."""
    steps, size = np.diff(numbers), int(numbers.max()) + 1
    is_seen_to_wrap = size >= 2**4 and size.bit_count() == 1 and bool((steps == 1 - size).any())
    if not is_seen_to_wrap:
        size = next((each for each in _COUNTER_SIZES if each >= size), size)
    ahead, is_past_start = steps % size, numbers[1:] >= RESTART_BELOW
    # A small counter can wrap several times in one outage, so count the wraps from the elapsed time.
    laps = np.fmax(np.round((probes_by_time - ahead) / size), 0) * (
        is_seen_to_wrap & is_past_start & (ahead > 1)
    )
    by_time = ahead + laps * size
    fits = np.abs(by_time - probes_by_time) <= 1 + np.minimum(_TIMER_DRIFT * by_time, size / 16)
    # Without usable times, a drop to a low number is a restart, unless the counter was about to wrap.
    is_wrap = (steps < 0) & (ahead < np.where(is_seen_to_wrap | is_past_start, size / 2, size / 512))
    is_late_over_wrap = is_seen_to_wrap & (steps > size - RESTART_BELOW) & (size > _LATEST_ROW)
    return np.select([fits, is_wrap, is_late_over_wrap], [by_time, ahead, steps - size], steps)


def requests_of(sequence: Column | None, times: Array, round_trips: Array, silent: Flags) -> dict[int, int]:
    """Map the row of each reply to that of its request, if the table has rows for both.

    They share a number or, with no numbers, are next to each other and one round trip apart.
    """
    if not silent.any():
        return {}
    answered, waiting, requests = ~np.isnan(round_trips), dict[str, int](), dict[int, int]()
    if sequence:
        for row, number in enumerate(sequence.cells):
            if number and silent[row]:
                waiting[number] = row
            elif answered[row] and number in waiting:
                requests[row] = waiting.pop(number)
    elif answered.sum() > 1:
        is_request = silent[:-1] & np.isclose(np.diff(times), round_trips[1:], rtol=_ROUNDING, atol=1)
        requests = {row + 1: row for row in np.flatnonzero(is_request).tolist()}
    return requests if len(requests) >= _NEARLY_ALL * answered.sum() else {}


def unnumbered_requests(
    delays: Column, silent: Flags, answered: Flags, options: Options, notes: list[str]
) -> Flags:
    """Return the silent rows that come just before each reply, if they do so too often to be losses."""
    before = silent & np.append(answered[1:], False)
    share = before.sum() / max(answered.sum(), 1)
    if before.sum() < _LEAST_REPLIES or share < _NEARLY_ALL or silent.mean() > _NEARLY_ALL * share:
        return np.zeros_like(before)
    doubt = f"{delays.where(int(before.argmax()))} may be the request for the reply in the next row"
    return before & (not options.are_lost(int(before.sum()), doubt, notes))
