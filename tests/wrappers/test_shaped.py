import json
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from aoi_gym import SCENARIOS, Scenario, delays, penalties, solve, threshold_performance
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.wrappers import LearningWrapper, VectorLearningWrapper
from tests.scenarios import AGE, LIGHT

ID, SHAPED = "AoISampling-v0", "AoISamplingShaped-v0"


def all_that_is_seen(env, steps=600):
    rng, rows = np.random.default_rng(0), [env.reset(seed=0)[0].ravel().tolist()]
    for _ in range(steps):
        observation, reward, terminated, _, info = env.step(rng.uniform(-1, 1, env.action_space.shape))
        rows.append([np.ravel(part).tolist() for part in (observation, reward, terminated, info["wait"])])
        if isinstance(env, gym.Env) and terminated:
            env.reset()
    return rows


def play_threshold(envs, threshold, steps):
    task = envs.unwrapped
    waits = (np.maximum(threshold - task.state.age, 0) for _ in range(steps))
    return np.array([envs.step(task.action_for(wait))[1] for wait in waits])


@pytest.mark.parametrize("make", [gym.make, lambda *a, **k: gym.make_vec(*a, 3, **k)])
@pytest.mark.parametrize("penalty", [AGE, penalties.Power(2)])
def test_a_delay_too_rare_to_be_drawn_changes_nothing(make, penalty, no_solver):
    forwards = delays.Discrete([1, 15], [0.9, 0.1]), delays.Discrete([1, 15, 1e9], [0.9, 0.1 - 1e-13, 1e-13])
    plain, rare = (Scenario(forward, delays.Constant(1), 0.2, penalty, 0.1) for forward in forwards)
    assert gym.make(ID, scenario=plain).unwrapped.max_wait != gym.make(ID, scenario=rare).unwrapped.max_wait
    with no_solver():
        assert all_that_is_seen(make(SHAPED, scenario=plain)) == all_that_is_seen(make(SHAPED, scenario=rare))


@pytest.mark.parametrize("name", SCENARIOS)
def test_single_and_vector_agree_and_can_reach_the_optimum(name):
    single, vector = gym.make(SHAPED, scenario=name), gym.make_vec(SHAPED, 2, scenario=name)
    assert type(single.unwrapped) is AoISamplingEnv
    assert single.get_wrapper_attr("shaping").features == vector.shaping.features
    assert single.unwrapped.actions == vector.unwrapped.actions
    assert single.unwrapped.max_wait > 2 * solve(name).threshold
    assert single.observation_space == vector.single_observation_space
    raw, features = np.float32([[3, 1, 0]]), vector.shaping.features
    assert features.one(raw[0], -2.0) == pytest.approx(features.batch(raw, np.array([-2.0]))[0], rel=1e-5)


@pytest.mark.parametrize("name", [SHAPED, "AoIMarkovShaped-v0"])
def test_checker_spec_and_pickle(name):
    env = gym.make(name, penalty="log", max_rate=None, memory=5000, render_mode="rgb_array_list")
    twins = [
        gym.make(EnvSpec.from_json(gym.make(name, memory=5000).spec.to_json())),
        gym.make(name, memory=5000),
    ]
    assert all_that_is_seen(twins[0]) == all_that_is_seen(twins[1])
    assert all_that_is_seen(pickle.loads(pickle.dumps(twins[0]))) == all_that_is_seen(twins[1])
    env.reset(seed=0)
    assert env.render()[0].shape == (400, 800, 3)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(gym.make(name), skip_render_check=True)


def test_the_shadow_takes_the_same_from_every_policy():
    returns = {}
    for control_variate in (False, True):
        for threshold in (2, 9):
            options = {"scale": False, "learn_prices": False, "episode": "continuing", "time_price": 5}
            envs = gym.make_vec(SHAPED, 200, scenario=LIGHT, control_variate=control_variate, **options)
            envs.reset(seed=0)
            returns[control_variate, threshold] = play_threshold(envs, threshold, 30).sum(axis=0)
    plain, shaped = (returns[each, 2] - returns[each, 9] for each in (False, True))
    assert shaped == pytest.approx(plain, abs=1e-3)
    assert returns[True, 2].std() < returns[False, 2].std() / 5


