"""Compare scenarios that hold a callable or a SciPy distribution, whose copies are never equal."""

import numpy as np

from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.markov.scenario import MarkovScenario


def fingerprint(scenario: AnyScenario) -> list[str]:
    """Tells apart scenarios that have no dict form, by how they behave."""
    rng, ages = np.random.default_rng(0), scenario.mean_round_trip * 2.0 ** np.arange(-4, 5)
    states = scenario.states if isinstance(scenario, MarkovScenario) else [scenario]
    draws = [delay.sample(rng, 16) for state in states for delay in (state.forward, state.backward)]
    numbers = [*np.concatenate([*draws, scenario.penalty(ages)]), *(state.loss for state in states)]
    numbers.append(scenario.max_rate or 0)
    if isinstance(scenario, MarkovScenario):
        numbers += [scenario.chain.move_rate, *scenario.chain.move.ravel()]
    return [f"{number:.6g}" for number in numbers]


def are_alike(one: AnyScenario, other: AnyScenario) -> bool:
    if one == other:
        return True
    try:
        return one.to_dict() == other.to_dict()
    except ValueError:  # it has no dict form
        return fingerprint(one) == fingerprint(other)
