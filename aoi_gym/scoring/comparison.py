"""Policies side by side, as rows of figures."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TypedDict

from aoi_gym.agents.thresholds import RIVALS
from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.independent.solver.threshold import Performance, Solution
from aoi_gym.problems.markov import rules
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.scoring.regret import relative_to
from aoi_gym.solver.lookup import optimum_of
from aoi_gym.solver.solve import solve, threshold_performance

RATE_TOLERANCE = 1.02  # a simulated rate is noisy, so only more than this multiple of the limit breaks it
_EXACT_RATE_TOLERANCE = 1 + 1e-5  # ten times the solver's


class Row(TypedDict):
    policy: str
    threshold: float | None  # or the least gap of a pacing rule
    average_penalty: float
    gap: float
    gap_error: float
    sampling_rate: float
    breaks_rate_limit: bool
    is_exact: bool


def breaks_limit(scenario: AnyScenario, rate: float, tolerance: float = RATE_TOLERANCE) -> bool:
    return scenario.max_rate is not None and rate > scenario.max_rate * tolerance


def threshold_row(name: str, scenario: AnyScenario, threshold: float, *mixture: float) -> Row:
    return _exact_row(name, scenario, threshold, threshold_performance(scenario, threshold, *mixture))


def zero_wait_row(scenario: AnyScenario) -> Row:
    return threshold_row("zero-wait", scenario, 0.0)


def oracle_row(scenario: AnyScenario) -> Row:
    best = optimum_of(scenario)
    if isinstance(best, Solution):
        return threshold_row("oracle", scenario, best.threshold, best.threshold_max, best.mix_probability)
    return _exact_row("oracle", scenario, None, Performance(best.average_penalty, best.sampling_rate, 0.0))


def learned_row(name: str, scenario: AnyScenario, evaluation: Mapping[str, float]) -> Row:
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


def rows_around(learned: Row, scenario: AnyScenario) -> list[Row]:
    return [oracle_row(scenario), learned, zero_wait_row(scenario)]


def rival_rows(scenario: AnyScenario, thresholds: Sequence[float]) -> list[Row]:
    """The oracle, zero-wait, the rules that one would try on this kind of link, and any other thresholds."""
    rows = [oracle_row(scenario), zero_wait_row(scenario)]
    if isinstance(scenario, MarkovScenario):
        rows += _markov_rivals(scenario)
    else:
        agents = {name: rival(scenario) for name, rival in RIVALS.items()}
        rows += [
            threshold_row(name, scenario, a.threshold, a.threshold_max, a.mix_probability)
            for name, a in agents.items()
        ]
    return rows + [threshold_row(f"threshold {value:g}", scenario, value) for value in thresholds]


def _markov_rivals(scenario: MarkovScenario) -> list[Row]:
    rows = []
    try:
        fit = solve(rules.iid_fit(scenario))
    except ValueError as error:
        warnings.warn(f"the i.i.d. fit has no threshold: in it, {error}", stacklevel=3)
    else:
        mixture = fit.threshold, fit.threshold_max, fit.mix_probability
        rows.append(threshold_row("i.i.d. fit's threshold", scenario, *mixture))
    rows.append(threshold_row("best threshold", scenario, rules.best_threshold(scenario)))
    gap = rules.best_pacing(scenario)
    return [*rows, _exact_row("best pacing", scenario, gap, rules.rule_performance(scenario, gap, gap))]


def _exact_row(name: str, scenario: AnyScenario, threshold: float | None, performance: Performance) -> Row:
    """The gap is defined as in `evaluate`, and is zero where the solver cannot tell it from zero."""
    optimum, (penalty, rate, error) = optimum_of(scenario), performance
    regret = penalty - optimum.average_penalty
    if optimum.sample_price:
        regret += optimum.sample_price * (rate - (scenario.max_rate or 0))
    error += optimum.error_estimate
    return Row(
        policy=name,
        threshold=threshold,
        average_penalty=penalty,
        gap=relative_to(optimum, regret if regret > error else 0.0),
        gap_error=relative_to(optimum, error) if optimum.average_penalty else 0.0,
        sampling_rate=rate,
        breaks_rate_limit=breaks_limit(scenario, rate, _EXACT_RATE_TOLERANCE),
        is_exact=True,
    )
