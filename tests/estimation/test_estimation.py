"""A simulated source and filter against the penalties and the solver, which share no code with them."""

import functools

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from aoi_gym import load_scenario, solve
from aoi_gym.agents import Oracle, Threshold, ZeroWait
from aoi_gym.estimation.simulation import simulate_estimation
from aoi_gym.penalties import Kalman, OrnsteinUhlenbeck
from aoi_gym.wrappers import LearningWrapper

LINK = {
    "forward": {"kind": "discrete", "values": [0.05, 2.5], "probs": [0.85, 0.15]},
    "backward": {"kind": "uniform", "low": 0, "high": 0.2},
    "loss": 0.25,
}
CONSTANT_LINK = {
    "forward": {"kind": "constant", "value": 0.75},
    "backward": {"kind": "constant", "value": 0.25},
    "loss": 0,
}
THETA, SIGMA = np.array([[0.4, -1.5], [0.1, 0.7]]), np.array([[0.2, 0], [1.2, 0.6]])
H, R = np.array([[1, -0.4]]), np.array([[0.5]])
SOURCES = {
    "no sensor": OrnsteinUhlenbeck(theta=0.2, sigma=1.5),
    "sensor": OrnsteinUhlenbeck(theta=0.2, sigma=1.5, h=0.4, r=0.5),
    "two-dimensional": Kalman(THETA, SIGMA, H, R),
}
AGE_BANDS = [0, 0.15, 0.4, 0.8, 1.5, 2.5, np.inf]


def scenario_with(penalty, link=LINK):
    return load_scenario({**link, "penalty": penalty})


@functools.cache
def long_run(source):
    scenario = scenario_with(SOURCES[source])
    return simulate_estimation(Oracle(scenario), scenario, duration=12_000)


def mean_with_error(values):
    """The mean, and its standard error from stretches long enough to be independent."""
    return values.mean(), np.std([part.mean() for part in np.array_split(values, 40)], ddof=1) / 40**0.5


def misfit(path, penalty):
    """In each band of ages, the measured squared error over the penalty, less 1; and its standard error."""
    ratio, band = path.squared_error / penalty(path.age), np.digitize(path.age, AGE_BANDS[1:])
    return np.transpose([mean_with_error(ratio[band == index] - 1) for index in range(len(AGE_BANDS) - 1)])


@pytest.mark.parametrize("source", SOURCES)
def test_the_squared_error_is_the_penalty_at_each_age(source):
    excess, error = misfit(long_run(source), SOURCES[source])
    assert (np.abs(excess) < 3.5 * error).all()
    assert error.max() < 0.05


@pytest.mark.parametrize(
    ("source", "mistake"),
    [
        ("sensor", Kalman([[-0.2]], [[1.5]], [[0.4]], [[0.5]])),
        ("sensor", SOURCES["no sensor"]),
        ("two-dimensional", Kalman(-THETA, SIGMA, H, R)),
        ("two-dimensional", Kalman(THETA.T, SIGMA, H, R)),
        ("two-dimensional", Kalman(THETA, SIGMA.T, H, R)),
        ("two-dimensional", Kalman(THETA, SIGMA, H, np.linalg.inv(R))),
    ],
    ids=["scalar sign", "sensor ignored", "sign", "theta transposed", "sigma transposed", "r inverted"],
)
def test_the_match_is_tight_enough_to_expose_a_wrong_penalty(source, mistake):
    excess, error = misfit(long_run(source), mistake)
    assert (np.abs(excess) > 7 * error).any()


@pytest.mark.parametrize("source", SOURCES)
def test_the_time_average_is_the_solvers(source):
    path, optimum = long_run(source), solve(scenario_with(SOURCES[source])).average_penalty
    for values in (path.squared_error, SOURCES[source](path.age)):
        measured, error = mean_with_error(values)
        assert abs(measured - optimum) < 3 * error
        assert error < 0.03 * optimum


def test_the_signal_has_the_sources_covariance_at_a_lag():
    path, lag = long_run("two-dimensional"), 20
    stationary = linalg.solve_continuous_lyapunov(THETA, SIGMA @ SIGMA.T)
    expected = linalg.expm(-THETA * (path.times[lag] - path.times[0])) @ stationary
    assert_allclose(path.signal[lag:].T @ path.signal[:-lag] / len(path.times), expected, rtol=0.08)


