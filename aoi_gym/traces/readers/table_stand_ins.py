"""Find the numbers that a logger may have written in place of a lost probe's delay: 0, or its timeout."""

import numpy as np

from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.traces.readers.options import Options
from aoi_gym.traces.readers.table_rows import Column
from aoi_gym.traces.readers.words import NO, YES

# A clock that counts whole milliseconds shows a true 0 beside small delays, but not beside only these.
_FAR_FROM_ZERO_MS = 10.0
_FAR_FROM_ZERO_STEPS = 100
_USUAL_TIMEOUT_MS = 999.0  # the usual stand-ins are 999, 1000 and up
_LEAST_TIMEOUT_MS = 100.0  # below this, steady delays are more likely another radio cell's
_TIMEOUT_SPREAD = 1.1  # a timeout that was measured overshoots a little
_PILE = 5  # times as many of one value as of those next to it, which rounding does not bring about


def settled(doubtful: Flags, column: Column, problem: str, options: Options, notes: list[str]) -> Flags:
    """Those of the doubtful rows that are losses, as the user says."""
    if not doubtful.any():
        return doubtful
    doubt = f"{column.where(int(doubtful.argmax()))} {problem}"
    return doubtful & options.are_lost(int(doubtful.sum()), doubt, notes, "counted as answered")


def stand_in(group: Array, usual: Array) -> bool:
    """Whether these delays lie wholly outside the usual ones, at 0 or above them all."""
    group, usual = group[~np.isnan(group)], usual[~np.isnan(usual)]
    return bool(len(group) and len(usual) and (group.max() <= 0 < usual.min() or group.min() > usual.max()))


def holds_flags(column: Column) -> bool:
    return {cell.lower() for cell in set(column.cells)} <= YES | NO | {""}


def timeouts_set_apart(column: Column, delays: Array) -> Flags:
    """The rows that differ here from the fastest reply's, if they and no others look like timeouts."""
    nothing = np.zeros(len(delays), dtype=np.bool_)
    if not (delays > 0).any():
        return nothing
    good = column.cells[int(np.where(delays > 0, delays, np.inf).argmin())]
    is_good = np.array([cell == good for cell in column.cells])
    apart = ~is_good & ~np.isnan(delays)
    if (is_good & (delays > 0)).sum() < 2 or not stand_in(group := delays[apart], delays[is_good]):
        return nothing
    is_steady = group.max() <= _TIMEOUT_SPREAD * group.min() and (
        holds_flags(column) or group.min() >= _LEAST_TIMEOUT_MS
    )
    return apart if is_steady or group.min() >= _USUAL_TIMEOUT_MS else nothing


def unflagged_losses(
    column: Column, others: list[Column], delays: Array, options: Options, notes: list[str]
) -> Flags:
    """For a table in which no column is known to tell each probe's fate."""
    lost = np.zeros(len(delays), dtype=np.bool_)
    for other in others:
        if (apart := timeouts_set_apart(other, delays)).any():
            problem = (
                f"may mark a loss, as such rows alone have round trips near {np.median(delays[apart]):.4g} ms"
            )
            lost = settled(apart, other, problem, options, notes)
            delays = np.where(apart, np.nan, delays)
            break
    zeros, (values, counts) = delays == 0, np.unique(delays[delays > 0], return_counts=True)
    _note_a_pile(values, counts, notes)
    is_far = len(values) > 1 and values[0] >= min(
        _FAR_FROM_ZERO_MS, _FAR_FROM_ZERO_STEPS * np.diff(values).min()
    )
    if is_far:
        problem = f"may stand for a loss, as no other round trip is below {values[0]:g} ms"
        return lost | settled(zeros, column, problem, options, notes)
    if zeros.any():
        notes.append(f"A round trip of 0 counts as delivered, not lost; there are {zeros.sum():,}.")
    return lost


def _note_a_pile(values: Array, counts: Indices, notes: list[str]) -> None:
    """One long round trip that comes again and again to the last digit. It may be real, so it is kept."""
    if len(values) < 2:
        return
    beside = np.maximum(counts[:-1], np.append(counts[2:], 0))
    is_pile = (counts[1:] >= _PILE * beside) | ((counts[1:] > 1) & (values[1:] >= 2 * values[:-1]))
    is_pile &= values[1:] >= max(_LEAST_TIMEOUT_MS, 2 * values[0])
    if is_pile.any():
        pile = 1 + int(np.argmax(counts[1:] * is_pile))
        notes.append(
            f"{counts[pile]:,} round trips are exactly {values[pile]:g} ms, and count as answered. "
            "If that is a timeout, empty those cells."
        )
