"""`learn_prices="time"`: the sample price is the user's."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import load_scenario, solve, threshold_performance
from aoi_gym.train import make_sb3_env
from aoi_gym.wrappers import LearningWrapper, VectorLearningWrapper
from tests.scenarios import LIGHT
from tests.wrappers.test_learning_wrapper import ID, UNPRICED, play_threshold

SHAPED, LIMITED = "AoISamplingShaped-v0", LIGHT.replace(max_rate=0.1)


def shaped(scenario=LIMITED, **options):
    return gym.make_vec(SHAPED, 256, scenario=scenario, learn_prices="time", episode="continuing", **options)


def by_hand():
    return VectorLearningWrapper(gym.make_vec(ID, 256, scenario=LIMITED, **UNPRICED), learn_prices="time")


def never_wait(env):
    env.reset(seed=0)
    for _ in range(300):
        if any(env.step([-1.0])[2:4]):
            env.reset()


@pytest.mark.parametrize(
    ("name", "scenario"), [(SHAPED, LIMITED), (SHAPED, LIGHT), ("AoIMarkovShaped-v0", None)]
)
def test_the_sample_price_stays_where_it_was_put(name, scenario):
    env = gym.make(name, scenario=scenario, learn_prices="time", time_price=1, sample_price=3)
    never_wait(env)
    assert env.unwrapped.sample_price == 3
    env = pickle.loads(pickle.dumps(env))
    for price in (7, 0):
        env.unwrapped.set_prices(sample_price=price)
        never_wait(env)
        assert env.unwrapped.sample_price == price
    assert env.unwrapped.time_price != 1


def test_in_stable_baselines():
    envs = make_sb3_env(LIMITED, 256, learn_prices="time", seed=0)
    envs.reset()
    envs.step(-np.ones((256, 1)))
    assert envs.get_attr("sample_price", 0) == [0]


@pytest.mark.parametrize("make", [shaped, by_hand])
def test_both_prices_settle_at_the_solvers_under_the_users_multiplier(make):
    envs, best = make(), solve(LIMITED)
    envs.reset(seed=0)
    task, remaining, multiplier, threshold = envs.unwrapped, (2 + 0.25 * 0.3) / 0.75, 0.0, 0.0
    for _ in range(1200):
        threshold += 0.2 * (
            task.time_price + 0.1 * multiplier - remaining - threshold
        )  # a lagging best response
        info = envs.step(task.action_for(np.maximum(threshold - task.state.age, 0) * task.state.ack))[4]
        multiplier = max(multiplier + info["cost"].mean(), 0)
    assert task.time_price == pytest.approx(best.average_penalty, rel=0.02)
    assert multiplier == pytest.approx(best.sample_price, rel=0.03)


@pytest.mark.parametrize("make", [shaped, by_hand])
@pytest.mark.parametrize("sample_price", [0, 40])
def test_the_time_price_counts_the_held_sample_price(make, sample_price):
    envs, policy = make(), threshold_performance(LIMITED, 9)
    envs.unwrapped.set_prices(sample_price=sample_price)
    envs.reset(seed=0)
    play_threshold(envs, lambda task: 9, 300)
    expected = policy.average_penalty + sample_price * (policy.sampling_rate - 0.1)
    assert envs.unwrapped.time_price == pytest.approx(expected, rel=0.02)


def test_a_shadow_within_the_limit_still_caps_the_time_price():
    envs = shaped(LIGHT.replace(max_rate=10))
    envs.reset(seed=0)
    play_threshold(envs, lambda task: 20, 100)
    assert envs.unwrapped.time_price < 1.2 * solve(LIGHT).average_penalty


def test_saved_prices_round_trip():
    first, second = shaped(), shaped(sample_price=1)
    first.reset(seed=0)
    play_threshold(first, lambda task: 9, 20)
    first.unwrapped.set_prices(sample_price=5)
    second.set_price_state(json.loads(json.dumps(first.get_price_state())))
    for envs in (first, second):
        envs.reset(seed=1)
        play_threshold(envs, lambda task: 9, 20)
    assert second.get_price_state() == first.get_price_state()
    assert second.unwrapped.sample_price == 5


@pytest.mark.parametrize("word", ["sample", "Time", "False", ""])
def test_other_words_are_refused(word):
    with pytest.raises(ValueError, match="True, False or 'time'"):
        LearningWrapper(gym.make(ID, **UNPRICED), learn_prices=word)


def test_a_shadow_over_the_limit_does_not_cap_the_time_price():
    scenario = load_scenario("constant").replace(loss=0.95, max_rate=0.001)  # the trial meets too few losses
    envs, best = shaped(scenario), solve(scenario)
    envs.reset(seed=0)
    play_threshold(envs, lambda task: best.threshold, 2000)
    assert envs.shaping.prices.shadow_duration * scenario.max_rate < 0.97
    assert envs.unwrapped.time_price == pytest.approx(best.average_penalty, rel=0.01)
