"""Under a tight limit a saturated penalty makes long waits tie, and the oracle must still be playable."""

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import load_scenario
from aoi_gym.agents import Oracle, evaluate_in_env
from aoi_gym.problems.solving import optimum_of
from tests.markov.chains import markov, staircase, state, uniform

LOSSY, SLOW = (state(1, 0.1), state(1, 0.8)), (state(1), state(5))
RATES, STEPS = {"rates": [[0, 0.05], [0.2, 0]]}, {"transitions": [[0.95, 0.05], [0.2, 0.8]]}
DEADLINE, STAIRS, OU = "deadline:3", staircase([2, 5], [0, 1, 3]), "ou:0.5,1"


def limited(penalty, max_rate, chain, states=LOSSY):
    return markov(*states, penalty=penalty, max_rate=max_rate, **chain)


CASES = {
    "deadline": limited(DEADLINE, 0.1, RATES),
    "deadline, near tie": limited(DEADLINE, 0.02, RATES),
    "deadline, slow chain": limited(DEADLINE, 0.1, {"rates": [[0, 0.005], [0.02, 0]]}),
    "deadline, transitions": limited(DEADLINE, 0.1, STEPS),
    "deadline, random delays": limited(DEADLINE, 0.1, RATES, (state(uniform(0, 2), 0.1), state(2, 0.8))),
    "staircase": limited(STAIRS, 0.1, RATES),
    "staircase, transitions": limited(STAIRS, 0.05, STEPS),
    "ou": limited(OU, 0.1, RATES),
    "ou, transitions": limited(OU, 0.05, STEPS),
}


def check_oracle(envs):
    score = evaluate_in_env(Oracle(envs), envs, steps=300_000)
    assert score.gap < 1e-4
    assert score.sampling_rate == pytest.approx(envs.unwrapped.scenario.max_rate, rel=0.01)


@pytest.mark.parametrize("name", CASES)
def test_the_oracle_plays_in_its_own_environment(name):
    envs = gym.make_vec("AoIMarkov-v0", 500, scenario=CASES[name])
    check_oracle(envs)
    oracle, observations, longest = Oracle(envs), envs.reset(seed=0)[0], optimum_of(CASES[name]).longest_wait
    for _ in range(20):
        assert oracle.wait(observations).max() <= longest <= envs.unwrapped.max_wait
        observations = envs.step(oracle.predict(observations)[0])[0]


def test_short_waits_leave_the_default_prices_and_range_alone():
    task = gym.make("AoIMarkov-v0", scenario=CASES["deadline"]).unwrapped
    found = task.time_price, task.sample_price, task.max_wait
    assert found == pytest.approx((0.8320363, 1.6796366, 105.263158), rel=1e-6)


def test_where_every_wait_is_free_none_is_much_longer_than_the_limit_asks():
    """Two units of time are in time after each of the 76% of samples that arrive, however they are spaced."""
    optimum = optimum_of(CASES["deadline, transitions"])
    assert optimum.solution.average_penalty == pytest.approx(1 - 2 * 0.76 * 0.1, rel=1e-6)
    assert 9 <= optimum.longest_wait < 20


def test_the_oracle_stays_optimal_where_no_policy_in_range_ties():
    scenario = limited(DEADLINE, 0.1, RATES, SLOW)
    env = gym.make("AoIMarkov-v0", scenario=scenario)
    with pytest.raises(ValueError, match="larger max_wait"):
        Oracle(env).predict(np.tile([5, 0, 1, 5, 0, 1], (100, 1)))
    check_oracle(gym.make_vec("AoIMarkov-v0", 500, scenario=scenario, max_wait=2 * env.unwrapped.max_wait))


@pytest.mark.parametrize(("forward", "loss", "max_rate"), [(1, 0.8, 0.01), ("exponential:1", 0.3, 0.02)])
def test_the_oracle_for_independent_delays_plays_too(forward, loss, max_rate):
    scenario = load_scenario({"forward": forward, "loss": loss, "penalty": DEADLINE, "max_rate": max_rate})
    check_oracle(gym.make_vec("AoISampling-v0", 500, scenario=scenario))
