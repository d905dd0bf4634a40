"""The exact regret of every step that an environment takes, exploration included."""

import atexit
import contextlib
import os
import weakref
from collections.abc import Collection
from operator import attrgetter
from typing import Any

import numpy as np

from aoi_gym.envs import meter_files
from aoi_gym.numerics.types import Flags
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import optimum_of

_FEWEST_PENDING = 256  # steps that are priced together, which spreads NumPy's overhead
_MOST_PENDING, _MOST_CALLS = 16_384, 1024
_ALIVE: "weakref.WeakSet[Meter]" = weakref.WeakSet()


class Meter:
    """It sums the optimal advantage of each wait. Steps played for a score are left out.

    Attributes:
        steps: The real ones: a step that only resets is none.
        time: Their summed duration.
        regret: Their summed advantage, in penalty × time.
        gap: Of all those steps together, as in `Evaluation`. None until time has passed.
    """

    def __init__(self, scenario: BaseScenario, folders: Collection[str], uses_model: bool):
        self.steps, self._time, self._regret = 0, 0.0, 0.0
        self.labels = {"time_price": 0.0, "sample_price": 0.0, "uses_model": uses_model, "uses_aids": False}
        self._scenario, self._folders = scenario, folders
        self._pending: list[tuple[Any, ...]] = []  # the state's fields, the wait and the duration
        self._priced_steps, self._due = 0, 1
        self._fields: Any = None
        optimum_of(scenario).solution  # noqa: B018 (a scenario with no optimum is refused before any step)
        for folder in folders:
            meter_files.prepare(folder)
        _ALIVE.add(self)

    @property
    def time(self) -> float:
        self.flush()
        return self._time

    @property
    def regret(self) -> float:
        self.flush()
        return self._regret

    @property
    def gap(self) -> float | None:
        return gap_of(self._scenario, self.steps, self.time, self.regret)

    @property
    def totals(self) -> tuple[int, float, float]:
        """Steps, time and regret. Assign them to go on from a checkpoint."""
        return self.steps, self.time, self.regret

    @totals.setter
    def totals(self, totals: tuple[float, float, float]) -> None:
        self.flush()
        self.steps = self._priced_steps = int(totals[0])
        self._time, self._regret = map(float, totals[1:])
        self._set_due()

    def advance(self, dynamics: Any, state: Any, wait: Any, rng: Any, is_real: Flags | None) -> Step:
        if self._fields is None:
            self._state_type, self._fields = type(state), attrgetter(*state.as_dict())
        before, step = self._fields(state), dynamics.advance(state, wait, rng)
        if is_real is None:
            count = 1
            self._pending.append((*before, wait, step.duration))
        else:
            count = int(np.count_nonzero(is_real))
            self._pending.append(tuple(values[is_real] for values in (*before, wait, step.duration)))
        self.steps += count
        for folder in self._folders:
            meter_files.ledger(folder).count[0] += count
        if self.steps >= self._due or len(self._pending) >= _MOST_CALLS:
            self.flush()
        return step

    def flush(self) -> None:
        pending, self._pending = self._pending, []
        if not (steps := self.steps - self._priced_steps):
            return
        join: Any = np.concatenate if isinstance(pending[0][0], np.ndarray) else np.array
        *fields, wait, duration = map(join, zip(*pending, strict=True))
        with np.errstate(over="ignore", invalid="ignore"):
            optimum, state = optimum_of(self._scenario), self._state_type(*fields)
            advantages = optimum.advantage(state, wait)
        time, regret = float(duration.sum()), float(np.where(np.isnan(advantages), np.inf, advantages).sum())
        self._time, self._regret, self._priced_steps = self._time + time, self._regret + regret, self.steps
        self._set_due()
        for folder in self._folders:
            samples = float(optimum.mean_samples(state, wait).sum())
            meter_files.ledger(folder).add((steps, samples, time, regret), self.labels)

    def _set_due(self) -> None:
        """Sooner at the start, so that a process which is killed takes only a small share with it."""
        self._due = self.steps + min(max(self.steps // 4, _FEWEST_PENDING), _MOST_PENDING)

    def __getstate__(self) -> dict[str, Any]:
        self.flush()  # or the copy would write the same steps again
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _pending=[], labels=dict(state["labels"]))
        _ALIVE.add(self)

    def write(self) -> None:
        """Bring its file up to date, if it has one."""
        if self._folders:
            with contextlib.suppress(FileNotFoundError):  # the folder has been removed
                self.flush()

    __del__ = write

    def __repr__(self) -> str:
        return f"Meter(steps={self.steps}, time={self.time:.6g}, regret={self.regret:.6g}, gap={self.gap})"


def gap_of(scenario: BaseScenario, steps: float, time: float, regret: float) -> float | None:
    if not time:
        return None
    optimum = optimum_of(scenario)
    return optimum.gap_of((regret + max(optimum.undue_credit(steps, time), 0.0)) / time)


def write_all() -> None:
    """Bring the files of this process's meters up to date."""
    for meter in list(_ALIVE):
        meter.write()


atexit.register(write_all)
if hasattr(os, "register_at_fork"):  # a child would write the parent's pending steps again
    os.register_at_fork(before=write_all, after_in_child=meter_files.forget)
