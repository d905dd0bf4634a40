"""The table of policies that `compare`, `train` and `evaluate` print."""

from collections.abc import Mapping
from typing import Any

from aoi_gym.agents.evaluation import relative_to
from aoi_gym.cli.output import percent, print_table
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.advantage import solution_of
from aoi_gym.solver.optimum import threshold_performance
from aoi_gym.train.sweep_verdict import RATE_TOLERANCE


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


def print_rows(rows: list[dict[str, Any]], scenario: Scenario) -> None:
    table = [["policy", "threshold", "average penalty", "gap", "sampling rate", ""]]
    for row in rows:
        is_exact = row["threshold"] is not None
        table.append(
            [
                row["policy"],
                f"{row['threshold']:.6g}" if is_exact else "-",
                f"{row['average_penalty']:.6g}",
                percent(row["gap"])
                + (" (exact)" if is_exact else f" ± {max(100 * row['gap_error'], 1e-4):.4f}%"),
                f"{row['sampling_rate']:.4g}",
                "breaks the rate limit" if row["breaks_rate_limit"] else "",
            ]
        )
    print_table(table)
    if solution_of(scenario).sample_price:
        print(
            f"The rate limit is {scenario.max_rate:g}. Gaps include the price of sampling above or below it."
        )


def print_shape(evaluation: Mapping[str, Any], scenario: Scenario) -> None:
    print(f"Mean wait after a NACK: {evaluation['wait_after_nack']:.3g} (oracle: 0)")
    if evaluation["sampling_age"] is not None:
        threshold = solution_of(scenario).threshold
        print(
            f"Mean age + wait after an early ACK: {evaluation['sampling_age']:.4g} (oracle: {threshold:.4g})"
        )
