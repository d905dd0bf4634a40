"""The table of policies that `compare`, `train` and `evaluate` print."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from aoi_gym.cli.output import print_table
from aoi_gym.formatting import percent
from aoi_gym.problems.independent.optimum import RIVALS
from aoi_gym.problems.optimum import LEAST_RATE, MOST_RATE
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import optimum_of, solution_of
from aoi_gym.scoring.ages import AgeStatistics
from aoi_gym.scoring.comparison import Row


def print_rows(rows: Sequence[Row], scenario: BaseScenario) -> None:
    table = [["policy", "threshold", "average penalty", "gap", "sampling rate", ""]]
    for row in rows:
        error = (
            " (exact)"
            if row["is_exact"]
            else f" ± {max(100 * row['gap_error'], 1e-4):.4f}%".replace("inf%", "?")
        )
        table.append(
            [
                row["policy"],
                "-" if row["threshold"] is None else f"{row['threshold']:.6g}",
                f"{row['average_penalty']:.6g}",
                "-" if row["is_exact"] and row["breaks_rate_limit"] else percent(row["gap"]) + error,
                f"{row['sampling_rate']:.4g}",
                "breaks the rate limit" if row["breaks_rate_limit"] else "",
            ]
        )
    print_table(table)
    print_rivals(row["policy"] for row in rows)
    if solution_of(scenario).sample_price:
        print(
            f"The rate limit is {scenario.max_rate:g}. Gaps charge samples above it, "
            f"and credit those saved down to {LEAST_RATE} of it."
        )


def print_rivals(policies: Iterable[str]) -> None:
    if not RIVALS.keys().isdisjoint(policies):
        print("The paper's rivals: 1-way ignores the backward delay, 2-wayEF the loss, and 1-wayEF both.")


def print_ages(ages: AgeStatistics, deadline: float | None) -> None:
    rows = {"mean peak age": ages.mean_peak_age}
    rows |= {f"{share:g} quantile of the age": age for share, age in ages.quantiles.items()}
    if ages.share_above_deadline is not None:
        rows[f"share of time above {deadline:g}"] = ages.share_above_deadline
    cells = [[name, f"{value:.5g}", f"{low:.5g} to {high:.5g}"] for name, (value, low, high) in rows.items()]
    print_table([["", "estimate", "95% interval"], *cells])
    if any(math.isinf(each.high) for each in rows.values()):
        print("An interval with no end: the age gets that high too seldom for this run. Raise --steps.")


def print_shape(evaluation: Mapping[str, Any], scenario: BaseScenario) -> None:
    if evaluation.get("is_bound"):
        print("The policy does not see the link's state and the oracle does, so its optimum is only a bound.")
    if (optimum := optimum_of(scenario).thresholds) is None:
        return
    print(f"Mean wait after a NACK: {evaluation['wait_after_nack']:.3g} (oracle: 0)")
    if (age := evaluation["sampling_age"]) is not None:
        print(
            f"Mean sending age after an ACK before the threshold: {age:.4g} (oracle: {optimum.threshold:.4g})"
        )


def rate_fault(sampling_rate: float, scenario: BaseScenario) -> str:
    """How a learned policy misses the rate limit, if it does."""
    if scenario.max_rate is None:
        return ""
    share = sampling_rate / scenario.max_rate
    if share > MOST_RATE:
        return f"it breaks the rate limit: it samples at {share:.3g} times the limit"
    if share < LEAST_RATE and solution_of(scenario).sample_price:
        return f"it wastes the rate limit: it samples at {share:.3g} of a limit that the optimum uses in full"
    return ""
