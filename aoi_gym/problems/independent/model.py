"""The one implementation of the dynamics. It is plain arithmetic, so it runs on floats and on arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

import numpy as np

from aoi_gym.model.link import Link, RandomLink
from aoi_gym.numerics.types import Array, Flags, Indices, Real
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.markov.link import MarkovLink

_ABSENT: Any = None


@dataclass(slots=True)
class EnvState(Generic[Real]):
    """An environment at the arrival of a feedback. The last two fields are kept on a Markov link only."""

    clock: Real
    age: Real
    backward: Real  # the delay of that feedback
    ack: Real  # 1.0 for an ACK, 0.0 for a NACK
    round_trip: Real = _ABSENT  # of the packet that it reports on
    link_state: int | Indices = _ABSENT  # that this packet met

    def as_dict(self) -> dict[str, Any]:
        return {name: value for name in self.__slots__ if (value := getattr(self, name)) is not _ABSENT}

    def select(self: "EnvState[Array]", which: Flags | Indices) -> "EnvState[Array]":
        return EnvState(**{name: values[which] for name, values in self.as_dict().items()})


class Step(NamedTuple, Generic[Real]):
    """From one feedback to the next."""

    age: Real  # at its start
    wait: Real
    forward: Real
    backward: Real
    delivered: Real  # 1.0 or 0.0


class Renewal(NamedTuple):
    """The state of a Markov link in which every episode starts."""

    link_state: int
    link: RandomLink  # of that state alone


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
    next_age = forward + backward + sampled * (1.0 - delivered)
    next_area = integral(next_age)
    # The age rises all through the step, but for the drop at a delivery.
    drop = integral(sampled + forward) - integral(forward)
    return next_age, next_area, next_area - area + delivered * drop


class Dynamics(Generic[Real]):
    """One environment on floats, or `n_envs` of them on arrays. `start` or `restore` comes first.

    An epoch ends at an ACK, since nothing before it matters afterwards. On a Markov link that holds only
    given the link's state, so there the ACK must also report one chosen state, the renewal state.
    """

    state: EnvState[Real]  # `advance` changes its fields, but never an array that they held
    _area: Real
    last_values: tuple[
        Real, Real, Real, Real, Real
    ]  # of `last_step`, whose names would slow a step by a tenth

    def __init__(
        self,
        link: Link | MarkovLink,
        penalty: Penalty,
        n_envs: int | None = None,
        renewal: Renewal | None = None,
    ):
        self._n_envs, is_checked = n_envs, type(penalty).checked_integral is not Penalty.checked_integral
        self._integral = penalty.checked_integral if is_checked else penalty.integral
        self._renewal, self.has_started = renewal, False
        self._is_markov = isinstance(link, MarkovLink)
        self._start: Callable[..., Any] = link.start if renewal is None else renewal.link.start
        self._send: Callable[..., Any] = link.send

    @property
    def last_step(self) -> Step[Real]:
        return Step(*self.last_values)

    def start(self, rng: np.random.Generator) -> None:
        """Begin just after an ACK: one that ends an epoch, unless a Markov link has no `renewal`."""
        self.restore(self._fresh_state(rng, self._n_envs))

    def restart(self: "Dynamics[Array]", rng: np.random.Generator, which: Indices) -> None:
        """`start` for some of the environments."""
        self.overwrite(which, self._fresh_state(rng, len(which)))

    def restore(self, state: EnvState[Real]) -> None:
        self.state, self._area, self.has_started = state, self._integral(state.age), True

    def overwrite(self: "Dynamics[Array]", which: Indices, part: EnvState[Array]) -> None:
        """`restore` for some of the environments."""
        for name, values in part.as_dict().items():
            merged = getattr(self.state, name).copy()
            merged[which] = values
            setattr(self.state, name, merged)
        self._area[which] = self._integral(part.age)

    def advance(self, rng: np.random.Generator, wait: Real) -> tuple[Real, Real]:
        """Wait, send, and await the feedback. Returns the step's ∫p and its duration."""
        state = self.state
        age = state.age
        if self._is_markov:
            since_last_send = state.round_trip + wait
            state.link_state, forward, backward, delivered = self._send(
                rng, state.link_state, since_last_send
            )
            state.round_trip = forward + backward
        else:
            forward, backward, delivered = self._send(rng, state.clock + wait)
        self.last_values = age, wait, forward, backward, delivered
        state.age, self._area, penalty = transition(
            self._integral, self._area, age, wait, forward, backward, delivered
        )
        duration = wait + forward + backward
        state.clock, state.backward, state.ack = state.clock + duration, backward, delivered
        return penalty, duration

    def _fresh_state(self, rng: np.random.Generator, count: int | None) -> EnvState[Real]:
        first, forward, backward = self._start(rng, count)  # first is the clock, or a Markov link's state
        if not self._is_markov:
            return EnvState(first, forward + backward, backward, 1.0 + 0.0 * backward)
        if self._renewal is not None:
            first = self._renewal.link_state if count is None else np.full(count, self._renewal.link_state)
        trip = forward + backward
        return EnvState(0 * trip, trip, backward, 1.0 + 0 * trip, trip, first)

    def observe(self: "Dynamics[Array]") -> np.ndarray:
        return observations(self.state.age, self.state.backward, self.state.ack)


def ends_epoch(state: EnvState[Real], renewal_state: int | None) -> Any:
    """A bool, or an array of them."""
    is_ack = state.ack == 1
    return is_ack if renewal_state is None else is_ack & (state.link_state == renewal_state)


def observations(age: Array, backward: Array | float, ack: Array | float) -> np.ndarray:
    batch = np.empty((len(age), 3), dtype=np.float32)
    batch[:, 0], batch[:, 1], batch[:, 2] = age, backward, ack
    return batch