def test_with_no_sensor_the_estimate_is_a_decaying_sample():
    path = long_run("no sensor")
    sample = path.estimate[:, 0] * np.exp(0.2 * path.age)
    is_new = np.diff(path.times - path.age) > 1e-6
    assert_array_equal(np.abs(np.diff(sample)) > 1e-9, is_new)


def test_the_age_counts_from_the_newest_delivered_sample():
    path = simulate_estimation(ZeroWait(), scenario_with(SOURCES["sensor"]), duration=40)
    assert not path.delivered.all()
    for time, age in zip(path.times, path.age, strict=True):
        newest = path.sample_times[path.delivered & (path.arrival_times <= time)].max(initial=0)
        assert age == pytest.approx(time - newest)


def test_constant_delays_do_not_bias_the_mean_age():
    scenario = scenario_with(SOURCES["no sensor"], CONSTANT_LINK)
    paths = [simulate_estimation(Threshold(2), scenario, duration=5, seed=seed) for seed in range(100)]
    assert_allclose(paths[0].sample_times, [0, 2, 4])
    assert_allclose(paths[0].arrival_times, [0.75, 2.75, 4.75])
    # The age rises from 0.75 to 2.75. A grid in step with it would be off by 0.025.
    means = [path.age[path.times > 3].mean() for path in paths]
    assert np.mean(means) == pytest.approx(1.75, abs=0.005)


def test_a_sample_that_arrives_at_once_leaves_only_the_error_since():
    scenario = scenario_with(SOURCES["sensor"], CONSTANT_LINK | {"forward": {"kind": "constant", "value": 0}})
    path = simulate_estimation(lambda seen: np.full(len(seen), 0.0123), scenario, duration=500)
    young = path.age < path.times[1] - path.times[0]
    assert (path.squared_error[young] / scenario.penalty(path.age[young])).mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_time_unit_only_rescales(unit):
    def run(unit):
        delay = {"kind": "exponential", "mean": unit}
        penalty = Kalman(THETA / unit, SIGMA / unit**0.5, H, R * unit)
        scenario = scenario_with(penalty, {"forward": delay, "backward": delay, "loss": 0.2})
        return simulate_estimation(Threshold(3 * unit), scenario, duration=30 * unit)

    path, rescaled = run(1), run(unit)
    assert_allclose(rescaled.age, path.age * unit, atol=1e-5 * unit)
    assert_allclose(rescaled.estimate, path.estimate, atol=1e-3)


def test_a_model_drives_the_sender_and_sees_the_time_waited_since_an_ack():
    env = gym.make("AoISampling-v0", scenario=scenario_with(SOURCES["sensor"], CONSTANT_LINK | {"loss": 0.5}))
    env = LearningWrapper(env, scale=False)

    class Model:
        observation_space = env.observation_space

        def predict(self, seen, deterministic):
            return env.unwrapped.action_for(np.where(seen[:, 3] < 0.15, 0.1, 0.0)), None

    path = simulate_estimation(Model(), env, duration=60)
    after_two_losses = ~path.delivered[1:-1] & ~path.delivered[:-2]
    assert after_two_losses.any()
    assert_allclose(np.diff(path.sample_times)[1:], np.where(after_two_losses, 1, 1.1), rtol=1e-5)


def test_the_seed_decides_the_path():
    first, again, other = (simulate_estimation(ZeroWait(), duration=50, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first.estimate, again.estimate)
    assert first.squared_error.mean() != other.squared_error.mean()


@pytest.mark.parametrize("duration", [100, 1000])
def test_an_unstable_source_is_tracked_until_rounding_would_hide_the_error(duration):
    scenario = scenario_with(Kalman([[-1]], [[1]], [[1]], [[1]]), CONSTANT_LINK)
    path = simulate_estimation(ZeroWait(), scenario, duration=20)
    assert path.squared_error.max() < 100 < np.abs(path.signal).max()
    with pytest.raises(ValueError, match=r"unstable.*shorter duration"):
        simulate_estimation(ZeroWait(), scenario, duration=duration)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "default"}, "'linear' describes no source.*'ou' or 'kalman'"),
        ({"scenario": "outages"}, "assumes independent delays"),
        ({"duration": 0}, "duration must be positive"),
        ({"duration": np.nan}, "duration must be a finite number"),
        ({"duration": 1e12}, "give a duration below"),
        ({"seed": -1}, "seed must be a whole number"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate_estimation(ZeroWait(), **arguments)
