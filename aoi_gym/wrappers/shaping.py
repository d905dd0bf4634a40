"""Scaling, price learning and the control variate, on floats or arrays; `wrappers` applies them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aoi_gym.envs.dynamics import Step, transition
from aoi_gym.envs.task import Task
from aoi_gym.model.checks import whole
from aoi_gym.wrappers.features import features
from aoi_gym.wrappers.prices import PriceLearner

_BATCH = 256  # steps between price updates


class Record(NamedTuple):
    """All that a step's reward depends on, apart from the prices and the policy of the day."""

    age: Any
    wait: Any
    forward: Any
    backward: Any
    delivered: Any
    penalty: Any  # sampled or expected
    after_ack: Any
    waited: Any  # since the last ACK, before this step
    ack_age: Any  # as observed at the last ACK
    ack_backward: Any


class Shaping:
    """The arguments are documented on `LearningWrapper`.

    The control variate is the cost of a shadow sender that meets the same delays and losses, and whose
    waits do not depend on the actions taken. It never waits; or, if `policy` is set, it waits after an ACK
    as that deterministic policy would, which leaves only what exploration changed.
    """

    def __init__(self, task: Any, scale: bool, learn_prices: bool, control_variate: bool | None, memory: int):
        if not isinstance(task, Task):
            raise ValueError(f"this wrapper is for AoISampling-v0, single or natively vectorized, got {task}")
        if control_variate and not task.has_optimum:
            raise ValueError("the control variate needs delays that waiting cannot change: turn it off here")
        self._task = task
        self.control_variate = task.has_optimum if control_variate is None else control_variate
        self.time_scale = task.scales.time if scale else None
        self._reward_scale = task.scales.time * task.scales.penalty / 8 if scale else 1.0
        learner = PriceLearner(task.scenario.max_rate, task.scales.penalty, whole("memory", memory, 1))
        self.prices = learner if learn_prices else None
        self.policy: Callable[[np.ndarray], Any] | None = None  # from raw observations to waits
        self.epoch: list[Any] = [
            0.0,
            0.0,
            0.0,
            0.0,
        ]  # extra_age over the shadow, waited, ack_age, ack_backward
        self.last_record: Record | None = None
        self._observation = np.empty(0)
        self._pending: list[np.ndarray] = []

    def observe(self, observation: np.ndarray) -> np.ndarray:
        self._observation = observation
        age, backward, ack = observation.T
        self.epoch = [
            np.where(ack, fresh, current)
            for fresh, current in zip((0.0, 0.0, age, backward), self.epoch, strict=True)
        ]
        return features(observation, self.time_scale, self.epoch[0] if self.control_variate else None)

    def reward(self, info: dict[str, Any], stepped: Any = True) -> Any:
        """The reward of the step just taken. `stepped` is false where it only reset."""
        step, expected = self._task.dynamics.last_step, self._task.expected_step
        penalty = info["penalty"] if expected is None else expected(*step[:2])
        self.last_record = record = Record(*step, penalty, self._observation.T[2], *self.epoch[1:])
        if self.prices is not None:
            self._learn(self.prices, record, stepped)
        reward, _, extra_age = self.price(record)
        self.epoch[:2] = extra_age, record.waited + record.wait
        return reward * stepped

    def price(self, record: Record) -> tuple[Any, Any, Any]:
        """A step's reward today, and by how much the age exceeds the shadow's before and after it."""
        task = self._task
        if not self.control_variate:
            duration = record.wait + self._round_trip(record)
            return task.reward_for(record.penalty, duration) / self._reward_scale, 0, 0
        planned = 0.0
        if self.policy is not None:
            planned = self.policy(np.column_stack([record.ack_age, record.ack_backward, 1 + 0 * record.age]))
        shadow_wait = planned * record.after_ack
        extra_age = record.waited - (planned - shadow_wait)
        extra_penalty = record.penalty - self._shadow_penalty(record, extra_age, shadow_wait)
        # The shadow takes as many samples as the sender, so their price cancels.
        reward = (task.duration_price * (record.wait - shadow_wait) - extra_penalty) / self._reward_scale
        return reward, extra_age, (extra_age + record.wait - shadow_wait) * (1 - record.delivered)

    def _round_trip(self, record: Record) -> Any:
        if self._task.expected_step is None:
            return record.forward + record.backward
        return self._task.scenario.mean_round_trip + 0 * record.wait

    def _shadow_penalty(self, record: Record, extra_age: Any, wait: Any) -> Any:
        age, integral = np.maximum(record.age - extra_age, 0), self._task.scenario.penalty.integral
        if self._task.expected_step is not None:
            return self._task.expected_step(age, wait)
        step = Step(age, wait, record.forward, record.backward, record.delivered)
        return transition(integral, integral(age), *step)[2]

    def _learn(self, prices: PriceLearner, record: Record, stepped: Any) -> None:
        columns = np.array([*record, self._observation.T[1]]).reshape(len(record) + 1, -1)
        self._pending.append(columns if stepped is True else columns[:, stepped])
        if len(self._pending) * columns.shape[1] < _BATCH:
            return
        *fields, observed_backward = np.hstack(self._pending)
        steps, self._pending = Record(*fields), []
        if not len(steps.age):
            return
        trip, exploration = self._round_trip(steps), 0.0
        fixed = (
            (self._shadow_penalty(steps, steps.waited, 0.0), trip)
            if self.control_variate
            else (0 * trip,) * 2
        )
        if self.policy is not None and self._task.scenario.max_rate:
            planned = self.policy(np.column_stack([steps.age, observed_backward, steps.after_ack]))
            exploration = float(np.mean(steps.wait - planned))
        prices.update(fixed, (steps.penalty - fixed[0], steps.wait + (trip - fixed[1])), exploration)
        self._task.set_prices(prices.time_price, prices.sample_price)
