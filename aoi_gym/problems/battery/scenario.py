"""The paper's link, and a battery that every sample draws a unit from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from aoi_gym.checks import finite, labelled, positive, rate_limit, store
from aoi_gym.delays.base import Delay
from aoi_gym.delays.kinds import DelayLike
from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.kinds import PenaltyLike
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.scenario import OneLinkScenario
from aoi_gym.specs import check_keys

MAX_CAPACITY = 128  # the solver's time and memory grow with its square


@dataclass(frozen=True)
class Battery:
    """It holds up to `capacity` units, which arrive as a Poisson process at `rate`."""

    capacity: int
    rate: float

    def __post_init__(self) -> None:
        capacity = finite("capacity", self.capacity)
        if not (capacity.is_integer() and 1 <= capacity <= MAX_CAPACITY):
            raise ValueError(
                f"capacity must be a whole number from 1 to {MAX_CAPACITY}, got {capacity:g}; "
                "for an endless battery, use max_rate in its place"
            )
        store(self, capacity=int(capacity), rate=positive("rate", self.rate))


BatteryLike = Battery | Mapping[str, Any] | Sequence[float] | str


@dataclass(frozen=True, init=False)
class BatteryScenario(OneLinkScenario):
    """An immutable sampling problem on harvested energy. Creating one checks that its average is finite.

    Args:
        forward, backward, loss, penalty: As in `Scenario`, but both delays may be zero.
        battery: A dict of `capacity` and `rate`, or the pair, or a string such as "4,0.1".
    """

    kind, _format_version, _label = "battery", 3, "battery scenario"

    forward: Delay
    backward: Delay
    loss: float
    penalty: Penalty
    battery: Battery

    def __init__(
        self,
        forward: DelayLike,
        backward: DelayLike = 0.0,
        loss: float = 0.0,
        penalty: PenaltyLike | None = None,
        *,
        battery: BatteryLike,
    ):
        self._store_link(forward, backward, loss)
        store(self, battery=labelled("battery", lambda: _as_battery(battery)))
        self._store_penalty(penalty, self.mean_round_trip + 1 / self.battery.rate)
        self._check_finite_average()

    @classmethod
    def from_dict(cls, fields: Mapping[str, object]) -> Self:
        given = dict(fields)
        if rate_limit(given.pop("max_rate", None)):
            raise ValueError("a battery's rate is its limit on sampling: give battery or max_rate, not both")
        return super().from_dict(given)

    @cached_property
    def _endless(self) -> Scenario:
        """The paper's problem with the battery's rate as its limit."""
        return Scenario(self.forward, self.backward, self.loss, self.penalty, self.battery.rate)

    def _delays_and_numbers(self) -> tuple[list[Delay], list[float]]:
        return [self.forward, self.backward], [self.loss, self.battery.capacity, self.battery.rate]

    def _check_finite_average(self) -> None:
        growth, rate, capacity = self.penalty.growth_rate, self.battery.rate, self.battery.capacity
        if growth >= rate * (1 - 1e-9):
            raise ValueError(
                f"the average penalty is infinite: the penalty grows exponentially at rate {growth:.4g}, "
                f"and energy comes only at {rate:.4g}; use a slower penalty or a higher rate"
            )
        # The paper's problem checks the delays. With none, the wait for energy stands in for one.
        if not self._endless.mean_round_trip:
            Scenario(self.forward, {"kind": "exponential", "mean": 1 / rate}, 0.0, self.penalty)
        if growth and self.loss:
            # E[exp(growth·duration); the next level] of a step that does not wait, from each level.
            arrivals = np.convolve(self._tilted_arrivals(self.forward), self._tilted_arrivals(self.backward))
            retry = np.zeros((capacity, capacity))
            for level in range(capacity):
                next_levels = np.minimum(level + np.arange(len(arrivals)), capacity)
                idling = np.where(next_levels, 1, rate / (rate - growth))
                np.add.at(retry[level], np.maximum(next_levels - 1, 0), self.loss * arrivals * idling)
            if np.abs(np.linalg.eigvals(retry)).max() >= 1 - 1e-9:
                raise ValueError(
                    f"the average penalty is infinite: at rate {growth:.4g}, the penalty outgrows the runs "
                    "of losses and their waits for energy; use a slower penalty, less loss or a higher rate"
                )

    def _tilted_arrivals(self, delay: Delay) -> Array:
        values, weights = delay.excess_atoms.shifted(delay.lower)
        exponents = self.penalty.growth_rate * values[weights > 0] + np.log(weights[weights > 0])
        odds = arrival_odds(self.battery.rate * values[weights > 0], self.battery.capacity)
        return math.exp(delay.log_mgf(self.penalty.growth_rate)) * scipy.special.softmax(exponents) @ odds


def arrival_odds(means: Array, most: int) -> Array:
    """For each mean, the Poisson odds of 0, 1, … and at last of `most` or more."""
    counts, means = np.arange(most), means[:, None]
    fewer = np.exp(scipy.special.xlogy(counts, means) - means - scipy.special.gammaln(counts + 1))
    return np.hstack([fewer, scipy.special.gammainc(most, means)])


def _as_battery(given: BatteryLike) -> Battery:
    if isinstance(given, Battery):
        return given
    if isinstance(given, Mapping):
        check_keys(Battery, given, "battery")
        return Battery(**given)
    try:
        capacity, rate = map(float, given.split(",")) if isinstance(given, str) else given
    except (ValueError, TypeError):
        raise ValueError(f"give its capacity and its rate, such as 4,0.1, got {given!r}") from None
    return Battery(capacity, rate)  # type: ignore[arg-type]
