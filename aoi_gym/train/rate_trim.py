"""Shift a policy's output at the end of training, so that it meets the rate limit.

The sample price controls the exploring policy's rate, which differs from the deterministic policy's. And
under a staircase penalty many thresholds tie at one price, so the price alone cannot set the rate.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

from aoi_gym.agents.network import NetworkAgent
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import stacked
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.independent.model import transition

_WINDOW = 0.25  # the last share of training, in which the policy and so its states have settled
_LEAST_SHIFT, _MOST_SHIFT = -0.1, 4.0  # a policy far below the limit is left there; 4 saturates any output
_LEAST_REPLAYED_SHIFT = -0.5
_KEPT_PACKETS, _REPLAYED_STEPS = 20_000, 100_000
_AIM = 0.995  # of the limit: the middle of the rates that count as meeting it


class RateTrim:
    """On the states that the last steps of training met."""

    starts_at = 1 - _WINDOW

    def __init__(self, task: Task):
        self._task, self._max_rate, self._round_trips = task, task.scenario.max_rate or 0.0, 0.0
        self._kept: list[np.ndarray] = []

    def add(self, features: np.ndarray, step: Step[Array]) -> None:
        self._kept.append(features.copy())
        self._round_trips += float(step.forward.sum() + step.backward.sum())

    def shift_for(self, agent: NetworkAgent) -> float:
        """What to add to the output's bias. A slack limit is left slack."""
        if not self._kept:
            return 0.0
        outputs = agent.outputs(np.vstack(self._kept))

        def spare_time(shift: float) -> float:
            mean_wait = float(agent.waits_for(outputs + shift).mean())
            return self._round_trips / len(outputs) + mean_wait - 1 / self._max_rate

        return _root(spare_time, _LEAST_SHIFT if self._task.sample_price else 0.0)

    def get_state(self) -> dict[str, Any]:
        return {"features": np.array(self._kept), "round_trips": self._round_trips}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._kept, self._round_trips = list(state["features"]), float(state["round_trips"])


class ReplayedRateTrim(RateTrim):
    """Where no wait changes a packet's fate, the shifted policy is played on the packets of its training.

    That matters under heavy loss: a longer wait makes the later ages older, and so the later waits shorter.
    """

    starts_at = 0.0

    def __init__(self, task: Task):
        super().__init__(task)
        self._steps = self._deliveries = 0.0

    def add(self, features: np.ndarray, step: Step[Array]) -> None:
        if self._steps < _KEPT_PACKETS:
            self._kept.append(np.column_stack([step.forward, step.backward]))
        self._steps, self._deliveries = self._steps + len(features), self._deliveries + step.delivered.sum()
        self._round_trips += float(step.forward.sum() + step.backward.sum())

    def shift_for(self, agent: NetworkAgent) -> float:
        if not self._deliveries:
            return 0.0
        shift = _root(
            lambda each: self._replay(agent, each)[0] - 1 / (_AIM * self._max_rate), _LEAST_REPLAYED_SHIFT
        )
        is_slack = shift < 0 and self._replay(agent, shift)[1] > self._replay(agent, 0.0)[1]
        return 0.0 if is_slack else shift

    def _replay(self, agent: NetworkAgent, shift: float) -> tuple[float, float]:
        """The time for each sample and the average penalty, over whole epochs. Every call draws the same."""
        rng, packets, delivery = (
            np.random.default_rng(0),
            np.vstack(self._kept),
            self._deliveries / self._steps,
        )
        integral, epochs = self._task.scenario.penalty.integral, math.ceil(_REPLAYED_STEPS * delivery)
        forward, backward = packets[rng.integers(len(packets), size=epochs)].T
        age, ack, waits, penalty = forward + backward, 1.0, 0.0, 0.0
        while len(age):
            wait = agent.waits_for(agent.outputs(agent.features.batch(stacked(age, backward, ack))) + shift)
            forward, backward = packets[rng.integers(len(packets), size=len(age))].T
            delivered = (rng.random(len(age)) < delivery).astype(np.float64)
            age, _, cost = transition(integral, integral(age), age, wait, forward, backward, delivered)
            waits, penalty = waits + wait.sum(), penalty + cost.sum()
            age, backward, ack = age[delivered == 0], backward[delivered == 0], 0.0
        time = self._round_trips / self._steps + delivery * waits / epochs
        return time, delivery * penalty / epochs / time

    def get_state(self) -> dict[str, Any]:
        return {"packets": np.array(self._kept), "totals": [self._steps, self._deliveries, self._round_trips]}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._kept = list(state["packets"])
        self._steps, self._deliveries, self._round_trips = state["totals"]


def _root(spare_time: Callable[[float], float], least: float) -> float:
    if not spare_time(least) < 0 < spare_time(_MOST_SHIFT):
        return 0.0
    return scipy.optimize.brentq(spare_time, least, _MOST_SHIFT, xtol=1e-5)
