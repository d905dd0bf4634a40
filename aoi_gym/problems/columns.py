"""What an agent sees of the state: [age, backward_delay, ack], and on a Markov link more."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gymnasium import spaces

from aoi_gym.numerics.types import Array
from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.independent.model import EnvState, observations
from aoi_gym.problems.markov.scenario import MarkovScenario

AGE, BACKWARD, ACK, ROUND_TRIP, FIRST_STATE = range(5)
IID_SIZE = 3
FLOAT32 = np.dtype(np.float32)  # NumPy would look the type up at every step


@dataclass(frozen=True)
class Layout:
    """Past the first three numbers come the round trip and, unless it is hidden, the one-hot state."""

    size: int = IID_SIZE

    @classmethod
    def of(cls, scenario: AnyScenario, hide_state: bool = False) -> "Layout":
        if not isinstance(scenario, MarkovScenario):
            return cls()
        return cls(FIRST_STATE + (0 if hide_state else len(scenario.states)))

    @property
    def hides_state(self) -> bool:
        return self.size == FIRST_STATE

    @cached_property
    def time_columns(self) -> tuple[int, ...]:
        return (AGE, BACKWARD) if self.size == IID_SIZE else (AGE, BACKWARD, ROUND_TRIP)

    def space(self) -> spaces.Box:
        high = np.ones(self.size, np.float32)
        high[list(self.time_columns)] = np.finfo(np.float32).max
        return spaces.Box(np.zeros(self.size, np.float32), high)

    def one(self, state: EnvState[float]) -> np.ndarray:
        if self.size == IID_SIZE:
            return np.array((state.age, state.backward, state.ack), FLOAT32)
        one_hot = (state.link_state == index for index in range(self.size - FIRST_STATE))
        return np.array((state.age, state.backward, state.ack, state.round_trip, *one_hot), np.float32)

    def batch(self, state: EnvState[Array]) -> np.ndarray:
        first = observations(state.age, state.backward, state.ack)
        if self.size == IID_SIZE:
            return first
        one_hot = np.equal.outer(state.link_state, np.arange(self.size - FIRST_STATE))
        return np.column_stack([first, state.round_trip, one_hot]).astype(np.float32)
