"""The theorems and corollaries, and properties that any optimum has."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_gym import Scenario, delays, load_scenario, penalties, solve, threshold_performance
from aoi_gym.problems.independent.scales import scales_of
from tests.reference import IntegerProblem
from tests.scenarios import AGE, EVERY_PENALTY, LIGHT, NO_DELAY, RANDOMIZED, kind, random_scenarios, sizes


@pytest.mark.parametrize(
    ("forward", "backward", "loss", "edges", "levels"),
    [
        ({1: 0.9, 15: 0.1}, {0: 0.5, 2: 0.5}, 0.2, [6, 12, 25], [0, 1, 3, 10]),
        ({0: 0.8, 9: 0.2}, {1: 1.0}, 0.35, [4, 7, 13, 20], [0, 1, 2, 6, 9]),
    ],
)
def test_value_iteration_finds_the_same_optimum_and_policy(forward, backward, loss, edges, levels):
    problem = IntegerProblem(forward, backward, loss, lambda age: levels[sum(age >= edge for edge in edges)])
    average, waits = problem.optimum()
    link = [delays.Discrete(list(delay), list(delay.values())) for delay in (forward, backward)]
    solution = solve(Scenario(*link, loss, penalties.Staircase(edges, levels)))
    assert solution.average_penalty == pytest.approx(average, rel=1e-8)
    assert solution.threshold > 1
    assert waits[:40].tolist() == [max(solution.threshold - age, 0) for age in range(40)]


def test_slack_limit_changes_nothing():
    assert solve(LIGHT.replace(max_rate=5)) == solve(LIGHT)


def test_sample_price_is_the_slope_of_the_optimum_in_the_limit():
    below, at, above = (solve(LIGHT.replace(max_rate=rate)) for rate in (0.099, 0.1, 0.101))
    assert at.sampling_rate == pytest.approx(0.1, rel=1e-9)
    assert at.sample_price == pytest.approx((below.average_penalty - above.average_penalty) / 0.002, rel=1e-3)
    assert at.beta == pytest.approx(at.average_penalty + 0.1 * at.sample_price)


def test_randomized_optimum():
    solution = solve(RANDOMIZED)
    assert (solution.threshold, solution.threshold_max) == (12, 15)
    assert solution.mix_probability == pytest.approx(0.02453102453, rel=1e-8)
    mixed = threshold_performance(RANDOMIZED, 12, 15, solution.mix_probability)
    assert mixed[:2] == pytest.approx((1.867423658, 0.077), rel=1e-8)


@pytest.mark.parametrize("penalty", [penalties.Staircase([4], [0, 1]), lambda age: float(age >= 4)])
def test_saturated_penalty_uses_one_threshold_that_meets_the_rate(penalty):
    solution = solve(Scenario(delays.Constant(1), delays.Constant(1), 0, penalty, max_rate=0.05))
    assert solution.threshold == solution.threshold_max == pytest.approx(20)
    assert (solution.average_penalty, solution.beta) == pytest.approx((17 / 20, 1))


@pytest.mark.parametrize(
    ("penalty", "ends"),
    [(penalties.Staircase([5, 5000], [0, 1, 2]), (4, 4999)), (lambda age: max(age - 5000, 0), (100, 100))],
)
def test_a_long_flat_stretch_stays_within_the_longest_wait(penalty, ends):
    scenario = Scenario(delays.Constant(1), delays.Constant(1), 0, penalty, max_rate=0.01)
    solution = solve(scenario)
    assert (solution.threshold, solution.threshold_max) == pytest.approx(ends)
    assert solution.threshold_max <= scales_of(scenario).max_wait


def test_a_tiny_rate_limit_still_binds():
    assert solve(LIGHT.replace(max_rate=1e-33)).sampling_rate == pytest.approx(1e-33, rel=1e-9, abs=0)


def test_deadline_that_is_never_missed_costs_nothing():
    solution = solve(Scenario(delays.Uniform(1, 2), NO_DELAY, 0, penalties.Staircase([10], [0, 1])))
    assert solution.average_penalty == solution.error_estimate == 0
    assert solution.zero_wait_optimal


@pytest.mark.parametrize(("high", "expected"), [(3.0, True), (5.0, False)])
def test_corollary_2(high, expected):
    # For p(t) = t without loss it asks whether the least delay is at least E Y² / (2 E Y).
    assert ((1 + high + high**2) / 3 / (1 + high) <= 1.1) == expected
    assert solve(Scenario(delays.Uniform(1.1, high), NO_DELAY, 0, AGE)).zero_wait_optimal is expected


def test_zero_wait_is_not_optimal_where_it_breaks_the_limit():
    assert not solve(load_scenario("constant", max_rate=0.1)).zero_wait_optimal


@pytest.mark.parametrize("penalty", EVERY_PENALTY, ids=kind)
@pytest.mark.parametrize(("forward", "backward", "loss"), [(2, 1, 0.3), (0, 0.7, 0), (1.3, 0, 0.8)])
def test_constant_delays_mean_zero_wait(forward, backward, loss, penalty):
    solution = solve(Scenario(delays.Constant(forward), delays.Constant(backward), loss, penalty))
    attempts = np.arange(1, 400)
    areas = penalty.integral(forward + attempts * (forward + backward)) - penalty.integral(forward)
    expected = areas @ (loss ** (attempts - 1.0)) * (1 - loss) ** 2 / (forward + backward)
    assert solution.zero_wait_optimal
    assert solution.average_penalty == solution.zero_wait_penalty == pytest.approx(expected, rel=1e-7)


@given(random_scenarios, sizes(0, 3))
def test_no_threshold_beats_the_optimum(scenario, factor):
    solution = solve(scenario)
    other = threshold_performance(scenario, factor * solution.threshold)
    assert other.average_penalty >= solution.average_penalty - solution.error_estimate - other.error_estimate
    assert solution.threshold_max <= scales_of(scenario).max_wait


@settings(max_examples=10)
@given(random_scenarios, sizes(0.05, 1.5), sizes(0.1, 0.99))
def test_a_tighter_limit_never_helps(scenario, share, tighter):
    rate = share / scenario.mean_round_trip
    loose, tight = solve(scenario.replace(max_rate=rate)), solve(scenario.replace(max_rate=rate * tighter))
    assert tight.average_penalty >= loose.average_penalty - loose.error_estimate - tight.error_estimate
    assert tight.sampling_rate <= rate * tighter * (1 + 1e-9)
    assert tight.threshold_max <= scales_of(scenario.replace(max_rate=rate * tighter)).max_wait


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize(
    ("penalty_in", "power"),
    [
        (lambda unit: penalties.Power(0.5), 0.5),
        (lambda unit: penalties.Staircase([4 * unit, 9 * unit], [0, 1, 3]), 0),
        (lambda unit: penalties.OrnsteinUhlenbeck(0.1 / unit, unit**-0.5, 1, 20 * unit), 0),
        (lambda unit: penalties.Kalman([[0.1 / unit]], [[unit**-0.5]], [[1]], [[20 * unit]]), 0),
        (lambda unit: lambda age: math.tanh(age / unit / 9), 0),
    ],
    ids=["power", "staircase", "ou", "kalman", "callable"],
)
def test_the_time_unit_only_rescales_general_penalties(penalty_in, power, unit):
    def solved(unit):
        link = delays.LogNormal(1, math.log(unit)), delays.Uniform(0, unit)
        return solve(Scenario(*link, 0.1, penalty_in(unit), max_rate=0.2 / unit))

    plain, rescaled = solved(1), solved(unit)
    assert rescaled.average_penalty == pytest.approx(plain.average_penalty * unit**power, rel=1e-6)
    assert rescaled.threshold == pytest.approx(plain.threshold * unit, rel=1e-5)


@given(sizes(0.2, 3), sizes(0, 0.99), st.integers(-6, 6))
def test_the_time_unit_only_rescales(sigma, loss, exponent):
    def solved(unit):
        return solve(Scenario(delays.LogNormal(sigma, math.log(unit)), delays.Exponential(unit), loss, AGE))

    plain, rescaled = solved(1), solved(10.0**exponent)
    assert rescaled.average_penalty == pytest.approx(plain.average_penalty * 10.0**exponent, rel=1e-8)
    assert rescaled.sampling_rate == pytest.approx(plain.sampling_rate / 10.0**exponent, rel=1e-7)


def test_a_threshold_must_be_a_non_negative_number():
    with pytest.raises(ValueError, match="threshold must be a finite number"):
        threshold_performance("default", math.nan)
