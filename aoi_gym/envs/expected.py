"""A step's penalty and round trip with its delays and loss averaged out, for `reward="expected"`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from aoi_gym.numerics.types import Indices, Real
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.independent.optimum import ExpectedStep
from aoi_gym.problems.markov.scenario import LinkState, MarkovScenario


class ExpectedCosts:
    """On a Markov link the average is over the state that the packet met, and not over which that was."""

    def __init__(self, scenario: AnyScenario):
        self._penalties: list[Callable[[Any, Any], Any]]
        if isinstance(scenario, MarkovScenario):
            self._penalties = [_penalty_in(state, scenario) for state in scenario.states]
        else:
            self._penalties = [ExpectedStep(scenario)]
        self._round_trips = mean_round_trips(scenario)

    def __call__(self, age: Real, wait: Real, link_state: int | Indices | None) -> tuple[Real, Any]:
        if isinstance(link_state, np.ndarray):
            penalties = np.array([penalty(age, wait) for penalty in self._penalties])
            return np.take_along_axis(penalties, link_state[None], 0)[0], self._round_trips[link_state]
        index = link_state or 0
        return self._penalties[index](age, wait), float(self._round_trips[index]) + 0 * wait


def mean_round_trips(scenario: AnyScenario) -> np.ndarray:
    """One for each of the link's states."""
    states = scenario.states if isinstance(scenario, MarkovScenario) else [scenario]
    return np.array([state.mean_round_trip for state in states])


def _penalty_in(state: LinkState, scenario: MarkovScenario) -> Callable[[Any, Any], Any]:
    if not state.mean_round_trip:
        return partial(_penalty_of_waiting, scenario.penalty)
    # A scenario cannot lose everything, and the loss plays no part until a step is priced.
    return ExpectedStep(scenario.lossless(state), state.loss)


def _penalty_of_waiting(penalty: Penalty, age: Real, wait: Real) -> Real:
    return penalty.integral(age + wait) - penalty.integral(age)
