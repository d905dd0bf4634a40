"""The optimum of any scenario."""

import functools
from typing import Any, overload

from aoi_gym.checks import non_negative
from aoi_gym.penalties.custom import CustomPenalty
from aoi_gym.problems.catalogue import ScenarioLike, kind_of, load_scenario
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.threshold import Solution
from aoi_gym.problems.optimum import Optimum, Performance, Thresholds
from aoi_gym.problems.scenario import BaseScenario


@overload
def solve(scenario: Scenario) -> Solution: ...
@overload
def solve(scenario: ScenarioLike = "default") -> Any: ...
def solve(scenario: ScenarioLike = "default") -> Any:
    """The exact optimum of a scenario. Warns with `AccuracyWarning` if it misses its tolerance."""
    return _new_optimum(load_scenario(scenario)).solution


def threshold_performance(
    scenario: ScenarioLike, threshold: float, threshold_max: float | None = None, mix_probability: float = 1.0
) -> Performance:
    """The exact `average_penalty`, `sampling_rate` and `error_estimate` of the paper's rule.

    It waits after an ACK until the age reaches `threshold`, or mixes two thresholds as in `Solution`.
    """
    shorter = non_negative("threshold", threshold)
    longer = shorter if threshold_max is None else non_negative("threshold_max", threshold_max)
    if non_negative("mix_probability", mix_probability) > 1:
        raise ValueError(f"mix_probability must lie in [0, 1], got {mix_probability!r}")
    optimum = _new_optimum(load_scenario(scenario))
    return optimum.threshold_performance(Thresholds(shorter, longer, mix_probability))


def optimum_of(scenario: BaseScenario) -> Optimum:
    """Cached, since many environments and evaluations share one scenario."""
    # A callable may have changed since it was last tabulated, so equal functions are not enough.
    return _cached_optimum(
        scenario, id(scenario.penalty) if isinstance(scenario.penalty, CustomPenalty) else 0
    )


def solution_of(scenario: BaseScenario) -> Any:
    return optimum_of(scenario).solution


def _new_optimum(scenario: BaseScenario) -> Optimum:
    return kind_of(scenario).optimum(scenario)


@functools.lru_cache(maxsize=64)  # more scenarios than the largest suite has
def _cached_optimum(scenario: BaseScenario, tabulation: int) -> Optimum:
    return _new_optimum(scenario)
