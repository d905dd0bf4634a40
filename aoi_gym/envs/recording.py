"""The waits that reach a plain environment, kept so that a policy can be scored beneath any wrappers.

A recorder takes each step in the dynamics' place. `is_real` is false where a step only resets.
"""

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Flags
from aoi_gym.problems.catalogue import kind_of
from aoi_gym.problems.dynamics import BaseState, Dynamics, Step
from aoi_gym.problems.rare_packets import RarePackets


class Decisions(NamedTuple):
    """States, the wait chosen in each, and a mark for each whose meaning is the recorder's."""

    states: Any
    waits: Array
    marks: Any


class _Recorder:
    is_done = False

    def __init__(self) -> None:
        self._rows: list[tuple[BaseState, Any, Any]] = []

    def _keep(self, state: BaseState, wait: Any, mark: Any, is_real: Flags | None) -> None:
        self._rows.append(
            (copy.copy(state), wait if is_real is None else np.where(is_real, wait, np.nan), mark)
        )

    def _by_env(self) -> list[Decisions]:
        """With the steps that only reset, whose wait is NaN."""

        def table(rows: Sequence[Any]) -> np.ndarray:
            return np.reshape(rows, (len(rows), -1)).T

        if not self._rows:
            return []
        states, waits, marks = zip(*self._rows, strict=True)
        fields = [table([getattr(state, name) for state in states]) for name in states[0].as_dict()]
        rows = zip(table(waits), table(marks), *fields, strict=True)
        return [Decisions(type(states[0])(*values), wait, mark) for wait, mark, *values in rows]


class Recording(_Recorder):
    """The epochs that begin within `steps` real steps. Cutting one short would drop its costly end."""

    def __init__(self, steps: int):
        super().__init__()
        self._steps_left, self._closed_at = steps, 0
        self._has_ended: Any = False  # its last epoch, in each environment

    def advance(self, dynamics: Dynamics, state: Any, wait: Any, rng: Any, is_real: Flags | None) -> Step:
        if not self.is_done:
            self._keep(state, wait, starts_epoch := dynamics.ends_epoch(state), is_real)
            if self._steps_left > 0:
                self._steps_left -= 1 if is_real is None else int(np.count_nonzero(is_real))
                self._closed_at = len(self._rows)
            else:
                self._has_ended = self._has_ended | starts_epoch
                self.is_done = bool(np.all(self._has_ended))
        return dynamics.advance(state, wait, rng)

    def decisions(self) -> list[Decisions]:
        """For each environment. A mark is true where an epoch starts."""
        found = []
        for states, waits, starts_epoch in self._by_env() if self.is_done else ():
            starts = np.flatnonzero(starts_epoch)
            kept = np.arange(starts[0], starts[starts >= self._closed_at][0])
            kept = kept[~np.isnan(waits[kept])]
            found.append(Decisions(states.select(kept), waits[kept], starts_epoch[kept]))
        return found


@dataclass(slots=True)
class Tooth(BaseState):
    """One step of the age's sawtooth."""

    age: Any  # at its start
    ack: Any  # at its end, if it sent a sample
    forward: Any
    duration: Any


class SawtoothRecording(Recording):
    """Keeps what followed each decision in place of its state, and the time that was really waited."""

    def advance(self, dynamics: Dynamics, state: Any, wait: Any, rng: Any, is_real: Flags | None) -> Step:
        is_kept = not self.is_done
        step = super().advance(dynamics, state, wait, rng, is_real)
        if is_kept:
            tooth = Tooth(step.age, step.delivered, step.forward, step.duration)
            self._keep(tooth, step.wait, self._rows.pop()[2], is_real)
        return step


class RareRecording(_Recorder):
    """Draws each kind of rare packet on purpose, `count` times, and keeps the rest of its epoch."""

    def __init__(self, kinds: Sequence[RarePackets], count: int):
        super().__init__()
        self._kinds, self._count = kinds, count
        self._forcing = [kind_of(rare.scenario).dynamics(rare.scenario) for rare in kinds]
        self._turns, self._turn = itertools.cycle(range(len(kinds))), 0
        self._drawn, self._kind_of_row = np.zeros(len(kinds)), list[int]()
        self._weights: Any = np.zeros(1)  # of the rare packet whose epoch each environment is in
        self._is_fresh: Any = False  # no decision has followed that packet yet
        self._pause = 0

    def advance(self, dynamics: Dynamics, state: Any, wait: Any, rng: Any, is_real: Flags | None) -> Step:
        is_idle = False if is_real is None else ~is_real
        self._weights = self._weights * (self._is_fresh | np.logical_not(dynamics.ends_epoch(state)))
        self._is_fresh = self._is_fresh & is_idle
        if self._weights.any():
            self._keep(state, wait, self._weights, is_real)
            self._kind_of_row.append(self._turn)
        elif self._pause:
            self._pause -= 1
        elif (self._drawn >= self._count).all():
            self.is_done = True
        else:
            self._turn = next(self._turns)
            step = self._forcing[self._turn].advance(state, wait, rng)
            self._weights = self._kinds[self._turn].weight(step, dynamics.link_met(state)) * np.logical_not(
                is_idle
            )
            self._drawn[self._turn] += len(self._weights) - np.count_nonzero(is_idle)
            # The pause spreads the next rare packets over all parts of an epoch.
            self._is_fresh, self._pause = True, int(rng.integers(2 * min(dynamics.steps_per_epoch, 100)))
            return step
        return dynamics.advance(state, wait, rng)

    def decisions(self) -> list[Decisions]:
        """A mark is a weight: a weighted sum estimates what rare packets add to each step of a real run."""
        found, drawn = [], self._drawn[self._kind_of_row]
        for states, waits, weights in self._by_env():
            kept = (weights > 0) & ~np.isnan(waits)
            found.append(Decisions(states.select(kept), waits[kept], (weights / drawn)[kept]))
        return found


Recorder = Recording | RareRecording
