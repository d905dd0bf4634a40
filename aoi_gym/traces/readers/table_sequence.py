"""Make one row of each probe: join a request to its reply, and restore the losses that a numbering shows."""

import numpy as np

from aoi_gym.model.types import Array, Flags, Indices
from aoi_gym.traces.readers.options import Options, check_size
from aoi_gym.traces.readers.table_rows import Column

# In a capture every reply has its request, but for the odd one from before it began.
_NEARLY_ALL = 0.9
_LEAST_REPLIES = 3  # fewer could follow losses by chance
_ROUNDING = 0.05  # of a round trip, between the stamps and the delay of a capture
_LATEST_ROW = 100  # a longer fall in the numbers is a restart or a wrap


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


def skipped_after(sequence: Column, times: Array, notes: list[str]) -> Indices:
    """How many lost probes have no row, after each row. The rows are in send order, with NaN for no time."""
    numbers = np.array(
        [float(cell) if cell.isdecimal() and len(cell) < 16 else np.nan for cell in sequence.cells]
    )
    known = np.flatnonzero(~np.isnan(numbers))
    # Within a run, a number that turns up later was only late.
    seen = numbers[known]
    falls = np.diff(seen, prepend=seen[:1])
    runs = np.cumsum((falls < -_LATEST_ROW) | ((falls < 0) & (seen <= seen[:1]) & (np.arange(len(seen)) > 2)))
    steps, rows = np.diff(seen[np.lexsort((seen, runs))]), np.diff(known)
    gaps, skipped = np.maximum(steps - rows, 0) * (np.diff(runs) == 0), np.zeros(len(numbers), dtype=np.intp)
    if not gaps.any():
        return skipped
    counts_probes = bool((steps == 1).any())
    elapsed = np.diff(times[known])
    if counts_probes and (usual := elapsed[(steps == 1) & (elapsed >= 0)]).size:
        # Probes that were sent took their time. A counter that is shared with other traffic does not.
        counts_probes = not elapsed[gaps > 0].sum() < np.median(usual) * (rows + gaps / 2)[gaps > 0].sum()
    if not counts_probes:
        notes.append(
            f"Column {sequence.label} skips {gaps.sum():,.0f} numbers, but does not seem to count probes, "
            "so they do not count as lost; give each loss a row with an empty delay."
        )
        return skipped
    check_size(len(numbers) + int(gaps.sum()))
    notes.append(f"Column {sequence.label} skips {gaps.sum():,.0f} numbers, which count as lost.")
    skipped[known[:-1]] = gaps
    return skipped
