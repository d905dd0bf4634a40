"""The one implementation of the dynamics. It is plain arithmetic, so it runs on floats and on arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aoi_gym.model.link import Link
from aoi_gym.model.penalty import Penalty

# The age before the step, the wait, the forward delay, the backward delay, and 1.0 if delivered.
Step = tuple[Any, Any, Any, Any, Any]


def transition(integral: Callable[[Any], Any], area: Any, step: Step) -> tuple[Any, Any, Any]:
    """The age at the next feedback, P of that age, and ∫p over the step. `area` is P of the age before."""
    age, wait, forward, backward, delivered = step
    sampled = age + wait
    next_age = forward + backward + sampled * (1 - delivered)
    next_area = integral(next_age)
    # The age rises all through the step, but for the drop at a delivery.
    drop = integral(sampled + forward) - integral(forward)
    return next_age, next_area, next_area - area + delivered * drop


class Dynamics:
    """The state of one sender, or of `count` of them, at the arrival of a feedback."""

    def __init__(self, link: Link, penalty: Penalty, count: int | None = None):
        self._link, self._integral, self._count = link, penalty.checked_integral, count
        self.clock: Any = None
        self.age: Any = None
        self.backward: Any = None
        self.ack: Any = None
        self._area: Any = None
        self.last_step: Step = (0.0, 0.0, 0.0, 0.0, 0.0)

    def start(self, rng: np.random.Generator, which: np.ndarray | None = None) -> None:
        """Begin just after an ACK: all senders, or those with these indices."""
        clock, forward, backward = self._link.start(rng, self._count if which is None else len(which))
        fresh = [clock, forward + backward, backward, 1.0 + 0 * backward]
        if which is not None:
            for index, current in enumerate(self.state):
                current = current.copy()  # `last_step` still refers to the old arrays
                current[which] = fresh[index]
                fresh[index] = current
        self.state = fresh

    @property
    def state(self) -> list[Any]:
        return [self.clock, self.age, self.backward, self.ack]

    @state.setter
    def state(self, state: list[Any]) -> None:
        self.clock, self.age, self.backward, self.ack = state
        self._area = self._integral(self.age)

    def advance(self, rng: np.random.Generator, wait: Any) -> tuple[Any, Any]:
        """Wait, send, and await the feedback. Returns the step's ∫p and its duration."""
        forward, self.backward, self.ack = self._link.send(rng, self.clock + wait)
        self.last_step = step = (self.age, wait, forward, self.backward, self.ack)
        self.age, self._area, penalty = transition(self._integral, self._area, step)
        duration = wait + forward + self.backward
        self.clock = self.clock + duration
        return penalty, duration

    def observe(self) -> np.ndarray:
        return observations(self.age, self.backward, self.ack)


def observations(age: Any, backward: Any, ack: Any) -> np.ndarray:
    batch = np.empty((len(age), 3), dtype=np.float32)
    batch[:, 0], batch[:, 1], batch[:, 2] = age, backward, ack
    return batch
