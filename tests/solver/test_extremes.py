"""Heavy tails, high loss, odd units and awkward penalties, against closed forms and plain quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from aoi_gym import AccuracyWarning, Scenario, delays, penalties, solve, threshold_performance
from tests import reference
from tests.scenarios import AGE, NO_DELAY


def assert_close(solution, expected, tolerance=1e-6):
    assert abs(solution.average_penalty - expected) <= solution.error_estimate <= tolerance * abs(expected)


@pytest.mark.parametrize("penalty", [AGE, lambda age: age], ids=["typed", "callable"])
@pytest.mark.parametrize(("sigma", "loss", "unit"), [(3, 0, 1), (3, 0.99, 1e6), (2, 0.5, 1e-6)])
def test_lognormal(sigma, loss, unit, penalty):
    first, second = unit * math.exp(sigma**2 / 2), unit**2 * math.exp(2 * sigma**2)
    average, threshold = reference.linear_optimum_without_feedback_delay(
        first, second, lambda t: special.ndtr(-math.log(t / unit) / sigma), loss
    )
    solution = solve(Scenario(delays.LogNormal(sigma, math.log(unit)), NO_DELAY, loss, penalty))
    assert_close(solution, average)
    assert solution.threshold == pytest.approx(threshold, rel=1e-5)


@pytest.mark.parametrize("shape", [2.001, 2.05])
def test_barely_finite_second_moment(shape):
    first, second = 1 / (shape - 1), 2 / (shape - 1) / (shape - 2)
    average, _ = reference.linear_optimum_without_feedback_delay(
        first, second, lambda t: (1 + t) ** -shape, 0.3
    )
    assert_close(solve(Scenario(delays.Lomax(shape, 1), NO_DELAY, 0.3, AGE)), average)
    assert_close(solve(Scenario(stats.lomax(shape), NO_DELAY, 0.3, lambda age: age)), average, 1e-4)


@pytest.mark.parametrize(("shape", "exponent"), [(1.51, 0.5), (3.6, 2.5)])
def test_barely_finite_fractional_moment(shape, exponent):
    expected = reference.zero_wait_power_lossless(
        exponent, lambda t: shape * (1 + t) ** (-shape - 1), lambda k: shape * special.beta(k + 1, shape - k)
    )
    scenario = Scenario(delays.Lomax(shape, 1), NO_DELAY, 0, penalties.Power(exponent))
    assert_close(threshold_performance(scenario, 0), expected)


def test_square_root_with_a_very_wide_lognormal():
    expected = reference.zero_wait_power_lossless(
        0.5,
        lambda t: math.exp(-(math.log(t) ** 2) / 18) / t / math.sqrt(18 * math.pi),
        lambda k: math.exp(4.5 * k * k),
    )
    assert_close(
        threshold_performance(Scenario(delays.LogNormal(3), NO_DELAY, 0, penalties.Power(0.5)), 0), expected
    )


def exponential_link_optimum(penalty, loss, breaks=()):
    """With exponential forward delays of mean 1 and no backward delay, Y′ is exponential too."""
    mean = 1 / (1 - loss)

    def expect(function, start, scale):
        points = sorted({edge - start for edge in breaks if edge > start} | {scale, 8 * scale})
        return integrate.quad(
            lambda t: function(start + t) * math.exp(-t / scale) / scale,
            0,
            45 * scale,
            points=points,
            limit=400,
        )[0]

    def at_delivery(age):
        return expect(penalty, age, mean)

    def average(b):
        # E P(u + Y′) = P(u) + mean·G(u), by parts.
        within = [edge for edge in breaks if edge < b] or None
        waiting = integrate.quad(lambda t: penalty(t) * -math.expm1(-t), 0, b, points=within)[0]
        later = at_delivery(b) * -math.expm1(-b) + math.exp(-b) * expect(at_delivery, b, 1.0)
        return (waiting + mean * later) / (b + math.exp(-b) + mean - 1)

    threshold = optimize.brentq(lambda b: at_delivery(b) - average(b), 1e-3, 6, xtol=1e-5)
    return average(threshold), threshold


@pytest.mark.parametrize(
    ("penalty", "function", "breaks", "loss"),
    [
        (penalties.Power(0.5), math.sqrt, (), 0.99),
        (penalties.Information(0.8), lambda t: 0.5 * math.log2(-math.expm1(2 * t * math.log(0.8))), (), 0.3),
        (
            penalties.Staircase([90, 250], [-1, 0, 4]),
            lambda t: -1 + (t >= 90) + 4 * (t >= 250),
            (90, 250),
            0.99,
        ),
        (None, lambda t: max(t - 3, 0), (3,), 0.3),
        (None, lambda t: math.log1p(t) - 4 + (2 if t > 2.5 else 0), (2.5,), 0.3),
    ],
    ids=["square root", "information", "staircase", "kink", "negative with a jump"],
)
def test_exponential_link(penalty, function, breaks, loss):
    average, threshold = exponential_link_optimum(function, loss, breaks)
    solution = solve(Scenario(delays.Exponential(1), NO_DELAY, loss, penalty or function))
    assert_close(solution, average, 1e-6 if penalty else 1e-4)
    assert solution.threshold == pytest.approx(threshold, rel=1e-4)


def test_deadline_with_a_heavy_lognormal():
    # With no loss, zero-wait's cost is E(Y₁ + Y₂ − e)⁺ − E(Y − e)⁺.
    delay, edge = stats.lognorm(2.5), 40

    def overshoot(t):
        if t <= 0:
            return delay.mean() - t
        return math.exp(3.125) * special.ndtr(2.5 - math.log(t) / 2.5) - t * special.ndtr(-math.log(t) / 2.5)

    top = math.log(edge) / 2.5
    below = integrate.quad(
        lambda z: overshoot(edge - math.exp(2.5 * z)) * stats.norm.pdf(z), -9, top, epsabs=1e-11
    )[0]
    scenario = Scenario(delays.LogNormal(2.5), NO_DELAY, 0, penalties.Staircase([edge], [0, 1]))
    assert_close(threshold_performance(scenario, 0), (below + delay.mean() * delay.sf(edge)) / delay.mean())


def test_endless_staircase():
    # The age of zero-wait is gamma distributed, so the mean of its floor is a sum of tails.
    scenario = Scenario(delays.Exponential(1), NO_DELAY, 0, math.floor)
    assert_close(threshold_performance(scenario, 0), stats.gamma(2).sf(np.arange(1, 60)).sum(), 1e-4)


def test_exponential_penalty_close_to_divergence():
    link = (delays.Exponential(1), NO_DELAY, 0.4)
    exact = solve(Scenario(*link, penalties.Exponential(0.5)))
    assert exact.zero_wait_penalty == pytest.approx(1 / 0.5 * 0.6 / 0.1 - 1, rel=1e-9)
    assert_close(solve(Scenario(*link, lambda age: math.exp(0.5 * age) - 1)), exact.average_penalty, 1e-4)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.weibull_min(0.5),
        stats.beta(0.5, 0.5, scale=4),
        stats.pareto(2.5),
        stats.truncnorm(-1, 3, loc=100, scale=0.1),
        stats.rv_histogram(([5, 0, 1], [0, 1, 7, 9.3]), density=False),
        stats.fisk(3),
        stats.poisson(4),
        stats.geom(0.1, loc=-1),
    ],
    ids=lambda distribution: type(getattr(distribution, "dist", distribution)).__name__,
)
def test_any_scipy_distribution(distribution):
    mean, square = distribution.mean(), distribution.var() + distribution.mean() ** 2
    for penalty in (AGE, lambda age: age):
        solution = solve(Scenario(distribution, NO_DELAY, 0, penalty))
        assert solution.zero_wait_penalty == pytest.approx(mean + square / (2 * mean), rel=1e-6)
        assert solution.threshold == pytest.approx(solution.average_penalty - mean, rel=1e-5)


def test_scipy_counts_with_a_heavy_tail():
    mean, square = special.zeta([2.5, 1.5]) / special.zeta(3.5)
    solution = solve(Scenario(stats.zipf(3.5), NO_DELAY, 0, AGE))
    assert solution.zero_wait_penalty == pytest.approx(mean + square / (2 * mean), rel=1e-6)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
def test_scipy_random_variables():
    assert solve(Scenario(stats.exp(stats.Normal()), NO_DELAY, 0, AGE)).zero_wait_penalty == pytest.approx(
        math.exp(0.5) + math.exp(1.5) / 2
    )
    mixture = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=20, b=20.01)], weights=[0.9, 0.1])
    mean, square = 0.45 + 2.0005, 0.3 + 0.1 * (20.005**2 + 1e-4 / 12)
    solution = solve(Scenario(mixture, NO_DELAY, 0, AGE))
    assert solution.zero_wait_penalty == pytest.approx(mean + square / (2 * mean), rel=1e-6)


@pytest.mark.parametrize("penalty", [AGE, penalties.Log(), penalties.Staircase([3, 8], [0, 1, 2])])
def test_many_empirical_samples_approach_their_distribution(penalty):
    samples = delays.Empirical(stats.expon.ppf((np.arange(100_000) + 0.5) / 100_000))
    expected = solve(Scenario(delays.Exponential(1), delays.Exponential(1), 0.2, penalty))
    solution = solve(Scenario(samples, samples, 0.2, penalty))
    assert solution.average_penalty == pytest.approx(expected.average_penalty, rel=1e-4)
    assert solution.threshold == pytest.approx(expected.threshold, rel=1e-3)


def test_says_when_it_misses_its_tolerance():
    # The deadline is missed so rarely that the lattice's rounding shows. The age is gamma distributed.
    with pytest.warns(AccuracyWarning, match="did not reach"):
        result = threshold_performance(Scenario("exponential:1", penalty="deadline:22"), 0)
    assert abs(result.average_penalty - stats.gamma(2).sf(22)) <= result.error_estimate
