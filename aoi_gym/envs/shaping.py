"""Scaling, price learning and the control variate, on floats or arrays; `wrappers` applies them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aoi_gym.envs.dynamics import transition
from aoi_gym.envs.features import features
from aoi_gym.envs.prices import PriceLearner
from aoi_gym.envs.task import Task
from aoi_gym.model.checks import whole

_BATCH = 256  # steps between price updates


class Shaping:
    """The arguments are documented on `LearningWrapper`."""

    def __init__(self, task: Any, scale: bool, learn_prices: bool, control_variate: bool | None, memory: int):
        if not isinstance(task, Task):
            raise ValueError(
                f"this wrapper is for AoISampling-v0 (natively vectorized, if a vector), got {task}"
            )
        if control_variate and not task.has_optimum:
            raise ValueError("the control variate needs delays that waiting cannot change: turn it off here")
        self._task = task
        self.control_variate = task.has_optimum if control_variate is None else control_variate
        self._time_scale = task.scales.time if scale else None
        self._reward_scale = task.scales.time * task.scales.penalty / 8 if scale else 1.0
        learner = PriceLearner(task.scenario.max_rate, task.scales.penalty, whole("memory", memory, 1))
        self.prices = learner if learn_prices else None
        self.policy: Callable[[np.ndarray], np.ndarray] | None = None
        self.waited: Any = 0.0  # since the last ACK
        self.last_terms: tuple[Any, Any] = (0.0, 0.0)
        self._pending: list[np.ndarray] = []
        self._pending_features: list[np.ndarray] = []
        self._features = np.empty(0)

    def observe(self, observation: np.ndarray, fresh: Any = False) -> np.ndarray:
        """`fresh` says which senders have just been reset."""
        self.waited = self.waited * np.logical_not(fresh)
        self._features = features(
            observation, self._time_scale, self.waited if self.control_variate else None
        )
        return self._features

    def reward(self, info: dict[str, Any], stepped: Any = True) -> Any:
        """The reward of the step just taken. `stepped` is false where it only reset."""
        task = self._task
        age, wait, forward, backward, delivered = task.dynamics.last_step
        penalty, trip = info["penalty"], forward + backward
        if task.expected_step is not None:
            penalty, trip = task.expected_step(age, wait), task.scenario.mean_round_trip + 0 * wait
        fixed: tuple[Any, Any] = (0 * trip, 0 * trip)
        if self.control_variate:
            # A shadow sender meets the same delays and losses but never waits. No action changes its cost.
            shadow_age, integral = np.maximum(age - self.waited, 0), task.scenario.penalty.integral
            if task.expected_step is not None:
                fixed = task.expected_step(shadow_age, 0.0), trip
            else:
                shadow_step = (shadow_age, 0.0, forward, backward, delivered)
                fixed = transition(integral, integral(shadow_age), shadow_step)[2], trip
        self.last_terms = (penalty - fixed[0], wait + (trip - fixed[1]))
        self.waited = (self.waited + wait) * (1 - delivered)
        if self.prices is not None:
            self._learn(self.prices, np.array([*fixed, *self.last_terms, wait]).reshape(5, -1), stepped)
        return self.price(*self.last_terms) * stepped

    def price(self, penalty: Any, duration: Any) -> Any:
        """The reward for a step's `last_terms` at today's prices, as a replay buffer needs it."""
        task = self._task
        duration_price = task.time_price + task.sample_price * (task.scenario.max_rate or 0.0)
        # The shadow takes as many samples as the sender, so their price cancels.
        per_sample = 0.0 if self.control_variate else task.sample_price
        return (duration_price * duration - penalty - per_sample) / self._reward_scale

    def _learn(self, prices: PriceLearner, columns: np.ndarray, stepped: Any) -> None:
        keep = slice(None) if stepped is True else stepped
        self._pending.append(columns[:, keep])
        self._pending_features.append(np.atleast_2d(self._features)[keep])
        if len(self._pending) * columns.shape[1] < _BATCH:
            return
        steps, seen = np.hstack(self._pending), np.vstack(self._pending_features)
        self._pending, self._pending_features = [], []
        if len(seen):
            exploration = 0.0
            if self.policy is not None and self._task.scenario.max_rate:
                exploration = float(np.mean(steps[4] - self._task.wait_for(self.policy(seen))))
            prices.update((steps[0], steps[1]), (steps[2], steps[3]), exploration)
            self._task.set_prices(prices.time_price, prices.sample_price)
