"""Give every probe a send time, from stamps that may be missing, coarse or broken by pauses."""

import numpy as np
import scipy

from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.traces.options import flag

_DEFAULT_INTERVAL_MS = 1000.0  # that of ping, irtt and Test-Connection
# A larger step back is a clock change: rounding to whole seconds cannot explain it.
_CLOCK_STEP_MS = 2000.0
# Even with Poisson probing, only one interval in a thousand is this many times the median.
_PAUSE_INTERVALS = 10
# Six long intervals among this many are a slower rate of probing, not six pauses.
_NEIGHBOURHOOD = 11
# Common tools time out within 10 s. A timeout of up to a minute is accepted if it occurs three times.
_TIMEOUT_MS = (10_000.0, 60_000.0)
_TIMEOUTS_SEEN = 3


def evenly_spaced(count: int, interval: float | None, notes: list[str]) -> Array:
    """The send times of a log without usable stamps, at the `interval` that the user gave, if any."""
    if interval is None:
        notes.append(f"With no usable time stamps, probes are taken as 1 s apart; see {flag('interval')}.")
    else:
        notes.append(f"Probes are {interval:g} ms apart, as given.")
    return np.arange(count, dtype=np.float64) * (interval or _DEFAULT_INTERVAL_MS)


def without_repeats(stamps: Array, notes: list[str]) -> Array:
    """Replace repeated whole-second stamps with NaN, so that they are interpolated."""
    known = np.flatnonzero(~np.isnan(stamps))
    repeats = known[1:][np.diff(stamps[known]) == 0]
    if not len(repeats) or (stamps[known] % 1000).any():
        return stamps
    notes.append("Probes stamped with the same whole second are spread evenly up to the next stamp.")
    blanked = stamps.copy()
    blanked[repeats] = np.nan
    return blanked


def completed(times: Array, round_trips: Array, notes: list[str], awaits_losses: bool = True) -> Array | None:
    """Interpolate missing times, remove pauses and start at 0. Return None if the times never advance.

    `round_trips` is NaN for each loss. `awaits_losses` means that the sender may block until a timeout.
    """
    known = np.flatnonzero(~np.isnan(times))
    steps, probes_per_step = np.diff(times[known]), np.diff(known)
    if not (steps > 0).any():
        return None
    interval = float(np.quantile((steps / probes_per_step)[steps > 0], 0.5, method="lower"))
    set_back = steps < -_CLOCK_STEP_MS
    if set_back.any():
        notes.append("Where the clock was set back, probes continue at the usual interval.")
    paused = _pauses(steps, known, interval, round_trips, awaits_losses)
    if paused.any():
        notes.append(
            f"Pauses in probing left out: {paused.sum():,}, of {steps[paused].sum() / 1000:,.2f} s in all. "
            "If they were outages, the log needs a line for each lost probe."
        )
    steps = np.where(set_back | paused, interval * probes_per_step, steps)
    elapsed = np.maximum.accumulate(np.concatenate(([0.0], np.cumsum(steps))))
    if len(known) < len(times):
        notes.append("Probes without a usable stamp, such as lost ones, have interpolated send times.")
    probes = np.arange(len(times))
    beyond_the_stamps = probes - np.clip(probes, known[0], known[-1])
    filled = np.interp(probes, known, elapsed) + interval * beyond_the_stamps
    return filled - filled[0]


def _pauses(steps: Array, known: Indices, interval: float, round_trips: Array, awaits_losses: bool) -> Flags:
    """Find the gaps between stamps that are too long to be probe intervals or waits for a reply."""
    probes = np.diff(known)
    nearby = scipy.ndimage.median_filter(steps / probes, _NEIGHBOURHOOD, mode="constant", cval=interval)
    # A stamp may be written before or after the wait, so the probes at both ends of a step count.
    lost_so_far = np.concatenate(([0], np.cumsum(np.isnan(round_trips))))
    losses = np.minimum(lost_so_far[known[1:] + 1] - lost_so_far[known[:-1]], probes)
    waits = np.sort(steps[losses > 0] / losses[losses > 0])
    timeout = np.clip(waits[-_TIMEOUTS_SEEN] if len(waits) >= _TIMEOUTS_SEEN else 0, *_TIMEOUT_MS)
    answered = np.nan_to_num(round_trips[known])
    awaited = losses * timeout * awaits_losses + np.maximum(answered[:-1], answered[1:])
    # A timer can run slow through an outage, but hardly at half speed.
    return steps > awaited + (2 * (probes - 1) + _PAUSE_INTERVALS) * np.maximum(nearby, interval)


def back_to_back(runs: list[Array]) -> Array:
    """Join runs that each start at 0, leaving out the time between them, when nothing was measured."""
    joined, start, interval = [], 0.0, _DEFAULT_INTERVAL_MS
    for times in runs:
        if len(times) > 1:
            interval = times[-1] / (len(times) - 1)
        joined.append(start + times)
        start += times[-1] + interval
    return np.concatenate(joined)
