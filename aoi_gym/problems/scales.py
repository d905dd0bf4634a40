"""The units of time and penalty that actions, features and rewards are measured in."""

from typing import NamedTuple

import numpy as np

from aoi_gym.penalties.base import Penalty

WAIT_FACTOR = 8  # the longest wait, in time scales: well past any threshold, yet cheap to explore
MOST_DOUBLINGS = 40  # twelve orders of magnitude, after which the penalty is taken as flat


class Scales(NamedTuple):
    time: float  # the order of magnitude of the ages at which waiting is decided
    penalty: float  # how much the penalty rises over that time
    max_wait: float
    knee: float = 0.5  # in time scales: where the action map turns from linear to exponential


def last_jump(penalty: Penalty, time: float) -> float:
    return float(penalty.jumps(64 * time).values.max(initial=0))


def penalty_rise(penalty: Penalty, time: float) -> float:
    for doublings in range(MOST_DOUBLINGS):
        span = time * 2.0**doublings
        first, both = penalty.integral(np.array([span, 2 * span])).tolist()
        if both - 2 * first > 1e-9 * abs(both):
            return (both - 2 * first) / span
    return 1.0