def test_the_time_price_is_never_above_the_shadows_average():
    envs = gym.make_vec(SHAPED, 512, scenario=LIGHT)
    envs.reset(seed=0)
    play_threshold(envs, envs.unwrapped.max_wait, 600)
    shadow = threshold_performance(LIGHT, envs.shaping.features.shadow_threshold).average_penalty
    assert threshold_performance(LIGHT, envs.unwrapped.max_wait).average_penalty > 1.5 * shadow
    assert envs.unwrapped.time_price == pytest.approx(shadow, rel=0.03)


def test_prices_can_be_saved_and_restored():
    first, second = (gym.make_vec(SHAPED, 64, scenario="rate-limited") for _ in range(2))
    first.reset(seed=1)
    play_threshold(first, 10, 101)
    second.call("set_price_state", json.loads(json.dumps(first.call("get_price_state")[0])))
    assert second.unwrapped.sample_price == first.unwrapped.sample_price > 0
    assert all_that_is_seen(first, 20) == all_that_is_seen(second, 20)
    saved = first.get_price_state()
    damaged = {}, saved | {"forward_delays": saved["forward_delays"][:-1]}
    for state, message in (
        *((each, "not saved prices") for each in damaged),
        (saved | {"version": 2}, "newer"),
    ):
        with pytest.raises(ValueError, match=message):
            second.set_price_state(state)


def test_a_start_holds_and_then_gives_way():
    envs = gym.make_vec(SHAPED, 256, scenario=LIGHT, max_rate=0.1, time_price=100, sample_price=300)
    assert (envs.unwrapped.time_price, envs.unwrapped.sample_price) == (100, 300)
    envs.reset(seed=0)
    play_threshold(envs, 13, 2)
    assert (envs.unwrapped.time_price, envs.unwrapped.sample_price) == pytest.approx((100, 300), rel=0.05)
    play_threshold(envs, 13, 1000)
    assert envs.unwrapped.time_price < 20


@pytest.mark.parametrize(
    "inner",
    [
        wrappers.NormalizeObservation,
        wrappers.NormalizeReward,
        wrappers.TimeAwareObservation,
        lambda env: wrappers.ClipReward(env, -1, 1),
        lambda env: wrappers.FrameStackObservation(env, 2),
        lambda env: wrappers.TransformObservation(env, np.log1p, env.observation_space),
    ],
)
def test_a_wrong_order_is_refused(inner):
    with pytest.raises(ValueError, match="wrong wrapper order"):
        LearningWrapper(wrappers.RecordEpisodeStatistics(inner(gym.make(ID))))


class Bonus(gym.Wrapper):
    def __init__(self, env, bonus):
        super().__init__(env)
        self.bonus = bonus

    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward + self.bonus, *rest


@pytest.mark.parametrize("reward", ["sampled", "expected"])
def test_a_hand_written_wrapper_is_refused_only_if_it_changes_the_reward(reward):
    def wrapped(bonus):
        return LearningWrapper(Bonus(gym.make(ID, scenario="rate-limited", reward=reward), bonus))

    plain = LearningWrapper(gym.make(ID, scenario="rate-limited", reward=reward))
    assert all_that_is_seen(wrapped(0)) == all_that_is_seen(plain)
    with pytest.raises(ValueError, match="wrong wrapper order: Bonus"):
        all_that_is_seen(wrapped(1))
    inner = gym.make_vec(ID, 3, reward=reward, episode="epoch")
    watched = all_that_is_seen(VectorLearningWrapper(gym.vector.VectorWrapper(inner)))
    assert watched == all_that_is_seen(
        VectorLearningWrapper(gym.make_vec(ID, 3, reward=reward, episode="epoch"))
    )


@pytest.mark.parametrize("other", [{"scenario": "staircase"}, {"control_variate": False}])
def test_prices_from_other_experience_are_refused(other):
    with pytest.raises(ValueError, match="use start_prices"):
        gym.make_vec(SHAPED, 2).set_price_state(gym.make_vec(SHAPED, 2, **other).get_price_state())


def test_other_stacks_that_cannot_work_are_refused():
    with pytest.raises(ValueError, match="already"):
        LearningWrapper(gym.make(SHAPED))
    with pytest.raises(ValueError, match="wrong wrapper order"):
        VectorLearningWrapper(wrappers.vector.NormalizeReward(gym.make_vec(ID, 2)))
    harmless = LearningWrapper(wrappers.RescaleAction(gym.make(ID), np.float32(0), np.float32(1)))
    harmless.reset(seed=0)
    assert harmless.step(np.float32([0.2]))[4]["wait"] == 0
