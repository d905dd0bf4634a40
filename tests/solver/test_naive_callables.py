"""Formulas as people write them, which break down in floating point at some age."""

import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import interpolate, linalg

from aoi_gym import AccuracyWarning, Scenario, delays, penalties, solve, threshold_performance
from tests.scenarios import NO_DELAY

SHORT = delays.Uniform(0, 1)


def assert_same_optimum(link, naive, sound):
    solution = solve(Scenario(*link, naive))
    assert solution.average_penalty == pytest.approx(solve(Scenario(*link, sound)).average_penalty, rel=1e-5)


@pytest.mark.parametrize("mean", [1, 100, 1000])
def test_proposition_2_as_printed(mean):
    limit, offset = math.sqrt(2) - 1, 1 / math.sqrt(8)

    def printed(age):
        return limit - 1 / (offset + (1 / limit - offset) * math.exp(math.sqrt(8) * age))

    link = delays.Exponential(mean), NO_DELAY, 0.1
    assert_same_optimum(link, printed, penalties.OrnsteinUhlenbeck(1, 1, 1, 1))


@pytest.mark.parametrize(
    ("theta", "h"), [([[0.1, 0.05], [0, 0.3]], [[1, 0]]), ([[0.5, 0.2], [0.1, 1]], [[0, 0]])]
)
def test_kalman_error_by_one_matrix_exponential(theta, h):
    hamiltonian = np.block([[np.transpose(theta), np.outer(h, h)], [np.eye(2), -np.array(theta)]])

    def error(age):
        flow = linalg.expm(hamiltonian * float(age))
        return np.trace(flow[2:, :2] @ np.linalg.inv(flow[:2, :2]))

    assert_same_optimum((SHORT, SHORT, 0), error, penalties.Kalman(theta, np.eye(2), h, [[1]]))


def test_softplus():
    link = delays.Exponential(1), delays.Exponential(1), 0.2
    assert_same_optimum(
        link, lambda age: math.log(1 + math.exp(age - 10)), lambda age: np.logaddexp(0, age - 10)
    )


def test_a_function_with_a_limited_range_is_refused_only_beyond_it():
    scenario = Scenario(SHORT, SHORT, 0, interpolate.interp1d([0, 9], [0, 9]))
    assert_same_optimum((SHORT, SHORT, 0), scenario.penalty, penalties.Linear(1))
    with pytest.raises(ValueError, match="nan at age 9"):
        threshold_performance(scenario, 12)
    env = gym.make("AoISampling-v0", scenario=scenario, max_wait=12)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="nan at age 9"):
        env.step([1.0])


def test_a_pole_at_zero_is_counted_in_the_error():
    link = NO_DELAY, delays.Constant(1), 0
    mild = solve(Scenario(*link, lambda age: -(age**-0.5)))
    with pytest.warns(AccuracyWarning):
        strong = solve(Scenario(*link, lambda age: -(age**-0.9)))
    assert abs(mild.average_penalty + 2) <= mild.error_estimate
    assert abs(strong.average_penalty + 10) <= strong.error_estimate
    away = solve(Scenario(delays.Constant(1), NO_DELAY, 0, lambda age: -1 / age))
    assert away.average_penalty == pytest.approx(-math.log(2))
