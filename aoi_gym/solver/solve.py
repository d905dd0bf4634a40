"""The solver's public face, for either kind of scenario."""

from typing import overload

from aoi_gym.checks import non_negative
from aoi_gym.problems.catalogue import ScenarioLike, load_scenario
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.threshold import (
    Performance,
    Solution,
    iid_performance,
    solve_in_full,
)
from aoi_gym.problems.markov.rules import performance_of
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.markov.solver.gap_rule import GapRule
from aoi_gym.problems.markov.solver.solution import MarkovSolution, solve_markov

AnySolution = Solution | MarkovSolution


@overload
def solve(scenario: Scenario) -> Solution: ...
@overload
def solve(scenario: MarkovScenario) -> MarkovSolution: ...
@overload
def solve(scenario: ScenarioLike = "default") -> AnySolution: ...
def solve(scenario: ScenarioLike = "default") -> AnySolution:
    """The exact optimum of a scenario. Warns with `AccuracyWarning` if it misses its tolerance."""
    scenario = load_scenario(scenario)
    return (solve_markov(scenario) if isinstance(scenario, MarkovScenario) else solve_in_full(scenario))[0]


def threshold_performance(
    scenario: ScenarioLike, threshold: float, threshold_max: float | None = None, mix_probability: float = 1.0
) -> Performance:
    """What waiting until the age reaches `threshold` achieves; or mixing two, as in `Solution`."""
    shorter = non_negative("threshold", threshold)
    longer = shorter if threshold_max is None else non_negative("threshold_max", threshold_max)
    if non_negative("mix_probability", mix_probability) > 1:
        raise ValueError(f"mix_probability must lie in [0, 1], got {mix_probability!r}")
    if isinstance(scenario := load_scenario(scenario), MarkovScenario):
        return performance_of(scenario, GapRule(shorter, 0.0, longer, mix_probability))
    return iid_performance(scenario, shorter, longer, mix_probability)
