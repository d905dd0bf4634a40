import math

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import Scenario, delays, solve, threshold_performance
from aoi_gym.wrappers import LearningWrapper, VectorLearningWrapper
from tests.scenarios import AGE, LIGHT

ID = "AoISampling-v0"
UNPRICED = {"time_price": 0, "sample_price": 0}


def play_threshold(envs, threshold, steps):
    """Sum of rewards at each step; the threshold may follow the environment's prices."""
    task, rewards = envs.unwrapped, []
    for _ in range(steps):
        waits = np.maximum(threshold(task) - task.state.age, 0) * task.state.ack
        rewards.append(envs.step(task.action_for(waits))[1])
    return np.array(rewards)


@pytest.mark.parametrize("control_variate", [True, False])
@pytest.mark.parametrize("episode", ["continuing", "epoch"])
def test_time_price_is_the_policys_average_penalty(control_variate, episode):
    envs = gym.make_vec(ID, 256, scenario=LIGHT, episode=episode, **UNPRICED)
    envs = VectorLearningWrapper(envs, control_variate=control_variate, memory=100_000)
    envs.reset(seed=0)
    play_threshold(envs, lambda task: 6, 1200)
    assert envs.unwrapped.time_price == pytest.approx(
        threshold_performance(LIGHT, 6).average_penalty, rel=0.02
    )


def test_single_wrapper_learns_the_same_price():
    env = LearningWrapper(gym.make(ID, scenario="constant", **UNPRICED))
    observation, _ = env.reset(seed=0)
    for _ in range(10_000):
        observation, reward, _, truncated, _ = env.step([-1.0])
        assert reward == pytest.approx(0, abs=1e-12)  # the shadow is this sender
        if truncated:
            env.reset()
    assert observation in env.observation_space
    assert env.unwrapped.time_price == pytest.approx(solve("constant").average_penalty, rel=0.04)


def test_multiplier_settles_without_swinging():
    scenario = LIGHT.replace(max_rate=0.1)
    envs = VectorLearningWrapper(gym.make_vec(ID, 256, scenario=scenario, **UNPRICED))
    envs.reset(seed=0)
    remaining, threshold, prices = (2 + 0.25 * 0.3) / 0.75, [0.0], []

    def lagging_best_response(task):
        threshold[0] += 0.03 * (task.time_price + 0.1 * task.sample_price - remaining - threshold[0])
        prices.append(task.sample_price)
        return threshold[0]

    play_threshold(envs, lagging_best_response, 950)
    optimum = solve(scenario).sample_price
    assert prices[-300:] == pytest.approx([optimum] * 300, rel=0.05)
    assert min(prices[np.argmax(prices) :]) > 0.9 * optimum  # one overshoot, and no swing back


@pytest.mark.parametrize("reward", ["sampled", "expected"])
def test_control_variate_takes_the_same_from_every_policy(reward):
    returns = {}
    for control_variate in (False, True):
        for threshold in (2, 9):
            envs = gym.make_vec(ID, 500, scenario=LIGHT, time_price=5, reward=reward)
            envs = VectorLearningWrapper(
                envs, scale=False, learn_prices=False, control_variate=control_variate
            )
            envs.reset(seed=0)
            returns[control_variate, threshold] = play_threshold(envs, lambda task, b=threshold: b, 30).sum(
                axis=0
            )
    assert returns[True, 2] - returns[True, 9] == pytest.approx(
        returns[False, 2] - returns[False, 9], abs=1e-3
    )
    assert returns[True, 2].std() < returns[False, 2].std() / 5


def test_scaled_view_does_not_depend_on_the_time_unit():
    views = []
    for unit in (1, 1e-4):
        scenario = Scenario(delays.LogNormal(1, math.log(unit)), delays.Exponential(unit), 0.3, AGE)
        envs = VectorLearningWrapper(gym.make_vec(ID, 256, scenario=scenario, **UNPRICED))
        envs.reset(seed=0)
        views.append(np.array([np.column_stack(envs.step(np.zeros((256, 1)))[:2]) for _ in range(4)]))
    assert views[0] == pytest.approx(views[1], rel=1e-4, abs=1e-4)


def test_other_environments_are_refused():
    with pytest.raises(ValueError, match="for AoISampling-v0"):
        LearningWrapper(gym.make("CartPole-v1"))
