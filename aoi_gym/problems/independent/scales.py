"""Rough units of time and penalty for a scenario, from its true delays but without the solver."""

import math

from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.scales import MOST_DOUBLINGS, WAIT_FACTOR, Scales, last_jump, penalty_rise


def scales_of(scenario: Scenario) -> Scales:
    longest_round_trip = scenario.forward.upper + scenario.backward.upper
    time = max(_balance_time(scenario, longest_round_trip), scenario.least_spacing)
    # No threshold need exceed a staircase's last edge or, without a rate limit, the longest round trip.
    reach = min(last_jump(scenario.penalty, time), math.inf if scenario.max_rate else longest_round_trip)
    return Scales(time, penalty_rise(scenario.penalty, time), max(WAIT_FACTOR * time, reach))


def _balance_time(scenario: Scenario, longest: float) -> float:
    """Roughly the optimal threshold: double the mean round trip until more waiting stops paying.

    For a linear penalty this is of the order of the round trip's root mean square. Unlike the RMS, it
    is finite whenever the average penalty is.
    """
    penalty = scenario.penalty
    for doublings in range(MOST_DOUBLINGS):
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
