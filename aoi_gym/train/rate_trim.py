"""Shift a policy's output at the end of training, so that it meets the rate limit.

The sample price controls the exploring policy's rate, which differs from the deterministic policy's. And
under a staircase penalty many thresholds tie at one price, so the price alone cannot set the rate.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from aoi_gym.agents.network import NetworkAgent
from aoi_gym.numerics.types import Array
from aoi_gym.problems.dynamics import Step

WINDOW = 0.25  # states are collected over this last share of training, when the policy has converged
_LEAST_SHIFT, _MOST_SHIFT = -0.1, 4.0  # only a small speed-up is allowed; 4 saturates any output


class RateTrim:
    def __init__(self, max_rate: float):
        self._max_rate, self._round_trips = max_rate, 0.0
        self._features: list[np.ndarray] = []

    def add(self, features: np.ndarray, step: Step[Array]) -> None:
        self._features.append(features.copy())
        self._round_trips += float(step.forward.sum() + step.backward.sum())

    def shift_for(self, agent: NetworkAgent, is_binding: bool) -> float:
        """The shift of the output bias that meets the limit. It is negative only if the limit binds."""
        if not self._features:
            return 0.0
        outputs = agent.outputs(np.vstack(self._features))

        def spare_time(shift: float) -> float:
            mean_wait = float(agent.waits_for(outputs + shift).mean())
            return self._round_trips / len(outputs) + mean_wait - 1 / self._max_rate

        least = _LEAST_SHIFT if is_binding else 0.0
        if not spare_time(least) < 0 < spare_time(_MOST_SHIFT):
            return 0.0
        return scipy.optimize.brentq(spare_time, least, _MOST_SHIFT, xtol=1e-5)

    def get_state(self) -> dict[str, Any]:
        return {"features": np.array(self._features), "round_trips": self._round_trips}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._features, self._round_trips = list(state["features"]), float(state["round_trips"])
