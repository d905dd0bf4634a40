"""The waits that reach a plain environment, kept so that a policy can be scored beneath any wrappers."""

import copy
from typing import Generic, NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Flags, Indices, Real
from aoi_gym.problems.dynamics import BaseState, Dynamics


class Decisions(NamedTuple):
    """The whole epochs that one environment went through: its states, and the wait chosen in each."""

    states: BaseState
    waits: Array
    starts_epoch: Flags


class Recording(Generic[Real]):
    """It holds the epochs that begin before it is closed. Cutting one short would drop its costly end."""

    def __init__(self, rng: np.random.Generator, dynamics: Dynamics):
        self.rng_before, self._dynamics = rng, dynamics
        self._closed_at: int | None = None
        self._has_ended: Flags | bool = False  # its last epoch, in each environment
        self._states: list[BaseState] = []
        self._waits: list[Real] = []

    def __len__(self) -> int:
        return len(self._waits)

    def add(self, state: BaseState, wait: Real) -> None:
        self._states.append(copy.copy(state))
        self._waits.append(wait + 0.0)  # a copy, since `info` hands the original out
        if self._closed_at is not None:
            self._has_ended = self._has_ended | self._dynamics.ends_epoch(state)

    def close(self) -> bool:
        """Whether every last epoch has ended. Until then, play on and ask again."""
        if self._closed_at is None:
            self._closed_at = len(self)
        return bool(np.all(self._has_ended))

    def strike_last(self: "Recording[Array]", which: Indices) -> None:
        """For the environments in which that step only reset."""
        self._waits[-1][which] = np.nan

    def decisions(self) -> list[Decisions]:
        def by_env(rows: list[Real]) -> np.ndarray:
            return np.reshape(rows, (len(rows), -1)).T

        if self._closed_at is None or not np.all(self._has_ended):
            return []
        first = self._states[0]
        fields = {name: by_env([getattr(each, name) for each in self._states]) for name in first.as_dict()}
        found = []
        for index, waits in enumerate(by_env(self._waits)):
            states = type(first)(**{name: values[index] for name, values in fields.items()})
            starts_epoch = self._dynamics.ends_epoch(states)
            starts = np.flatnonzero(starts_epoch)
            kept = np.arange(starts[0], starts[starts >= self._closed_at][0])
            kept = kept[~np.isnan(waits[kept])]
            found.append(Decisions(states.select(kept), waits[kept], starts_epoch[kept]))
        return found
