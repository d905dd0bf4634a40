import pickle

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import Scenario, delays, load_scenario, solve
from aoi_gym.agents import (
    OneWay,
    OneWayErrorFree,
    Oracle,
    Pacing,
    Threshold,
    TwoWayErrorFree,
    ZeroWait,
    evaluate,
    evaluate_in_env,
)
from aoi_gym.problems.markov.rules import rule_performance
from tests.scenarios import AGE, LIGHT, NO_DELAY, RANDOMIZED


def test_oracle_waits_until_the_threshold_and_never_after_a_nack():
    oracle = Oracle("staircase")
    assert oracle.wait([[1, 0, 1], [3, 2, 1], [15, 0, 1], [2, 0, 0]]).tolist() == [4, 2, 0, 0]
    assert oracle.wait(np.float32([1, 0, 1])) == 4.0


def test_oracle_mixes_its_two_thresholds():
    waits = Oracle(RANDOMIZED).wait(np.tile([3, 2, 1], (100_000, 1)))
    assert set(waits) == {9, 12}
    assert (waits == 9).mean() == pytest.approx(0.0245, abs=0.002)


def test_predict_follows_the_environments_action_map():
    env = gym.make("AoISampling-v0", scenario="staircase", max_wait=6)
    action, state = Oracle(env).predict(np.float32([1, 0, 1]))
    assert (action in env.action_space, state) == (True, None)
    assert env.unwrapped.wait_for(action) == pytest.approx(4)
    assert ZeroWait().predict(np.ones((2, 3)))[0].tolist() == [[-1], [-1]]


def test_a_wait_that_the_environment_cannot_give_is_refused():
    with pytest.raises(ValueError, match="larger max_wait"):
        Oracle(gym.make("AoISampling-v0", max_wait=2)).predict([0.1, 0, 1])
    with pytest.raises(ValueError, match="give the agent one"):
        Threshold(3).predict([0.1, 0, 1])


@pytest.mark.parametrize("observation", [[1, 0], [np.nan, 0, 1], [-0.5, -0.5, 1]])
def test_wrong_observations_are_refused(observation):
    with pytest.raises(ValueError, match=r"unwrapped|unscaled"):
        ZeroWait().wait(observation)


@pytest.mark.parametrize(
    ("rival", "wrong"),
    [
        (OneWay, {"backward": NO_DELAY}),
        (TwoWayErrorFree, {"loss": 0}),
        (OneWayErrorFree, {"backward": NO_DELAY, "loss": 0}),
    ],
)
def test_a_rival_uses_the_threshold_of_its_wrong_model(rival, wrong):
    assert rival(LIGHT).threshold == solve(LIGHT.replace(**wrong)).threshold != Oracle(LIGHT).threshold


def test_one_way_rival_when_all_delay_is_backward():
    scenario = Scenario(NO_DELAY, delays.Exponential(1), 0.5, AGE)
    assert (OneWay(scenario).threshold, OneWay(scenario.replace(max_rate=0.1)).threshold) == (0, 20)


def test_a_callable_that_changed_is_solved_again():
    penalty = np.poly1d([1.0, 0.0])  # unhashable, too
    before = Oracle(LIGHT.replace(penalty=penalty)).threshold
    penalty[2] = 1.0
    assert before == pytest.approx(solve(LIGHT).threshold, rel=1e-5)
    assert Oracle(LIGHT.replace(penalty=penalty)).threshold > 1.1 * before


def test_an_oracle_is_a_threshold_only_where_it_has_one():
    assert isinstance(oracle := Oracle("default"), Threshold)
    assert pickle.loads(pickle.dumps(oracle)).threshold == solve("default").threshold
    assert not isinstance(Oracle("congestion"), Threshold)
    assert not hasattr(Oracle("congestion"), "threshold")


@pytest.mark.parametrize("is_ours", [True, False])
def test_an_agents_coin_is_independent_of_the_delays_with_the_same_seed(is_ours):
    scenario = load_scenario("staircase", max_rate=0.1)
    best, rng = solve(scenario), np.random.default_rng(0)
    assert 0 < best.mix_probability < 1

    def own_coin(seen):
        is_shorter = rng.random(len(seen)) < best.mix_probability
        return (
            np.maximum(np.where(is_shorter, best.threshold, best.threshold_max) - seen[:, 0], 0) * seen[:, 2]
        )

    score = evaluate(Oracle(scenario) if is_ours else own_coin, scenario)
    assert score.sampling_rate == pytest.approx(0.1, rel=2e-3)
    assert score.average_penalty == pytest.approx(best.average_penalty, rel=3e-3)


def test_the_oracles_coin_is_independent_of_an_environment_with_the_same_seed():
    envs = gym.make_vec("AoISampling-v0", 100_000, scenario="staircase", max_rate=0.1)
    oracle, seen = Oracle(envs, seed=0), envs.reset(seed=0)[0]
    is_shorter = (oracle.wait(seen) + seen[:, 0] < oracle.threshold_max - 1e-3)[seen[:, 0] < 5]
    assert is_shorter.mean() == pytest.approx(oracle.mix_probability, abs=0.01)


@pytest.mark.parametrize("hide_state", [False, True])
def test_pacing_reads_the_round_trip_on_a_markov_link(hide_state):
    env = gym.make("AoIMarkov-v0", scenario="outages", hide_state=hide_state)
    exact = rule_performance(load_scenario("outages"), 10, 10)
    for score in (evaluate(Pacing(10), env, epochs=100_000), evaluate_in_env(Pacing(10), env, steps=20_000)):
        assert score.sampling_rate == pytest.approx(0.1, rel=1e-3)
        assert score.average_penalty == pytest.approx(exact.average_penalty, abs=2 * score.gap_error * 10)
        assert score.is_bound == hide_state
    with pytest.raises(ValueError, match="give it timeout"):
        evaluate(Pacing(10), "default")
