"""Against optima that were computed independently."""

import pytest
from scipy import stats

from aoi_gym import SCENARIOS, Scenario, load_scenario, solve
from tests.reference import reference_cases

AS_SCIPY = {
    "lognormal": lambda sigma: stats.lognorm(sigma),
    "exponential": lambda mean: stats.expon(scale=mean),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "discrete": lambda values, probs: stats.rv_discrete(values=(values, probs)),
    "constant": lambda value: stats.randint(value, value + 1),
}


def as_scipy(kind, **keys):
    return AS_SCIPY[kind](**keys)


@pytest.mark.parametrize(
    ("name", "average_penalty", "threshold"),
    [
        ("default", 32.6856009, 11.72247517),
        ("paper", 84.09371787, 14.3249073),
        ("heavy-forward", 917.8066961, 376.1652553),
        ("heavy-backward", 895.8002397, 376.1652553),
        ("rate-limited", 41.73729314, 28.94116568),
        ("estimation", 8.25077975, 5.972559971),
        ("staircase", 0.8992662976, 5.0),
        ("constant", 29.16326531, 1.577727009),
    ],
)
def test_named_scenarios(name, average_penalty, threshold):
    solution = solve(name)
    assert solution.average_penalty == pytest.approx(average_penalty, rel=1e-6)
    assert solution.threshold == pytest.approx(threshold, rel=1e-5)


@pytest.mark.parametrize("case", reference_cases())
def test_reference_case(case):
    scenario = Scenario(**case["scenario"])
    solution = solve(scenario)
    assert case["name"] not in SCENARIOS or load_scenario(case["name"]) == scenario
    for field, expected in case["expected"].items():
        assert getattr(solution, field) == pytest.approx(expected, rel=1e-5), field
    error = abs(solution.average_penalty - case["expected"]["average_penalty"])
    assert error <= solution.error_estimate <= 1e-6 * solution.average_penalty


@pytest.mark.parametrize("case", reference_cases())
def test_reference_case_from_a_bare_callable_and_scipy_delays(case):
    fields = case["scenario"]
    penalty = Scenario(**fields).penalty
    forward, backward = as_scipy(**fields["forward"]), as_scipy(**fields["backward"])
    solution = solve(
        Scenario(forward, backward, fields["loss"], lambda age: penalty(age), fields.get("max_rate"))
    )
    for field, expected in case["expected"].items():
        assert getattr(solution, field) == pytest.approx(expected, rel=1e-4), field
    assert abs(solution.average_penalty - case["expected"]["average_penalty"]) <= solution.error_estimate
