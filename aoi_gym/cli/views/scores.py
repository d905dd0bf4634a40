"""The table of policies that `compare`, `train` and `evaluate` print."""

from collections.abc import Mapping
from typing import Any

from aoi_gym.cli.output import print_table
from aoi_gym.formatting import percent
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.advantage import solution_of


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
