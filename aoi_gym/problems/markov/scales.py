"""Rough units of time and penalty for a Markov scenario, found without the solver."""

import math

import numpy as np

from aoi_gym.problems.independent.scales import scales_of
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.scales import WAIT_FACTOR, Scales

_FORGOTTEN = 15  # relaxation times; after 12 the chain is within 1e-5 of stationary, and the rest is margin


def markov_scales_of(scenario: MarkovScenario) -> Scales:
    """`time` is the longest time scale of waiting. `max_wait` is a heuristic bound on optimal waits."""
    own = [scenario.lossless(state) for state in scenario.states if state.mean_round_trip]
    own_scales = [scales_of(lossless) for lossless in own]
    slowest = max(scales.time for scales in own_scales) / math.sqrt(scenario.delivery_probability)
    time = max(slowest, scenario.least_spacing)
    relaxation = scenario.chain.relaxation_time
    if not scenario.chain.in_time:
        time = max(time, _burst_time(scenario))
    elif scenario.max_rate:
        # Probing a bad state costs about 1 / gap, and noticing its end late costs gap / relaxation.
        # The square root balances the two, capped at the time that retries need to get through.
        worst = 1 - float(scenario.losses.max())
        time = max(time, min(math.sqrt(time * relaxation), time / worst if worst else math.inf))
    limited = scales_of(own[0].replace(max_rate=1 / time))
    max_wait = max(WAIT_FACTOR * time, *(scales.max_wait for scales in own_scales))
    if scenario.max_rate:
        max_wait = max(max_wait, limited.max_wait)
        if _levels_off(scenario, max_wait):  # then waiting out a bad state can be free
            max_wait = max(max_wait, _FORGOTTEN * relaxation)
    outage = float(scenario.time_to_delivery().max())
    if outage and not scenario.chain.in_time and _steepens(scenario, 64 * outage):
        # Long loss bursts then dominate the average, and the best wait can be as long as a burst.
        max_wait = max(max_wait, WAIT_FACTOR * outage)
    return Scales(time, limited.penalty, max_wait)


def _burst_time(scenario: MarkovScenario) -> float:
    """The root mean square of the time lost between deliveries, which acts like one more delay."""
    chain, remaining = scenario.chain, scenario.time_to_delivery()
    trips = np.array([state.mean_round_trip for state in scenario.states])
    return math.sqrt(2 * chain.stationary @ (trips * remaining) / scenario.delivery_probability)


def _steepens(scenario: MarkovScenario, oldest: float) -> bool:
    """Whether the penalty's slope ever grows between a round trip and this age."""
    ages = np.geomspace(min(scenario.mean_round_trip, oldest / 64), oldest, 32)
    with np.errstate(all="ignore"):
        slopes = np.diff(scenario.penalty(ages)) / np.diff(ages)
    return not (slopes[1:] <= 1.01 * slopes[:-1] + 1e-9 * slopes.max()).all()


def _levels_off(scenario: MarkovScenario, age: float) -> bool:
    """Whether the penalty rises less from this age to a million times it than over the ages before."""
    with np.errstate(over="ignore"):
        early, here, late = scenario.penalty(age * np.array([1e-3, 1.0, 1e6])).tolist()
    return late - here <= here - early
