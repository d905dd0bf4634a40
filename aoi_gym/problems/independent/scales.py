"""A scenario's own units of time and penalty: rough, and from its true delays, though not from the solver."""

import math
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.independent.scenario import Scenario

WAIT_FACTOR = 8  # the longest wait, in time scales: well past any threshold, yet cheap to explore
_MOST_DOUBLINGS = 40  # twelve orders of magnitude, after which the penalty is taken as flat


class Scales(NamedTuple):
    time: float  # the order of magnitude of the ages at which waiting is decided
    penalty: float  # how much the penalty rises over that time
    max_wait: float
    knee: float = 0.5  # in time scales: where the action map turns from linear to exponential


def scales_of(scenario: Scenario) -> Scales:
    longest_round_trip = scenario.forward.upper + scenario.backward.upper
    time = max(_balance_time(scenario, longest_round_trip), scenario.least_spacing)
    # No threshold need exceed a staircase's last edge or, without a rate limit, the longest round trip.
    reach = min(last_jump(scenario.penalty, time), math.inf if scenario.max_rate else longest_round_trip)
    return Scales(time, penalty_rise(scenario.penalty, time), max(WAIT_FACTOR * time, reach))


def last_jump(penalty: Penalty, time: float) -> float:
    return float(penalty.jumps(64 * time).values.max(initial=0))


def _balance_time(scenario: Scenario, longest: float) -> float:
    """Double the mean round trip until the penalty's shortfall before it outweighs its excess after it.

    For a linear penalty this is of the order of the round trip's root mean square. Unlike that, it
    exists whenever the average penalty does.
    """
    penalty = scenario.penalty
    for doublings in range(_MOST_DOUBLINGS):
        time = scenario.mean_round_trip * 2.0**doublings
        if time >= longest:
            return longest
        shortfall = float(time * penalty(time) - penalty.integral(time))
        if shortfall > _excess_after(scenario, time) / (1 - scenario.loss) + 1e-9 * abs(time * penalty(time)):
            return time
    return scenario.mean_round_trip


def _excess_after(scenario: Scenario, time: float) -> float:
    """E ∫ (p − p(time)) from `time` to the round trip, as if only one direction at once were slow."""
    penalty = scenario.penalty
    level, area = penalty(time), penalty.integral(time)
    excess = 0.0
    for slow, other in ((scenario.forward, scenario.backward), (scenario.backward, scenario.forward)):

        def above(delay: Array, rest: float = other.average) -> Array:
            return penalty.integral(delay + rest) - area - level * (delay + rest - time)

        excess += slow.expect(above, beyond=time - other.average).value
    return excess if math.isfinite(excess) else 0.0


def penalty_rise(penalty: Penalty, time: float) -> float:
    for doublings in range(_MOST_DOUBLINGS):
        span = time * 2.0**doublings
        first, both = penalty.integral(np.array([span, 2 * span])).tolist()
        if both - 2 * first > 1e-9 * abs(both):
            return (both - 2 * first) / span
    return 1.0
