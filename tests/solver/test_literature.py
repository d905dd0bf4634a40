"""The classic models of the age-of-information literature, written as a researcher would."""

import math

import pytest

from aoi_gym import Scenario, delays, solve


def test_exponential_delay():
    solution = solve(Scenario("exponential:1", penalty="linear"))
    assert solution.threshold == pytest.approx(0.901201, abs=1e-6)
    assert solution.average_penalty == pytest.approx(1.901201, abs=1e-6)
    assert solution.zero_wait_penalty == pytest.approx(2, rel=1e-12)


def test_lognormal_delay():
    assert solve(Scenario("lognormal:1", penalty="linear")).threshold == pytest.approx(1.913399, abs=1e-6)


@pytest.mark.parametrize("forward", [[0, 2], delays.Discrete([0, 2], [0.5, 0.5]), delays.Mixture([0, 2])])
def test_delay_of_zero_or_two(forward):
    solution = solve(Scenario(forward, penalty="linear"))
    assert solution.average_penalty == pytest.approx(2 * math.sqrt(2) - 1, rel=1e-12)
    assert not solution.zero_wait_optimal


@pytest.mark.parametrize(("loss", "average"), [(0.2, 1.167014), (0.5, 1.943786), (0.9, 9.987252)])
def test_slow_feedback_with_loss(loss, average):
    solution = solve(Scenario(0, "exponential:1", loss, "linear"))
    assert solution.average_penalty == pytest.approx(average, abs=1e-6)


def test_the_error_of_a_wiener_process_is_its_age():
    solution = solve(Scenario("exponential:1", penalty="ou:theta=0,sigma=3"))
    assert solution.average_penalty == pytest.approx(9 * 1.901201, rel=1e-6)
