"""Policies side by side, as rows of figures."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TypedDict

from aoi_gym.agents.base import task_of
from aoi_gym.problems.optimum import MOST_RATE, Performance, SimpleRule
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import optimum_of, threshold_performance

SPACING = "trial's spacing"
EXACT_RATE_TOLERANCE = 1 + 1e-5  # ten times the solver's


class Row(TypedDict):
    policy: str
    threshold: float | None  # or the least gap of a pacing rule
    average_penalty: float
    gap: float
    gap_error: float
    sampling_rate: float
    breaks_rate_limit: bool
    is_exact: bool


def breaks_limit(scenario: BaseScenario, rate: float, tolerance: float = MOST_RATE) -> bool:
    return scenario.max_rate is not None and rate > scenario.max_rate * tolerance


def threshold_row(name: str, scenario: BaseScenario, threshold: float) -> Row:
    return _exact_row(scenario, SimpleRule(name, threshold, threshold_performance(scenario, threshold)))


def zero_wait_row(scenario: BaseScenario) -> Row:
    return _exact_row(scenario, SimpleRule("zero-wait", 0.0, optimum_of(scenario).zero_wait_performance))


@functools.lru_cache(maxsize=256)  # a sweep asks for each table and figure
def spacing_row(scenario: BaseScenario) -> Row:
    """What a learner's trial gives it for nothing: the typical spacing, used as a threshold."""
    spacing = task_of(scenario).dynamics.trial.typical_spacing(scenario.penalty, scenario.max_rate)
    return threshold_row(SPACING, scenario, spacing)


def oracle_row(scenario: BaseScenario) -> Row:
    optimum = optimum_of(scenario)
    if optimum.thresholds is not None:
        return _exact_row(scenario, optimum.threshold_rule("oracle", optimum.thresholds))
    performance = Performance(optimum.solution.average_penalty, optimum.solution.sampling_rate, 0.0)
    return _exact_row(scenario, SimpleRule("oracle", None, performance))


def learned_row(name: str, scenario: BaseScenario, evaluation: Mapping[str, float]) -> Row:
    return Row(
        policy=name,
        threshold=None,
        average_penalty=evaluation["average_penalty"],
        gap=evaluation["gap"],
        gap_error=evaluation["gap_error"],
        sampling_rate=evaluation["sampling_rate"],
        breaks_rate_limit=breaks_limit(scenario, evaluation["sampling_rate"]),
        is_exact=False,
    )


def rows_around(learned: Row, scenario: BaseScenario) -> list[Row]:
    return [oracle_row(scenario), learned, zero_wait_row(scenario), spacing_row(scenario)]


def rival_rows(scenario: BaseScenario, thresholds: Sequence[float]) -> list[Row]:
    """The oracle, zero-wait, the rules that one would try on this kind of link, and any other thresholds."""
    rows = [oracle_row(scenario), zero_wait_row(scenario)]
    rows += [_exact_row(scenario, rule) for rule in optimum_of(scenario).simple_rules()]
    return rows + [threshold_row(f"threshold {value:g}", scenario, value) for value in thresholds]


def _exact_row(scenario: BaseScenario, rule: SimpleRule) -> Row:
    """The gap is as in `evaluate`: zero within the solver's error, and negative for a bound."""
    best, (penalty, rate, error) = optimum_of(scenario), rule.performance
    optimum = best.solution
    regret = penalty - optimum.average_penalty
    if math.isinf(rate):  # with no delay, zero-wait
        regret = math.inf
    elif optimum.sample_price:
        regret += optimum.sample_price * (rate - (scenario.max_rate or 0)) + max(
            best.undue_credit(rate, 1), 0
        )
    error += optimum.error_estimate
    return Row(
        policy=rule.name,
        threshold=rule.threshold,
        average_penalty=penalty,
        gap=best.gap_of(regret if abs(regret) > error else 0.0),
        gap_error=best.gap_of(error) if optimum.average_penalty else 0.0,
        sampling_rate=rate,
        breaks_rate_limit=breaks_limit(scenario, rate, EXACT_RATE_TOLERANCE),
        is_exact=True,
    )
