"""Give every probe a send time, from stamps that may be missing, coarse or disturbed."""

import numpy as np

from aoi_gym.model.types import Array

DEFAULT_INTERVAL_MS = 1000.0
INTERVAL_OPTION = "--interval (interval=)"

# Rounding to whole seconds cannot move a stamp back by this much.
_CLOCK_STEP_MS = 2000.0
_LONG_PAUSE_INTERVALS = 100


def evenly_spaced(count: int, interval: float) -> Array:
    return np.arange(count, dtype=np.float64) * interval


def without_repeats(stamps: Array, notes: list[str]) -> Array:
    """Blank each stamp that repeats the one before, as those of a clock slower than the probes do."""
    known = np.flatnonzero(~np.isnan(stamps))
    repeats = known[1:][np.diff(stamps[known]) == 0]
    if not len(repeats) or (stamps[known] % 1000).any():
        return stamps
    notes.append("Probes stamped with the same whole second are spread evenly up to the next stamp.")
    blanked = stamps.copy()
    blanked[repeats] = np.nan
    return blanked


def completed(times: Array, notes: list[str]) -> Array | None:
    """Interpolate the NaNs and start at 0, or return None if the times reveal no interval."""
    known = np.flatnonzero(~np.isnan(times))
    steps, probes_per_step = np.diff(times[known]), np.diff(known)
    if not (steps > 0).any():
        return None
    interval = float(np.median((steps / probes_per_step)[steps > 0]))
    set_back = steps < -_CLOCK_STEP_MS
    if set_back.any():
        notes.append("Where the clock was set back, probes continue at the usual interval.")
        steps[set_back] = interval * probes_per_step[set_back]
    longest = float((steps - interval * probes_per_step).max())
    if longest > _LONG_PAUSE_INTERVALS * interval:
        notes.append(f"Probing pauses for up to {longest / 1000:,.1f} s; such pauses are kept.")
    elapsed = np.maximum.accumulate(np.concatenate(([0.0], np.cumsum(steps))))
    if len(known) < len(times):
        notes.append("Probes without a usable stamp, such as lost ones, have interpolated send times.")
    probes = np.arange(len(times))
    beyond_the_stamps = probes - np.clip(probes, known[0], known[-1])
    filled = np.interp(probes, known, elapsed) + interval * beyond_the_stamps
    return filled - filled[0]


def back_to_back(runs: list[Array]) -> Array:
    """Join runs that each start at 0, leaving out the time between them, when nothing was measured."""
    joined, start, interval = [], 0.0, DEFAULT_INTERVAL_MS
    for times in runs:
        if len(times) > 1:
            interval = times[-1] / (len(times) - 1)
        joined.append(start + times)
        start += times[-1] + interval
    return np.concatenate(joined)
