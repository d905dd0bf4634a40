"""The map between actions in [−1, 1] and waiting times."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.checks import positive, store
from aoi_gym.numerics.types import Array
from aoi_gym.problems.scales import Scales

NO_WAIT = -0.5  # actions up to this wait for exactly zero, which a tanh policy could not reach at −1


class OutOfReach(ValueError):
    """A wait that no action stands for."""


@dataclass(frozen=True)
class ActionMap:
    """Waits grow linearly at first and exponentially past `knee`, so short ones can be chosen finely."""

    knee: float
    max_wait: float
    _growth: ClassVar[float]  # set on each instance, but kept out of the fields, which are saved

    @classmethod
    def for_scales(cls, scales: Scales, max_wait: float | None = None) -> "ActionMap":
        longest = scales.max_wait if max_wait is None else positive("max_wait", max_wait)
        # Any larger a knee would leave too few actions for the waits near the time scale.
        return cls(min(scales.time * scales.knee, longest / 16), longest)

    def __post_init__(self) -> None:
        store(self, _growth=math.log1p(self.max_wait / self.knee) / (1 - NO_WAIT))

    def wait_for_one(self, action: float) -> float:
        if NO_WAIT < action < 1.0:
            return self.knee * math.expm1(self._growth * (action - NO_WAIT))
        if not math.isfinite(action):
            raise ValueError(_not_finite(action))
        return self.max_wait if action >= 1 else 0.0

    def wait_for(self, action: ArrayLike) -> Any:
        """A float for one action; an array of shape (n,) for actions of shape (n, 1) or (n,)."""
        action = np.asarray(action)
        if action.size == 1 and action.ndim < 2:
            return self.wait_for_one(float(action.item()))
        if action.shape[1:] not in ((), (1,)):
            raise ValueError(f"an action is one number, so a batch has shape (n, 1), got {action.shape}")
        if not np.isfinite(action).all():
            raise ValueError(_not_finite(action[~np.isfinite(action)][0]))
        wait = action.astype(np.float64).ravel()
        wait.clip(NO_WAIT, 2.0, out=wait)
        wait -= NO_WAIT
        wait *= self._growth
        np.expm1(wait, out=wait)
        wait *= self.knee
        return np.minimum(wait, self.max_wait, out=wait)

    def action_for(self, wait: ArrayLike) -> np.ndarray:
        """Actions of shape (1,) or (n, 1). No wait is −1, and one past `max_wait` is 1."""
        wait = np.asarray(wait, dtype=np.float64)
        if not (wait >= 0).all():
            raise ValueError(f"a wait must be a non-negative number, got {wait[~(wait >= 0)].flat[0]}")
        action = np.minimum(np.log1p(wait / self.knee) / self._growth + NO_WAIT, 1)
        return np.where(wait > 0, action, -1).reshape(*wait.shape[:1], 1).astype(np.float32)

    def action_within_reach(self, wait: Array) -> np.ndarray:
        """`action_for`, but it refuses a wait that it would cut short."""
        if np.max(wait) > self.max_wait * (1 + 1e-6):
            raise OutOfReach(
                f"the agent would wait {np.max(wait):.6g}, past max_wait = {self.max_wait:.6g}: "
                "make the environment with a larger max_wait, and give the agent that environment"
            )
        return self.action_for(wait)


def _not_finite(action: float) -> str:
    return f"the action is {action} (NaN or infinite), not a number in [-1, 1]: has the policy diverged?"
