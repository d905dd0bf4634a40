"""A measured link: what happened to each probe of a delay log."""

from dataclasses import dataclass

import numpy as np

from aoi_gym.checks import store
from aoi_gym.numerics.types import Array, Flags


@dataclass(frozen=True, eq=False)
class Trace:
    """One entry per probe, in send order and in milliseconds. The arrays are read-only copies.

    Attributes:
        times: Send times, non-decreasing. They are shifted to start at 0.
        forward: One-way delays to the receiver, set to 0 where lost.
        backward: One-way delays back to the sender, set to 0 where lost.
        lost: Whether each probe went unanswered.
        notes: What was read, and every assumption made in reading it.
    """

    times: Array
    forward: Array
    backward: Array
    lost: Flags
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        times, forward, backward, flags = (self._copy(n) for n in ("times", "forward", "backward", "lost"))
        if not len(times) == len(forward) == len(backward) == len(flags):
            raise ValueError(
                "times, forward, backward and lost need one entry per probe, "
                f"but have {len(times)}, {len(forward)}, {len(backward)} and {len(flags)}"
            )
        _require((flags == 0) | (flags == 1), "lost", flags, "must be true or false")
        lost = flags == 1
        if len(lost) < 2:
            raise ValueError(f"a trace needs at least 2 probes, not {len(lost)}; record a longer log")
        if lost.all():
            raise ValueError(f"all {len(lost):,} probes were lost; use a log in which some were answered")
        _require(np.isfinite(times), "times", times, "must be finite")
        _require(np.diff(times, prepend=times[0]) >= 0, "times", times, "must not decrease; sort the probes")
        if times[-1] == times[0]:
            raise ValueError("all probes have the same send time; give the time at which each was sent")
        for name, delays in (("forward", forward), ("backward", backward)):
            delays[lost] = 0.0
            _require(np.isfinite(delays) & (delays >= 0), name, delays, "must be finite and >= 0 unless lost")
        checked = {"times": times - times[0], "forward": forward, "backward": backward, "lost": lost}
        for array in checked.values():
            array.setflags(write=False)
        store(self, **checked, notes=tuple(self.notes))

    def _copy(self, name: str) -> Array:
        try:
            array = np.array(getattr(self, name), dtype=np.float64)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be an array of numbers, one per probe") from None
        if array.ndim != 1:
            raise ValueError(f"{name} must have one dimension, not shape {array.shape}")
        return array

    def __len__(self) -> int:
        return len(self.times)

    @property
    def round_trips(self) -> Array:
        """The round-trip times of the delivered probes."""
        return (self.forward + self.backward)[~self.lost]

    @property
    def duration(self) -> float:
        """The time covered, in which the last probe lasts for the median interval between send times."""
        intervals = np.diff(self.times)
        return float(self.times[-1] + np.median(intervals[intervals > 0]))

    def part(self, start_fraction: float, end_fraction: float) -> "Trace":
        """Return the probes sent from `start_fraction` of the duration until just before `end_fraction`."""
        span = f"{start_fraction:g} to {end_fraction:g}"
        if not 0 <= start_fraction < end_fraction <= 1:
            raise ValueError(f"a part needs 0 <= start_fraction < end_fraction <= 1, not {span}")
        kept = slice(*np.searchsorted(self.times, np.array([start_fraction, end_fraction]) * self.duration))
        try:
            return Trace(
                self.times[kept], self.forward[kept], self.backward[kept], self.lost[kept], self.notes
            )
        except ValueError as error:
            raise ValueError(f"in the part from {span} of the trace, {error}") from None


def _require(valid: Flags, name: str, values: Array, rule: str) -> None:
    if not valid.all():
        index = int(np.argmin(valid))
        raise ValueError(f"{name}[{index}] is {values[index]:g}, but {name} {rule}")
