"""The one implementation of the dynamics. It is plain arithmetic, so it runs on floats and on arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Generic, NamedTuple, cast

import numpy as np

from aoi_gym.model.link import Link
from aoi_gym.model.penalty import Penalty
from aoi_gym.model.types import Array, Flags, Indices, Real


@dataclass(slots=True)
class EnvState(Generic[Real]):
    """An environment at the arrival of a feedback."""

    clock: Real
    age: Real
    backward: Real  # the delay of that feedback
    ack: Real  # 1.0 for an ACK, 0.0 for a NACK

    def as_dict(self) -> dict[str, Real]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def select(self: "EnvState[Array]", which: Flags | Indices) -> "EnvState[Array]":
        return EnvState(**{name: values[which] for name, values in self.as_dict().items()})


class Step(NamedTuple, Generic[Real]):
    """From one feedback to the next."""

    age: Real  # at its start
    wait: Real
    forward: Real
    backward: Real
    delivered: Real  # 1.0 or 0.0


def transition(
    integral: Callable[[Real], Real],
    area: Real,
    age: Real,
    wait: Real,
    forward: Real,
    backward: Real,
    delivered: Real,
) -> tuple[Real, Real, Real]:
    """The age at the next feedback, P of that age, and ∫p over a `Step`. `area` is P of the age before."""
    sampled = age + wait
    next_age = forward + backward + sampled * (1 - delivered)
    next_area = integral(next_age)
    # The age rises all through the step, but for the drop at a delivery.
    drop = integral(sampled + forward) - integral(forward)
    return next_age, next_area, next_area - area + delivered * drop


class Dynamics(Generic[Real]):
    """One environment on floats, or `n_envs` of them on arrays. `start` or `restore` comes first."""

    state: EnvState[Real]  # `advance` changes its fields, but never an array that they held
    _area: Real
    _last_step: tuple[Real, Real, Real, Real, Real]  # unnamed, as naming would slow every step by a tenth

    def __init__(self, link: Link, penalty: Penalty, n_envs: int | None = None):
        self._link, self._integral, self._n_envs = link, penalty.checked_integral, n_envs
        self.has_started = False

    @property
    def last_step(self) -> Step[Real]:
        return Step(*self._last_step)

    def start(self, rng: np.random.Generator) -> None:
        """Begin just after an ACK."""
        self.restore(self._fresh_state(rng, self._n_envs))

    def restart(self: "Dynamics[Array]", rng: np.random.Generator, which: Indices) -> None:
        """`start` for some of the environments."""
        merged = {name: values.copy() for name, values in self.state.as_dict().items()}
        for name, values in self._fresh_state(rng, len(which)).as_dict().items():
            merged[name][which] = values
        self.restore(EnvState(**merged))

    def restore(self, state: EnvState[Real]) -> None:
        self.state, self._area, self.has_started = state, self._integral(state.age), True

    def advance(self, rng: np.random.Generator, wait: Real) -> tuple[Real, Real]:
        """Wait, send, and await the feedback. Returns the step's ∫p and its duration."""
        state = self.state
        age = state.age
        forward, backward, delivered = self._link.send(rng, state.clock + wait)
        self._last_step = age, wait, forward, backward, delivered
        state.age, self._area, penalty = transition(
            self._integral, self._area, age, wait, forward, backward, delivered
        )
        duration = wait + forward + backward
        state.clock, state.backward, state.ack = state.clock + duration, backward, delivered
        return penalty, duration

    def observe(self: "Dynamics[Array]") -> np.ndarray:
        return observations(self.state.age, self.state.backward, self.state.ack)

    def _fresh_state(self, rng: np.random.Generator, count: int | None) -> EnvState[Real]:
        clock, forward, backward = cast("tuple[Real, Real, Real]", self._link.start(rng, count))
        return EnvState(clock, forward + backward, backward, 1.0 + 0 * backward)


def observations(age: Array, backward: Array | float, ack: Array | float) -> np.ndarray:
    batch = np.empty((len(age), 3), dtype=np.float32)
    batch[:, 0], batch[:, 1], batch[:, 2] = age, backward, ack
    return batch
