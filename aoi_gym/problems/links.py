"""What carries the packets. The environment knows a link through this interface alone."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from aoi_gym.numerics.types import Array, Real

_BLOCK = 512  # draws at a time; the seeded trajectories depend on it

Values = float | Array


class Link(Protocol):
    """Times and delays are floats for one environment, and arrays for a vector of them."""

    def start(self, rng: np.random.Generator, count: int | None) -> tuple[Values, Values, Values]:
        """The time at which some ACK arrives, and the forward and backward delay of its sample.

        `count` is the number of environments, or None for a single one.
        """

    def send(self, rng: np.random.Generator, time: Real) -> tuple[Real, Real, Real]:
        """The forward delay, the backward delay and the delivery (1.0 or 0.0) of a sample sent at `time`.

        The two delays add up to the time until the sender learns of the outcome, delivered or not.
        """


class RandomLink:
    """A link whose packets are independent, whatever the time. `draw` gives arrays of their fates."""

    def __init__(self, draw: Callable[[np.random.Generator, int], tuple[Array, Array, Array]]):
        self._draw = draw
        self._drawn_from: np.random.Generator | None = None
        self._drawn: Iterator[tuple[float, float, float]] = iter(())

    def start(self, rng: np.random.Generator, count: int | None) -> tuple[Values, Values, Values]:
        if count is None:
            forward, backward, _ = self.send(rng, 0.0)
            return 0.0, forward, backward
        return np.zeros(count), *self._draw(rng, count)[:2]

    def send(self, rng: np.random.Generator, time: Real) -> tuple[Real, Real, Real]:
        if not isinstance(time, float):
            return self._draw(rng, len(time))
        # Single draws from NumPy are slow, so they come in blocks. Seeding makes a new generator.
        if rng is not self._drawn_from or (outcome := next(self._drawn, None)) is None:
            self._drawn_from = rng
            self._drawn = iter(list(zip(*(part.tolist() for part in self._draw(rng, _BLOCK)), strict=True)))
            return next(self._drawn)
        return outcome
