"""Learn the price of time and the price of a sample from experience, with no model."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from aoi_gym.checks import finite, finite_array
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.wrappers.fitted_tail import Cost, FittedTails
from aoi_gym.wrappers.pareto_tail import ParetoTailMean

Tail = Literal["fitted", "pareto"] | None
LearnPrices = bool | Literal["time"]

_STATE_VERSION = 1
_PROPORTIONAL_GAIN = 0.5  # damps the integrator: the price overshoots once and does not oscillate
_RATE_AGILITY = 4  # the rate's average adapts this much faster than the costs', or the price oscillates


class Experience(NamedTuple):
    """A batch of costs, split into the shadow sender's (the control variate) and the policy's excess."""

    steps: int
    shadow_penalties: Array  # all zero without the control variate
    forward: Array  # the delays behind `shadow_penalties`, or zeros
    backward: Array
    shadow_duration: float
    extra_penalty: float
    extra_duration: float


@dataclass
class _Memory:
    time_price: float = 0.0
    sample_price: float = 0.0
    shadow_duration: float = 0.0  # summed over all steps
    recent_steps: float = 0.0  # this and the next two are exponentially decaying sums
    recent_penalty: float = 0.0
    recent_duration: float = 0.0
    excess_rate: float = 0.0  # smoothed
    integral: float = 0.0  # of the excess rate
    start_price: float = 0.0
    start_weight: float = 0.0


class PriceLearner:
    """The time price is Σpenalty / Σduration. The sample price is a PI controller on the rate.

    The shadow sender's costs do not depend on the policy, so they are averaged over all steps. The policy's
    excess over them is averaged over about the last `memory` steps.

    Args:
        tail: How to allow for the delays too rare to have been seen: `FittedTails` or `ParetoTailMean`.
        is_dual: Price time as the Lagrangian dual does: with the samples' cost counted in, and never above
            what the shadow achieves. Costly exploration then cannot inflate the price.
        held_by: The environment whose sample price to take as given, in place of learning one.
    """

    def __init__(
        self,
        max_rate: float | None,
        penalty_scale: float,
        memory: int,
        tail: Tail,
        cost: Cost,
        is_dual: bool,
        held_by: Task | None = None,
    ):
        self._max_rate, self._penalty_scale, self._memory = max_rate or 0.0, penalty_scale, memory
        self._tail, self._cost, self._is_dual, self._held_by = tail, cost, is_dual, held_by
        self._shadow_penalty, self._delays, self._known = ParetoTailMean(), FittedTails(cost), _Memory()
        self.controller_gain = 1.0  # a learner may lower it

    @property
    def prices(self) -> tuple[float, float]:
        return self._known.time_price, self._known.sample_price

    @property
    def shadow_duration(self) -> float:
        """The mean duration of the shadow sender's steps."""
        return self._known.shadow_duration / self._shadow_penalty.count

    def start_from(self, time_price: float | None, sample_price: float | None) -> None:
        """Set initial prices. Their weight decays over `memory` steps."""
        known = self._known
        if time_price is not None:
            known.time_price = known.start_price = time_price
            known.start_weight = 1.0
        if sample_price is not None and self._max_rate:
            self._set_sample_price(sample_price)

    def _set_sample_price(self, price: float) -> None:
        self._known.sample_price = price
        self._known.integral = price * self._max_rate / self._penalty_scale

    def update(self, new: Experience) -> None:
        known, decay = self._known, math.exp(-new.steps / self._memory)
        self._shadow_penalty.add(new.shadow_penalties, new.steps)
        if self._tail == "fitted":
            self._delays.add(new.forward, new.backward, new.steps)
        known.shadow_duration += new.shadow_duration
        known.recent_steps = decay * known.recent_steps + new.steps
        known.recent_penalty = decay * known.recent_penalty + new.extra_penalty
        known.recent_duration = decay * known.recent_duration + new.extra_duration
        if self._held_by is not None:
            self._set_sample_price(self._held_by.sample_price)
        elif self._max_rate:
            gain = self.controller_gain
            excess = 1 - self._max_rate * (self.shadow_duration + new.extra_duration / new.steps)
            known.excess_rate += (1 - decay**_RATE_AGILITY) * (excess - known.excess_rate)
            known.integral = max(known.integral + gain * excess * (1 - decay), 0.0)
            multiplier = max(known.integral + gain * _PROPORTIONAL_GAIN * known.excess_rate, 0.0)
            known.sample_price = self._penalty_scale * multiplier / self._max_rate

        if self._tail == "pareto":
            shadow = self._shadow_penalty.value
        else:
            shadow = self._shadow_penalty.sample_mean + self._delays.unseen_cost
        penalty = shadow + known.recent_penalty / known.recent_steps
        duration = self.shadow_duration + known.recent_duration / known.recent_steps
        if not duration:
            return
        learned = self._average(penalty, duration)
        if self._shadow_caps_the_price():
            learned = min(learned, self._average(shadow, self.shadow_duration))
        known.time_price = learned + known.start_weight * (known.start_price - learned)
        known.start_weight *= decay

    def _shadow_caps_the_price(self) -> bool:
        if self._held_by is not None and 0 < self._max_rate * self.shadow_duration < 1:
            return False  # it breaks the limit, and what the user's own multiplier would charge it is unknown
        return self._is_dual and self.shadow_duration > 0

    def _average(self, penalty: float, duration: float) -> float:
        # A held price does not bring the rate to the limit, so its part of the reward would not vanish.
        sample_price = self._known.sample_price if self._is_dual or self._held_by is not None else 0.0
        return (penalty + sample_price) / duration - sample_price * self._max_rate

    def get_state(self) -> dict[str, Any]:
        arrays = {"shadow_penalty": self._shadow_penalty.state, **self._delays.state}
        lists = {name: array.tolist() for name, array in arrays.items()}
        return {"version": _STATE_VERSION, **dataclasses.asdict(self._known), **lists}

    def set_state(self, state: Mapping[str, Any], units: list[float]) -> None:
        try:
            if state["version"] > _STATE_VERSION:
                raise ValueError("these prices are from a newer aoi-gym: upgrade to read them")
            known = _Memory(*(finite(name, state[name]) for name in dataclasses.asdict(self._known)))
            (shadow := ParetoTailMean()).state = finite_array("shadow_penalty", state["shadow_penalty"])
            delays = FittedTails(self._cost)
            delays.state = {name: finite_array(name, state[name]) for name in delays.state}
            saved_units = finite_array("units", state["units"])
        except (LookupError, TypeError):
            raise ValueError("these are not saved prices: give what get_price_state() returned") from None
        if len(saved_units) != len(units) or not np.allclose(saved_units, units, atol=0):
            raise ValueError(
                "these prices were learned on another scenario or with other aids, whose costs would never "
                "fade: use start_prices(state['time_price'], state['sample_price'])"
            )
        self._known, self._shadow_penalty, self._delays = known, shadow, delays
