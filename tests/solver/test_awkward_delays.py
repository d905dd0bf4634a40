"""Narrow peaks far from zero, rough densities, and mixtures of atoms and densities."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from aoi_gym import AccuracyWarning, Scenario, delays, solve, threshold_performance
from aoi_gym.delays.kinds import as_delay
from aoi_gym.numerics import cells

needs_random_variables = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")


def assert_zero_wait_age(forward, mean, square, penalty="linear", tolerance=1e-6):
    result = threshold_performance(Scenario(forward, penalty=penalty), 0)
    expected = mean + square / (2 * mean)
    assert abs(result.average_penalty - expected) <= result.error_estimate <= tolerance * expected


def positive_normal(mean, spread):
    return stats.truncate(stats.Normal(mu=mean, sigma=spread), lb=0)


def histogram(bins):
    samples = np.random.default_rng(0).lognormal(0, 1, 100_000)
    return stats.rv_histogram(np.histogram(samples, bins), density=False)


@pytest.mark.parametrize("penalty", ["linear", lambda age: age], ids=["typed", "callable"])
@pytest.mark.parametrize(
    ("forward", "mean", "variance"),
    [
        (stats.poisson(1100), 1100, 1100),
        (stats.poisson(2500), 2500, 2500),
        (stats.poisson(5e6), 5e6, 5e6),
        (stats.nbinom(5000, 0.5), 5000, 10_000),
        (stats.truncnorm(-1000, np.inf, 1000), 1000, 1),
        (delays.Gamma(1e4, 1), 1e4, 1e4),
        (delays.Weibull(80, 1), math.gamma(1 + 1 / 80), stats.weibull_min(80).var()),
    ],
)
def test_a_light_tail_far_from_zero(forward, mean, variance, penalty):
    assert_zero_wait_age(forward, mean, variance + mean**2, penalty)


@needs_random_variables
@pytest.mark.parametrize(("share", "far", "spread"), [(0.05, 100, 2), (0.01, 1000, 1), (1e-9, 1e6, 1)])
def test_a_rare_slow_mode(share, far, spread):
    mixture = stats.Mixture(
        [positive_normal(20, 2), positive_normal(far, spread)], weights=[1 - share, share]
    )
    mean, square = (1 - share) * np.array([20, 404]) + share * np.array([far, far**2 + spread**2])
    assert_zero_wait_age(mixture, mean, square)


@needs_random_variables
def test_scipy_still_draws_from_its_own_mixture():
    mixture = stats.Mixture([stats.Uniform(a=1, b=2), stats.Uniform(a=5, b=9)])
    draws = as_delay(mixture).sample(np.random.default_rng(0), 20)
    assert draws == pytest.approx(mixture.sample(20, rng=np.random.default_rng(0)), rel=1e-15)


def test_a_finite_mean_is_never_called_infinite():
    with pytest.raises(ValueError, match=r"SciPy gives its mean as 1\.858"):
        Scenario(stats.lognorm(12), penalty="log")


@pytest.mark.parametrize("bins", [500, 5000])
def test_a_fine_histogram(bins):
    forward = histogram(bins)(loc=2, scale=3)
    assert_zero_wait_age(forward, forward.mean(), forward.var() + forward.mean() ** 2, tolerance=2e-8)


def test_jumps_of_a_density_that_are_not_all_found_count_in_the_error(monkeypatch):
    known = histogram(500)

    class Steps(stats.rv_continuous):
        def _pdf(self, x):
            return known.pdf(x)

        def _cdf(self, x):
            return known.cdf(x)

    monkeypatch.setattr(cells, "_MOST_SPLITS", 100)
    with pytest.warns(AccuracyWarning):
        assert_zero_wait_age(Steps(a=known.a, b=known.b), known.mean(), known.moment(2), tolerance=1e-2)


def test_a_tail_that_only_just_beats_an_exponential_penalty():
    assert as_delay(stats.expon()).log_mgf(0.99) == pytest.approx(math.log(100), rel=1e-9)
    growth = integrate.quad(lambda e: math.exp(2 * e ** (1 / 1.1) - e - 60), 0, 4000, points=[700])[0]
    assert delays.Weibull(1.1, 1).log_mgf(2) == pytest.approx(60 + math.log(growth), rel=1e-9)


@pytest.mark.parametrize("penalty", ["linear", "log", "deadline:4", "exponential:0.1"])
def test_a_mixture_of_like_parts_is_that_delay(penalty):
    halves = delays.Mixture(["uniform:0,1", "uniform:1,4"], [0.25, 0.75], shift=0.5)
    whole, parts = (solve(Scenario(delay, 0.2, 0.3, penalty)) for delay in ("uniform:0.5,4.5", halves))
    assert abs(parts.average_penalty - whole.average_penalty) <= parts.error_estimate + whole.error_estimate
    assert parts.threshold == pytest.approx(whole.threshold, rel=1e-5)


def test_an_atom_beside_a_density_stays_an_atom():
    # No delay is below 1 and most are exactly 1, so the chance of missing the deadline jumps at age 2.
    forward = delays.Mixture([1, "exponential:5,shift=1"], [0.9, 0.1])
    solution = solve(Scenario(forward, penalty="deadline:3"))
    assert solution.threshold == pytest.approx(2, rel=1e-9)

    def overshoot(age):  # E max(age + Y − 3, 0)
        return age - 1.5 if age >= 2 else 0.5 * math.exp((age - 2) / 5)

    late = 0.1 * math.exp(-1 / 5)  # the chance that the ACK comes after age 2, and then 5 after on average
    cost = (1 - late) * overshoot(2) + late * overshoot(7) - overshoot(0)
    assert abs(solution.average_penalty - cost / (2 + 5 * late)) <= solution.error_estimate


def test_a_geometric_delay_with_a_deadline():
    # Never waiting, the age climbs from one delay to the sum of two.
    overshoots = [
        delay.expect(lambda t: np.maximum(t - 6.5, 0)) for delay in (stats.nbinom(2, 0.3, 2), stats.geom(0.3))
    ]
    result = threshold_performance(Scenario("geometric:0.3", penalty="deadline:6.5"), 0)
    assert result.average_penalty == pytest.approx(0.3 * (overshoots[0] - overshoots[1]), rel=1e-7)
