"""A delay log as a link."""

from typing import Any

import numpy as np

from aoi_gym.model.checks import positive
from aoi_gym.traces.trace import Trace


class TraceLink:
    """A packet sent at time t meets the fate of the last probe sent at or before t. The log loops.

    A loss is noticed after `timeout` milliseconds, by default the median round trip. A packet that the
    log shows as answered is awaited however long it took.
    """

    def __init__(self, trace: Trace, timeout: float | None = None):
        round_trips = trace.round_trips
        if not round_trips.any():
            raise ValueError("every round trip in the log is zero: record it with a finer clock")
        # A logged zero is below the clock's resolution. Left at zero, it would stop time.
        least = round_trips[round_trips > 0].min() / 2
        unresolved = trace.forward + trace.backward == 0
        self.trace, self.duration = trace, trace.duration
        self.timeout = (
            max(float(np.median(round_trips)), least) if timeout is None else positive("timeout", timeout)
        )
        self._forward = np.where(trace.lost, self.timeout, np.where(unresolved, least / 2, trace.forward))
        self._backward = np.where(trace.lost, 0.0, np.where(unresolved, least / 2, trace.backward))
        self._delivered = (~trace.lost).astype(np.float64)
        self._answered = np.flatnonzero(~trace.lost)

    def start(self, rng: np.random.Generator, count: int | None) -> tuple[Any, Any, Any]:
        probe = self._answered[rng.integers(len(self._answered), size=count)]
        forward, backward = self._forward[probe], self._backward[probe]
        state = self.trace.times[probe] + forward + backward, forward, backward
        return (float(state[0]), float(forward), float(backward)) if count is None else state

    def send(self, rng: np.random.Generator, time: Any) -> tuple[Any, Any, Any]:
        forward, backward, delivered = self.outcome(self.probe_at(time))
        if type(time) is float:
            return float(forward), float(backward), float(delivered)
        return forward, backward, delivered

    def probe_at(self, time: Any) -> Any:
        """The index of the probe whose fate a packet sent at `time` meets."""
        return self.trace.times.searchsorted(time % self.duration, side="right") - 1

    def outcome(self, probe: Any) -> tuple[Any, Any, Any]:
        """What `send` returns for the probes with this index."""
        return self._forward[probe], self._backward[probe], self._delivered[probe]
