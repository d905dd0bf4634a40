"""The model of Pan, Bedewy, Sun and Shroff, in the paper's symbols.

A step runs from one feedback to the next. The sensor waits Z and takes a sample, which travels for Y and is
lost with probability α. The ACK or NACK travels back for X. The receiver's age Δ grows with time, and drops
to Y on a delivery. The aim is the least long-run average of a penalty p(Δ), at no more than f_max samples
per unit of time. P is the integral of p. Every value is a float, or an array for many environments.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import numpy as np

from aoi_gym.numerics.types import Array, Real
from aoi_gym.problems.columns import COMMON
from aoi_gym.problems.dynamics import BaseState, Dynamics, Step
from aoi_gym.problems.links import Link, RandomLink
from aoi_gym.problems.scenario import BaseScenario


@dataclass(slots=True)
class State(BaseState, Generic[Real]):
    """At the arrival of a feedback."""

    clock: Real  # A, the time
    age: Real  # Δ
    area: Real  # P(Δ), kept to save computing it again
    backward: Real  # X of that feedback
    ack: Real  # 1.0 for an ACK, 0.0 for a NACK


def draw(link: Any, rng: np.random.Generator, count: int) -> tuple[Array, Array, Array]:
    """Y, X and the delivery (1.0 with probability 1 − α) of `count` samples, all independent."""
    Y, X = link.forward.sample(rng, count), link.backward.sample(rng, count)
    return Y, X, (rng.random(count) >= link.loss).astype(np.float64)


def transition(
    P: Callable[[Real], Real], area: Real, age: Real, Z: Real, Y: Real, X: Real, delivered: Real
) -> tuple[Real, Real, Real]:
    """Δ and P(Δ) at the next feedback, and the step's ∫p(Δ)dt."""
    sampled = age + Z  # the age when the sample is taken
    next_age = Y + X + sampled * (1.0 - delivered)
    next_area = P(next_age)
    drop = P(sampled + Y) - P(Y)  # the age rises all through the step, but for the drop at a delivery
    return next_age, next_area, next_area - area + delivered * drop


def reward(penalty: Real, duration: Real, beta: float, sample_price: float) -> Real:
    """Minus the Lagrangian. At β = p_opt + γ and a sample price of γ / f_max, the optimum earns zero."""
    return beta * duration - penalty - sample_price


class PaperModel(Dynamics):
    """The observation is [Δ, X, ACK]. `link` can replace the draws, with a log for example."""

    columns = COMMON

    def __init__(self, scenario: BaseScenario, link: Link | None = None):
        super().__init__(scenario)
        self.link = link or RandomLink(partial(draw, scenario))

    def start(self, rng: np.random.Generator, count: int | None) -> State:
        clock, Y, X = self.link.start(rng, count)
        age: Any = Y + X
        return State(clock, age, self.integral(age), X, 1.0 + 0.0 * age)

    start_epoch = start

    def advance(self, state: State[Real], Z: Real, rng: np.random.Generator) -> Step[Real]:
        age = state.age
        Y, X, delivered = self.link.send(rng, state.clock + Z)
        state.age, state.area, penalty = transition(self.integral, state.area, age, Z, Y, X, delivered)
        duration = Z + Y + X
        state.clock, state.backward, state.ack = state.clock + duration, X, delivered
        return Step(age, Z, Y, X, delivered, penalty, duration)

    def observe(self, state: State[Real]) -> tuple[Real, Real, Real]:
        return state.age, state.backward, state.ack

    @property
    def steps_per_epoch(self) -> float:
        """E[M]: an epoch runs from one ACK to the next."""
        return 1 / (1 - self.scenario.loss)
