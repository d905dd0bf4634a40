"""The optimum of either kind of scenario, found once."""

from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.independent.optimum import solution_of
from aoi_gym.problems.markov.optimum import markov_advantage_of
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.solver.solve import AnySolution


def optimum_of(scenario: AnyScenario) -> AnySolution:
    if isinstance(scenario, MarkovScenario):
        return markov_advantage_of(scenario).solution
    return solution_of(scenario)
