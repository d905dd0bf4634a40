"""A link that replays a delay log."""

from typing import overload

import numpy as np

from aoi_gym.checks import positive
from aoi_gym.numerics.types import Array, Indices, Real
from aoi_gym.traces.trace import Trace


class TraceLink:
    """A packet sent at time t gets the delays or the loss of the last probe sent by t. The log loops.

    A loss is noticed after `timeout` milliseconds, by default the median round trip. The sender always
    waits for a packet that the log shows as answered, however long it took.
    """

    serves_any_count = True  # single and vector environments alike

    def __init__(self, trace: Trace, timeout: float | None = None):
        round_trips = trace.round_trips
        if not round_trips.any():
            raise ValueError("every round trip in the log is zero: record it with a finer clock")
        # A logged zero is below the clock's resolution. Keep it positive, so that every step takes time.
        least = round_trips[round_trips > 0].min() / 2
        unresolved = trace.forward + trace.backward == 0
        self.trace, self.duration = trace, trace.duration
        self.is_timeout_given = timeout is not None
        self.timeout = (
            max(float(np.median(round_trips)), least) if timeout is None else positive("timeout", timeout)
        )
        self._forward = np.where(trace.lost, self.timeout, np.where(unresolved, least / 2, trace.forward))
        self._backward = np.where(trace.lost, 0.0, np.where(unresolved, least / 2, trace.backward))
        self._delivered = (~trace.lost).astype(np.float64)
        self._answered = np.flatnonzero(~trace.lost)

    @overload
    def start(self, rng: np.random.Generator, count: None) -> tuple[float, float, float]: ...
    @overload
    def start(self, rng: np.random.Generator, count: int) -> tuple[Array, Array, Array]: ...
    def start(self, rng: np.random.Generator, count: int | None) -> tuple[float | Array, ...]:
        probe = self._answered[rng.integers(len(self._answered), size=count)]
        forward, backward = self._forward[probe], self._backward[probe]
        ack_time = self.trace.times[probe] + forward + backward
        if count is None:
            return float(ack_time), float(forward), float(backward)
        return ack_time, forward, backward

    def send(self, rng: np.random.Generator, time: Real) -> tuple[Real, Real, Real]:
        forward, backward, delivered = self.outcome(self.probe_at(time))
        if isinstance(time, float):
            return float(forward), float(backward), float(delivered)
        return forward, backward, delivered

    def probe_at(self, time: float | Array) -> Indices:
        """The index of the last probe sent at or before `time`."""
        return self.trace.times.searchsorted(time % self.duration, side="right") - 1

    def outcome(self, probe: Indices | slice) -> tuple[Array, Array, Array]:
        """What `send` returns for the probes with this index."""
        return self._forward[probe], self._backward[probe], self._delivered[probe]
