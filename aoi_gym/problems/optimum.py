"""What a kind of problem knows of its optimum, and of the simple rules that it is compared with."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import ACK, AGE
from aoi_gym.problems.scenario import BaseScenario

LEAST_RATE, MOST_RATE = 0.97, 1.02  # the multiples of a rate limit that count as meeting it


class AccuracyWarning(UserWarning):
    """The solver could not reach its tolerance; `error_estimate` says how far off it may be."""


class Performance(NamedTuple):
    """The exact long-run figures of a policy; the error is absolute, of the average penalty."""

    average_penalty: float
    sampling_rate: float
    error_estimate: float


class Thresholds(NamedTuple):
    """The paper's rule: after an ACK, wait until the age is `threshold`, or else `threshold_max`."""

    threshold: float
    threshold_max: float
    mix_probability: float = 1.0  # of the first

    def wait(self, observations: Array, rng: np.random.Generator | None = None) -> Array:
        """`rng` is needed only if the two differ."""
        target: Any = self.threshold
        if self.threshold != self.threshold_max:
            assert rng is not None
            target = np.where(rng.random(len(observations)) < self.mix_probability, *self[:2])
        return np.maximum(target - observations[:, AGE], 0) * observations[:, ACK]


class SimpleRule(NamedTuple):
    name: str
    threshold: float | None  # or whatever time sets the rule
    performance: Performance


class Feedbacks(NamedTuple):
    """Observations of one kind, by rising age: a curve in a figure of a policy."""

    title: str  # of its panel
    is_ack: bool
    observations: np.ndarray
    read: Callable[[Array], tuple[Array, Array]] | None = None  # from the waits to any other curve
    axis_labels: tuple[str, str] = ("age when the feedback arrives", "wait")

    def curve(self, waits: Array) -> tuple[Array, Array]:
        return (self.observations[:, AGE], waits) if self.read is None else self.read(waits)


class Description(NamedTuple):
    """The optimal policy, for a reader."""

    words: str
    table: Sequence[Sequence[str]] = ()  # its first row is the heading


class Optimum(ABC):
    """Creating one solves nothing: that happens on first use."""

    def __init__(self, scenario: BaseScenario):
        self.scenario: Any = scenario

    @property
    @abstractmethod
    def solution(self) -> Any:
        """What `solve` returns.

        A dataclass with at least `average_penalty`, `sampling_rate`, `sample_price`, `beta` and
        `error_estimate`, which mean what they do in `Solution`.
        """

    @abstractmethod
    def wait(self, observations: Array, rng: np.random.Generator) -> Array:
        """The optimal waits for a batch. `rng` is for an optimum that mixes two policies."""

    @abstractmethod
    def advantage(self, state: Any, wait: Array) -> Array:
        """What each wait costs over the optimal one, in penalty × time, with samples at their price."""

    @abstractmethod
    def threshold_performance(self, thresholds: Thresholds) -> Performance: ...

    @property
    def thresholds(self) -> Thresholds | None:
        """The optimal policy, if it is the paper's rule."""
        return None

    @cached_property
    def zero_wait_performance(self) -> Performance:
        return self.threshold_performance(Thresholds(0.0, 0.0))

    def describe(self) -> Description:
        return Description("The optimal policy is `aoi_gym.agents.Oracle`.")

    def mean_samples(self, state: Any, wait: Array) -> Array:
        return np.ones_like(wait)

    def mean_duration(self, state: Any, wait: Array) -> Array:
        """Summed over an epoch, it has the mean of the steps' durations, and far less noise."""
        return wait + self.scenario.mean_round_trip

    @property
    def longest_wait(self) -> float:
        """No optimal wait is longer."""
        return math.inf if self.thresholds is None else self.thresholds.threshold_max

    def undue_credit(self, samples: Any, time: Any) -> Any:
        """What the advantages credit for samples saved below `LEAST_RATE` of the limit; negative above it.

        A gap takes that back, or a policy that hardly ever sends could tie with the optimum.
        """
        return self.solution.sample_price * (LEAST_RATE * (self.scenario.max_rate or 0) * time - samples)

    def gap_of(self, regret: float) -> float:
        """From a regret per unit of time."""
        if self.solution.average_penalty:
            return regret / abs(self.solution.average_penalty)
        return math.inf if regret else 0.0

    def simple_rules(self) -> list[SimpleRule]:
        """Those that one would try on this kind of problem, besides zero-wait."""
        return []

    def threshold_rule(self, name: str, thresholds: Thresholds) -> SimpleRule:
        return SimpleRule(name, thresholds.threshold, self.threshold_performance(thresholds))

    def feedbacks_to_draw(self) -> list[Feedbacks] | None:
        """None leaves a figure to draw those that the oracle meets."""
        return None


def require_finite(*numbers: float) -> None:
    if not all(map(math.isfinite, numbers)):
        raise ValueError(
            "the average penalty is infinite, or too large for floating point: "
            "use a slower penalty, a lighter tail or less loss"
        )
