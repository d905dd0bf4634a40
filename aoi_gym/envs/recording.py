"""The waits that reach a plain environment, kept so that a policy can be scored beneath any wrappers."""

from typing import Generic, NamedTuple

import numpy as np

from aoi_gym.envs.dynamics import EnvState
from aoi_gym.model.types import Array, Indices, Real


class Decisions(NamedTuple):
    """What one environment went through, in order: its states, and the wait chosen in each."""

    states: EnvState[Array]
    waits: Array


class Recording(Generic[Real]):
    def __init__(self, rng: np.random.Generator):
        self.rng_before = rng
        self._states: list[dict[str, Real]] = []
        self._waits: list[Real] = []

    def __len__(self) -> int:
        return len(self._waits)

    def add(self, state: EnvState[Real], wait: Real) -> None:
        self._states.append(state.as_dict())
        self._waits.append(wait + 0.0)  # a copy, since `info` hands the original out

    def strike_last(self: "Recording[Array]", which: Indices) -> None:
        """For the environments in which that step only reset."""
        self._waits[-1][which] = np.nan

    def decisions(self) -> list[Decisions]:
        def by_env(rows: list[Real]) -> np.ndarray:
            return np.reshape(rows, (len(rows), -1)).T

        if not self._waits:
            return []
        fields = {name: by_env([state[name] for state in self._states]) for name in self._states[0]}
        found = []
        for index, waits in enumerate(by_env(self._waits)):
            real = ~np.isnan(waits)
            state = EnvState(**{name: values[index][real] for name, values in fields.items()})
            found.append(Decisions(state, waits[real]))
        return found
