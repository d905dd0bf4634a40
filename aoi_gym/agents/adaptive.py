"""A threshold learned online from observed round trips, with no network and no model of the link."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.agents.base import ProblemLike, task_of
from aoi_gym.agents.thresholds import Threshold
from aoi_gym.envs.actions import ActionMap
from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.model import transition
from aoi_gym.problems.independent.scenario import require_independent
from aoi_gym.wrappers.fitted_tail import FittedTails

_BATCH = 32  # epochs between updates: enough to spread NumPy's overhead
_GAIN = 4.0  # a step of this many times 1/n, which tolerates a slope that is off by as much


class _Epochs(NamedTuple):
    """From one delivery towards the next, without the waits."""

    forward: Array  # the delay of the first delivery; negative if there has been none
    round_trip: Array  # of that delivery
    remaining: Array  # the time since its ACK
    attempts: Array


@dataclass
class _Estimates:
    total_length: float = 0.0  # of all epochs, without their waits
    total_attempts: float = 0.0
    added_cost: float = 0.0  # this and the next three are means at recent thresholds
    wait: float = 0.0
    expected_penalty: float = 0.0  # E p(b + Y′)
    slope: float = 0.0  # of that
    free_threshold: float = 0.0  # the root of the paper's equation
    limited_threshold: float = 0.0  # meets the rate limit
    epochs: float = 0.0
    steps: float = 0.0
    zero_wait_cost: float = 0.0  # of those steps, had nobody waited


class AdaptiveThreshold(Threshold):
    """Robbins-Monro on the paper's root equation. Call `observe` after every step.

    The price β follows Σpenalty / Σduration, and the threshold b moves until E p(b + Y′) = β. Under a rate
    limit a second threshold moves until the limit is met, and the larger one is used. Of `env`, only the
    penalty, the rate limit and the action scale are read.
    """

    actions: ActionMap

    def __init__(self, env: ProblemLike = "default"):
        super().__init__(0.0)
        task = task_of(env)
        scenario = require_independent(task.scenario, "the adaptive threshold", "use ppo or sac on this one")
        self.actions, self._penalty, self._max_rate = task.actions, scenario.penalty, scenario.max_rate
        self.time_price = self.sample_price = 0.0
        self._tails, self._estimates = FittedTails(self._penalty.integral), _Estimates()
        self._running = _Epochs(*np.empty((4, 0)))  # one for each environment
        self._complete: list[Array] = []  # stacked `_Epochs`
        self._steps: list[Array] = []  # rows of zero-wait ages, forward and backward delays, and deliveries

    def observe(self, observation: ArrayLike, info: Mapping[str, Any]) -> None:
        """Learn from what `step` returned, for one environment or a vector of them."""
        (age, backward, ack), duration, wait = _step_ends(observation, info)
        trip = duration - wait
        if not (np.isfinite(trip) & (backward >= 0)).all():
            raise ValueError("observe needs the unwrapped observation, and a finite duration and wait")
        if len(self._running.forward) != len(trip):
            self._running = _Epochs(np.full(len(trip), -1.0), *np.zeros((3, len(trip))))
        # A step that only resets takes no time, and yet leaves an age.
        stepped = info.get("_wait", True) & ~((duration == 0) & (ack == 1) & (age > 0))
        forward, delivered = np.maximum(trip - backward, 0), (ack == 1) & stepped
        running = self._running
        step = np.array([running.round_trip + running.remaining, forward, backward, delivered])
        self._steps.append(step[:, stepped & (running.forward >= 0)])
        running.remaining[:] += np.where(delivered, forward, trip)
        running.attempts[:] += stepped
        if (complete := delivered & (running.forward >= 0)).any():
            self._complete.append(np.array(running)[:, complete])
        running.forward[delivered], running.round_trip[delivered] = forward[delivered], trip[delivered]
        running.remaining[delivered] = running.attempts[delivered] = 0
        if sum(batch.shape[1] for batch in self._complete) >= _BATCH:
            self._add_costs(*np.hstack(self._steps))
            self._update(_Epochs(*np.hstack(self._complete)))
            self._complete, self._steps = [], []

    def _add_costs(self, age: Array, forward: Array, backward: Array, delivered: Array) -> None:
        # By steps and not by epochs, so that a delay joins the costs and the tails together.
        integral, known = self._penalty.integral, self._estimates
        costs = transition(integral, integral(age), age, 0 * age, forward, backward, delivered)[2]
        known.zero_wait_cost += costs.sum()
        known.steps += len(costs)
        self._tails.add(forward, backward, len(costs))

    def _update(self, epochs: _Epochs) -> None:
        # No delay depends on the waits, so these epochs can be priced at any threshold.
        p, integral, threshold = self._penalty, self._penalty.integral, self.threshold
        trip, remaining, known = epochs.round_trip, epochs.remaining, self._estimates
        known.epochs += len(trip)
        known.total_length += (trip + remaining - epochs.forward).sum()
        known.total_attempts += epochs.attempts.sum()
        count = known.epochs
        length, attempts = known.total_length / count, known.total_attempts / count
        if self._max_rate and not length:  # with no delay, only the limit sets a unit of time
            threshold = attempts / self._max_rate
        span = threshold + length / attempts
        if span <= 0:
            return
        gain = min(_GAIN * len(trip) / count, 1.0)
        wait = np.maximum(threshold - trip, 0)
        added_cost = integral(trip + wait + remaining) - integral(trip + remaining)
        expected_penalty = p(threshold + remaining).mean()
        slope = (p(threshold + span + remaining).mean() - expected_penalty) / span
        known.added_cost += gain * (added_cost.mean() - known.added_cost)
        known.wait += gain * (wait.mean() - known.wait)
        known.expected_penalty += gain * (expected_penalty - known.expected_penalty)
        known.slope += gain * (slope - known.slope)
        zero_wait_cost = attempts * (known.zero_wait_cost / known.steps + self._tails.unseen_cost)
        self.time_price = float((zero_wait_cost + known.added_cost) / (length + known.wait))

        def moved(start: float, step: float) -> float:
            return max(start + float(np.clip(gain * step, -span / 2, span)), 0.0)

        free, limited = known.free_threshold, known.limited_threshold
        if known.slope > 0:
            known.free_threshold = moved(free, (self.time_price - p(free + remaining).mean()) / known.slope)
        if self._max_rate:
            missing_time = attempts / self._max_rate - length - np.maximum(limited - trip, 0).mean()
            known.limited_threshold = moved(limited, missing_time)
            multiplier = (limited > free) * max(known.expected_penalty - self.time_price, 0)
            self.sample_price = float(multiplier / self._max_rate)
        self.threshold = min(max(known.free_threshold, known.limited_threshold), self.actions.max_wait)

    @property
    def state(self) -> dict[str, Array]:
        """Everything learned, as plain arrays in a stored format. Assign it to go on from there."""
        return {
            "figures": np.array([self.threshold, self.time_price, self.sample_price]),
            "means": np.array(astuple(self._estimates)),
            "senders": np.array(self._running),
            "epochs": np.hstack([np.empty((4, 0)), *self._complete]),
            "steps": np.hstack([np.empty((4, 0)), *self._steps]),
            **self._tails.state,
        }

    @state.setter
    def state(self, state: Mapping[str, Array]) -> None:
        self.threshold, self.time_price, self.sample_price = state["figures"].tolist()
        self._estimates = known = _Estimates(*state["means"].tolist())
        self._running, self._complete = _Epochs(*state["senders"].copy()), [state["epochs"]]
        if "cost" in state:  # version 0.1 kept the number of epochs and then their costs, and no delays
            known.epochs, known.zero_wait_cost = float(state["cost"][0]), float(state["cost"][1:].sum())
            known.steps, self._steps = known.total_attempts, []
            self._tails = FittedTails(self._penalty.integral)
        else:
            self._steps, self._tails.state = [state["steps"]], dict(state)


def _step_ends(observation: ArrayLike, info: Mapping[str, Any]) -> tuple[Array, Array, Array]:
    """The observations by column, durations and waits, from before any reset in the same step."""
    observations = np.array(observation, dtype=np.float64, ndmin=2)
    duration, wait = (np.array(info[key], dtype=np.float64, ndmin=1) for key in ("duration", "wait"))
    if "final_obs" in info:
        ended, final = info["_final_obs"], info["final_info"]
        observations[ended] = np.stack(info["final_obs"][ended])
        duration[ended], wait[ended] = final["duration"][ended], final["wait"][ended]
    return observations.T, duration, wait
