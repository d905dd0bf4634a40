"""Make one row of each probe, in a table that has a row for a request and another for its reply."""

import numpy as np

from aoi_gym.numerics.types import Array, Flags
from aoi_gym.traces.readers.options import Options
from aoi_gym.traces.readers.table_rows import Column

# In a capture every reply has its request, but for the odd one from before it began.
_NEARLY_ALL = 0.9
_LEAST_REPLIES = 3  # fewer could follow losses by chance
_ROUNDING = 0.05  # of a round trip, between the stamps and the delay of a capture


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
