"""Policies side by side, as rows of figures."""

from collections.abc import Mapping
from typing import Any

from aoi_gym.agents.evaluation import relative_to
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.advantage import solution_of
from aoi_gym.solver.solve import threshold_performance

RATE_TOLERANCE = 1.02  # a simulated rate is noisy, so only more than this multiple of the limit breaks it


def exact_row(name: str, scenario: Scenario, threshold: float, *mixture: float) -> dict[str, Any]:
    """A threshold policy's figures, with the gap defined as in `evaluate`."""
    optimum, max_rate = solution_of(scenario), scenario.max_rate
    penalty, rate, error = threshold_performance(scenario, threshold, *mixture)
    regret = penalty - optimum.average_penalty + optimum.sample_price * (rate - (max_rate or 0))
    error += optimum.error_estimate
    return {
        "policy": name,
        "threshold": threshold,
        "average_penalty": penalty,
        "gap": relative_to(optimum, regret if regret > error else 0.0),
        "gap_error": relative_to(optimum, error) if optimum.average_penalty else 0.0,
        "sampling_rate": rate,
        "breaks_rate_limit": max_rate is not None and rate > max_rate * (1 + 1e-5),
    }


def learned_row(name: str, scenario: Scenario, evaluation: Mapping[str, Any]) -> dict[str, Any]:
    row = {key: evaluation[key] for key in ("average_penalty", "gap", "gap_error", "sampling_rate")}
    is_over = scenario.max_rate is not None and row["sampling_rate"] > scenario.max_rate * RATE_TOLERANCE
    return {"policy": name, "threshold": None, **row, "breaks_rate_limit": is_over}


def oracle_row(scenario: Scenario) -> dict[str, Any]:
    optimum = solution_of(scenario)
    return exact_row("oracle", scenario, optimum.threshold, optimum.threshold_max, optimum.mix_probability)


def rows_around(learned: dict[str, Any], scenario: Scenario) -> list[dict[str, Any]]:
    return [oracle_row(scenario), learned, exact_row("zero-wait", scenario, 0.0)]
