"""The paper's step on a battery. Every step is a decision, so a unit that is stored ends a wait early."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import numpy as np

from aoi_gym.numerics.types import Real
from aoi_gym.problems.battery.scenario import BatteryScenario
from aoi_gym.problems.columns import Columns
from aoi_gym.problems.dynamics import BaseState, Dynamics, Step
from aoi_gym.problems.independent.model import draw, transition
from aoi_gym.problems.independent.scales import scales_of
from aoi_gym.problems.links import RandomLink
from aoi_gym.problems.scales import WAIT_FACTOR, Scales, last_jump, penalty_rise

LEVEL = 3  # its column
SURE_ARRIVAL = 16  # mean times between units: a wait this long lasts until the next, but once in ten million
_MOST_ARRIVALS = 1e15  # NumPy's Poisson draws refuse a far larger mean


@dataclass(slots=True)
class BatteryState(BaseState, Generic[Real]):
    age: Real
    area: Real  # P(age)
    backward: Real  # this and `ack` are of the last feedback
    ack: Real
    level: Real  # at least 1
    has_sent: Real  # in the last step


def true_scales(scenario: BatteryScenario) -> Scales:
    rate, time = scenario.battery.rate, scales_of(scenario._endless).time
    max_wait = max(WAIT_FACTOR * time, SURE_ARRIVAL / rate, last_jump(scenario.penalty, time))
    return Scales(time, penalty_rise(scenario.penalty, time), max_wait)


class BatteryDynamics(Dynamics):
    """The level carries over from each delivery to the next, so a run never starts afresh."""

    condition_name = "level"
    has_idle = True
    more_infos = ("sent",)

    def __init__(self, scenario: BatteryScenario):
        super().__init__(scenario)
        self._capacity, self._rate = scenario.battery.capacity, scenario.battery.rate
        self._link = RandomLink(partial(draw, scenario))
        self.columns = Columns.of("battery", {"battery": float(self._capacity)})
        # The level can be a random walk, which forgets its start in about the square of the capacity.
        self.warm_up_steps = 20 + 2 * self._capacity**2

    def start(self, rng: np.random.Generator, count: int | None) -> BatteryState:
        """Just after the ACK of a sample that was sent with the battery half full."""
        _, forward, backward = self._link.start(rng, count)
        trip: Any = forward + backward
        level, idle = self._recharged((self._capacity + 1) // 2 - 1.0, trip, rng, count)
        return BatteryState(
            trip + idle, self.integral(trip + idle), backward, 1 + 0 * trip, level, 1 + 0 * trip
        )

    def advance(self, state: BatteryState, wait: Any, rng: np.random.Generator) -> Step:
        age, count = state.age, None if isinstance(wait, float) else len(wait)
        arrival = rng.standard_exponential(count) / self._rate
        sent = 1.0 * ((arrival >= wait) | (state.level == self._capacity))  # a full battery stores nothing
        stored = 1.0 - sent
        wait = sent * wait + stored * arrival
        forward, backward, delivered = self._link.send(rng, wait)
        forward, backward, delivered = sent * forward, sent * backward, sent * delivered
        state.level, idle = self._recharged(state.level + stored - sent, forward + backward, rng, count)
        state.age, state.area, penalty = transition(
            self.integral, state.area, age, wait, forward, backward + idle, delivered
        )
        state.backward, state.ack = backward + stored * state.backward, delivered + stored * state.ack
        state.has_sent = sent
        return Step(
            age, wait, forward, backward, delivered, penalty, wait + forward + backward + idle, sent, idle
        )

    def _recharged(
        self, level: Any, trip: Any, rng: np.random.Generator, count: int | None
    ) -> tuple[Any, Any]:
        """The level after a round trip, and the time for which an empty battery then awaits its next unit."""
        mean = self._rate * trip
        level = level + rng.poisson(mean / (1 + mean / _MOST_ARRIVALS))
        level = level - (level - self._capacity) * (level > self._capacity)
        is_empty = level == 0
        return level + is_empty, is_empty * rng.standard_exponential(count) / self._rate

    def observe(self, state: BatteryState) -> tuple[Any, ...]:
        return state.age, state.backward, state.ack, state.level

    def ends_epoch(self, state: BatteryState) -> Any:
        """Only roughly: it is a delivery, and the level goes on."""
        return state.ack * state.has_sent == 1

    def condition(self, state: BatteryState) -> Any:
        return state.level

    @property
    def steps_per_epoch(self) -> float:
        return 2 / (1 - self.scenario.loss)  # up to one step for each unit stored, and one for each spent

    def model_scales(self) -> Scales:
        return true_scales(self.scenario)
