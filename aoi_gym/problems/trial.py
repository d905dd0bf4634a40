"""A short zero-wait trial: all that a learner is told of the link before it starts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.scales import Scales, last_jump, penalty_rise

TRIAL_STEPS = 2048  # enough for an order of magnitude under a heavy tail, and about 1% of a training budget
_FINENESS = 2 ** (1 / 8)  # the step ratio of the search for the time scale
_HEADROOM = 1.5  # puts the ages at which waiting pays in the middle of the features' range
# Stock learners start with wide action noise. With a larger max_wait or knee, exploring long waits costs so
# much that the policy collapses to zero-wait, where the gradient is zero.
_REACH, _KNEE = (4, 32), 1 / 8  # max_wait's range and the action map's knee, in time scales
_REACH_PER_SPREAD = 2 / 3  # keeps max_wait above twice the threshold up to lognormal delays of sigma 2.6


@dataclass(frozen=True, eq=False)
class Trial:
    """The trial's results. Each array has one entry for each step."""

    penalties: Array
    round_trips: Array
    ages: Array  # at the end of the step
    delivered: Array
    states: list[Any]  # at the start, and after each step of all the environments

    @property
    def average_penalty(self) -> float:
        duration = float(self.round_trips.sum())
        return float(self.penalties.sum()) / duration if duration else 0.0

    @property
    def spread(self) -> float:
        """E[W²] / E[W]² of the round trips W: a sign of a heavy tail that even a short trial shows."""
        return float(np.mean(self.round_trips**2) / (self.round_trips.mean() ** 2 or 1.0))

    def scales(self, penalty: Penalty, max_rate: float | None) -> Scales:
        """Units for a learner, from these steps, the penalty and the rate limit alone."""
        time = max(_HEADROOM * self._balance_time(penalty), self.least_spacing(max_rate)) or 1.0
        longest = float(self.ages.max())
        # A wait may have to last until a deadline.
        reach = min(last_jump(penalty, time), math.inf if max_rate else longest)
        max_wait = max(float(np.clip(_REACH_PER_SPREAD * self.spread, *_REACH)) * time, reach)
        return Scales(time, penalty_rise(penalty, time), max_wait, _KNEE)

    def typical_spacing(self, penalty: Penalty, max_rate: float | None) -> float:
        """The order of magnitude of a good time between deliveries."""
        return max(self._balance_time(penalty), self.least_spacing(max_rate))

    @property
    def delivery(self) -> float:
        return max(float(self.delivered.mean()), 1 / len(self.delivered))

    def least_spacing(self, max_rate: float | None) -> float:
        return 1 / (max_rate * self.delivery) if max_rate else 0.0

    def _balance_time(self, penalty: Penalty) -> float:
        """Roughly the optimal threshold: the first age at which waiting longer costs more than it saves."""
        time, longest = float(self.round_trips.mean()), float(self.ages.max())
        while 0 < time < longest:
            level, area = float(penalty(time)), float(penalty.integral(time))
            slow = self.round_trips[self.round_trips > time]
            excess = float(np.sum(penalty.integral(slow) - area - level * (slow - time))) / len(self.ages)
            if time * level - area > excess / self.delivery + 1e-9 * abs(time * level):
                break
            time *= _FINENESS
        return time
