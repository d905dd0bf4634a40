"""A threshold learned online from observed round trips, with no network and no model of the link."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aoi_gym.agents.base import problem_of
from aoi_gym.agents.thresholds import Threshold
from aoi_gym.envs.actions import ActionMap
from aoi_gym.model.types import Array
from aoi_gym.wrappers.prices import HeavyTailMean

_BATCH = 32  # epochs between updates
_GAIN = 4.0  # a step of this many times 1/n, which tolerates a slope that is off by as much


class AdaptiveThreshold(Threshold):
    """Robbins-Monro on the paper's root equation. Call `observe` after every step.

    The price β follows Σpenalty / Σduration, and the threshold b moves until E p(b + Y′) = β. Under a rate
    limit a second threshold moves until the limit is met, and the larger one is used. Of `env`, only the
    penalty, the rate limit and the action scale are read.
    """

    actions: ActionMap

    def __init__(self, env: Any = "default"):
        super().__init__(0.0)
        scenario, self.actions, *_ = problem_of(env)
        self._penalty, self._max_rate = scenario.penalty, scenario.max_rate
        self.time_price = self.sample_price = 0.0
        self._zero_wait_cost = HeavyTailMean()
        self._totals = np.zeros(2)  # over all epochs: time without waits, attempts
        self._recent = np.zeros(4)  # means at recent thresholds: added cost, wait, E p(b + Y′), its slope
        self._candidates = np.zeros(2)  # thresholds: for the root equation, for the rate limit
        # Rows: the last delivery's forward delay and round trip, and the time and attempts since.
        self._senders = np.empty((4, 0))
        self._epochs: list[Array] = []

    def observe(self, observation: Any, info: Mapping[str, Any]) -> None:
        """Learn from what `step` returned, for one environment or a vector of them."""
        _, backward, ack = np.atleast_2d(np.asarray(info.get("final_obs", observation), dtype=np.float64)).T
        trip = np.atleast_1d(info["duration"] - info["wait"])
        if not (np.isfinite(trip) & (backward >= 0)).all():
            raise ValueError("observe needs the unwrapped observation, and a finite duration and wait")
        if self._senders.shape[1] != len(trip):
            self._senders = np.zeros((4, len(trip)))
            self._senders[0] = -1  # nothing delivered yet
        stepped = np.broadcast_to(info.get("_wait", True), trip.shape)
        forward, delivered = np.maximum(trip - backward, 0), (ack == 1) & stepped
        senders = self._senders
        senders[2:] += [np.where(delivered, forward, trip), stepped]
        if (complete := delivered & (senders[0] >= 0)).any():
            self._epochs.append(senders[:, complete])
        senders[:, delivered] = 0
        senders[:2, delivered] = forward[delivered], trip[delivered]
        if sum(batch.shape[1] for batch in self._epochs) >= _BATCH:
            self._update(*np.hstack(self._epochs))
            self._epochs = []

    def _update(self, forward: Array, trip: Array, remaining: Array, attempts: Array) -> None:
        # No delay depends on the waits, so these epochs can be priced at any threshold.
        p, integral, threshold = self._penalty, self._penalty.integral, self.threshold
        self._zero_wait_cost.add(integral(trip + remaining) - integral(forward))
        self._totals += (trip + remaining - forward).sum(), attempts.sum()
        count = self._zero_wait_cost.count
        length, attempts_each = self._totals / count
        span = threshold + length / attempts_each
        if span <= 0:
            return
        gain = min(_GAIN * len(trip) / count, 1.0)
        wait = np.maximum(threshold - trip, 0)
        added = integral(trip + wait + remaining) - integral(trip + remaining)
        outlook = p(threshold + remaining).mean()
        slope = (p(threshold + span + remaining).mean() - outlook) / span
        self._recent += gain * (np.array([added.mean(), wait.mean(), outlook, slope]) - self._recent)
        mean_added, mean_wait, mean_outlook, mean_slope = self._recent
        self.time_price = float((self._zero_wait_cost.value + mean_added) / (length + mean_wait))

        free, limited = self._candidates
        shortfall = self.time_price - p(free + remaining).mean()
        steps = [shortfall / mean_slope if mean_slope > 0 else 0.0, 0.0]
        if self._max_rate:
            steps[1] = attempts_each / self._max_rate - length - np.maximum(limited - trip, 0).mean()
            self.sample_price = float(
                (limited > free) * max(mean_outlook - self.time_price, 0) / self._max_rate
            )
        self._candidates = np.maximum(self._candidates + np.clip(gain * np.array(steps), -span / 2, span), 0)
        self.threshold = min(float(self._candidates.max()), self.actions.max_wait)

    @property
    def state(self) -> dict[str, Array]:
        """Everything learned, as plain arrays. Assign it to go on from there."""
        return {
            "figures": np.array([self.threshold, self.time_price, self.sample_price]),
            "means": np.concatenate([self._totals, self._recent, self._candidates]),
            "cost": self._zero_wait_cost.state,
            "senders": self._senders.copy(),
            "epochs": np.hstack([np.empty((4, 0)), *self._epochs]),
        }

    @state.setter
    def state(self, state: Mapping[str, Array]) -> None:
        self.threshold, self.time_price, self.sample_price = state["figures"].tolist()
        self._totals, self._recent, self._candidates = np.split(state["means"].copy(), [2, 6])
        self._zero_wait_cost.state = state["cost"]
        self._senders, self._epochs = state["senders"].copy(), [state["epochs"]]
