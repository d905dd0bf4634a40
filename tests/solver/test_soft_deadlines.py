"""Penalties that rise steeply but do not jump."""

import math

import numpy as np
import pytest
from scipy import special

from aoi_gym import Scenario, delays, solve, threshold_performance

LINK = ("exponential:300", 50, 0.1)


def test_a_soft_deadline():
    # From adaptive quadrature over the series of gamma densities that the time to delivery has.
    solution = solve(Scenario(*LINK, lambda age: special.expit(age - 1000)))
    assert abs(solution.average_penalty - 0.165631507) <= solution.error_estimate <= 1e-6
    assert solution.threshold == pytest.approx(390.35446, rel=1e-5)


@pytest.mark.parametrize(
    ("link", "max_rate"),
    [
        (("lognormal:1.5", "lognormal:1.5", 0.2), None),
        (("discrete:[1,6],[0.7,0.3]", 0, 0.2), 0.15),
        ((delays.Mixture([1.1, "exponential:5"], [0.7, 0.3]), 0.3, 0.2), 0.15),
    ],
    ids=["continuous", "discrete", "mixed"],
)
def test_a_very_steep_one_is_a_deadline(link, max_rate):
    hard = solve(Scenario(*link, "deadline:7.33", max_rate))
    soft = solve(Scenario(*link, lambda age: np.clip((age - 7.33) / 2e-4 + 0.5, 0, 1), max_rate))
    assert soft.average_penalty == pytest.approx(hard.average_penalty, rel=1e-6)
    assert (soft.threshold, soft.beta) == pytest.approx((hard.threshold, hard.beta), rel=1e-4)


@pytest.mark.parametrize("threshold", [0, 5.02])
def test_several_on_a_slope_with_constant_delays(threshold):
    def penalty(age):
        return np.sqrt(age) + 3 * special.expit((age - 7) / 0.02) + 90 * special.expit((age - 29) / 0.1)

    def area(age):
        return (
            age**1.5 / 1.5 + 0.06 * np.logaddexp(0, (age - 7) / 0.02) + 9 * np.logaddexp(0, (age - 29) / 0.1)
        )

    retries, sampled = np.arange(200), max(threshold, 3)
    expected = (area(sampled + 2 + 3 * retries) @ 0.5 ** (retries + 1) - area(2)) / (sampled + 3)
    result = threshold_performance(Scenario(2, 1, 0.5, penalty), threshold)
    assert abs(result.average_penalty - expected) <= result.error_estimate <= 1e-6 * expected


def test_one_that_only_the_rate_limit_reaches():
    solution = solve(Scenario(1, 0, 0, lambda age: special.expit(age - 1000), max_rate=1 / 999))
    assert (solution.average_penalty, solution.beta) == pytest.approx((math.log(2) / 999, 0.5), rel=1e-5)


@pytest.mark.parametrize(
    "penalty",
    [
        lambda age: 1 / (1 + math.exp(1000 - age)),
        lambda age: 1 / (1 + math.exp(2000 - age)),
        lambda age: math.exp(age - 1000) / (1 + math.exp(age - 1000)),
        lambda age: np.log1p(np.exp(age - 1000)),
    ],
)
def test_an_overflow_is_named(penalty):
    with pytest.raises(ValueError, match=r"formula overflows .*expit"):
        Scenario(*LINK, penalty)


@pytest.mark.parametrize("forward", [1, "exponential:1"])
@pytest.mark.parametrize(
    "penalty", [lambda age: float(age >= 50.3), lambda age: special.expit(1e3 * (age - 50.3))]
)
def test_one_that_only_slow_feedback_reaches(forward, penalty):
    hard, soft = (solve(Scenario(forward, "exponential:30", 0, p)) for p in ("deadline:50.3", penalty))
    assert (soft.average_penalty, soft.threshold) == pytest.approx(
        (hard.average_penalty, hard.threshold), rel=1e-4
    )


@pytest.mark.parametrize(
    "penalty", [lambda age: float(age > 1000), lambda age: special.expit(99 * (age - 1000))]
)
def test_one_that_only_a_given_threshold_reaches(penalty):
    # The age climbs to 1001 plus a delay, so it is over 1000 for 2.05 on average.
    result = threshold_performance(Scenario("uniform:1,1.1", penalty=penalty), 1001)
    assert abs(result.average_penalty - 2.05 / 1001) <= result.error_estimate <= 1e-4 * 2.05 / 1001
