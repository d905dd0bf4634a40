"""The Markov environments, the oracle and both ways of scoring, against the jump-by-jump simulator."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from aoi_gym import MARKOV_SCENARIOS, MarkovScenario, load_scenario, solve, threshold_performance
from aoi_gym.agents import AdaptiveThreshold, OneWay, Oracle, Threshold, ZeroWait, evaluate, evaluate_in_env
from tests.markov.simulator import simulate

ID, SHAPED = "AoIMarkov-v0", "AoIMarkovShaped-v0"


def wait_for(state, age, round_trip, ack):
    """A rule that reads everything in the observation."""
    return (3 + 2 * state) * ack + (1 - ack) * np.minimum(0.2 * age, 4) / (1 + round_trip)


def waits(observations):
    age, _, ack, round_trip = observations[:, :4].T
    return wait_for(observations[:, 4:].argmax(axis=1), age, round_trip, ack)


@pytest.mark.parametrize("name", MARKOV_SCENARIOS)
def test_the_env_and_the_scores_agree_with_the_simulator(name):
    truth = simulate(load_scenario(name).to_dict(), wait_for, steps=60_000)
    envs = gym.make_vec(ID, 500, scenario=name, episode="epoch")
    observations, totals = envs.reset(seed=0)[0], np.zeros(3)
    for step in range(700):
        observations, *_, info = envs.step(envs.action_for(waits(observations)))
        totals += (step >= 200) * np.sum([info["penalty"], info["duration"], info["_wait"]], axis=1)
    scores = (
        evaluate(waits, name, epochs=100_000),
        evaluate_in_env(lambda seen: envs.action_for(waits(seen)), envs, steps=250_000),
    )
    measured = [(totals[0] / totals[1], totals[2] / totals[1])]
    for penalty, rate in measured + [(score.average_penalty, score.sampling_rate) for score in scores]:
        assert penalty == pytest.approx(truth.average_penalty, abs=4 * truth.penalty_error)
        assert rate == pytest.approx(truth.sampling_rate, abs=4 * truth.rate_error)


@pytest.mark.parametrize("name", MARKOV_SCENARIOS)
def test_the_oracle_has_no_gap_and_a_threshold_its_exact_one(name):
    optimum, env = solve(name), gym.make(SHAPED, scenario=name)
    oracle = evaluate(Oracle(name), name, epochs=50_000)
    assert oracle.gap < 1e-4
    assert oracle.sampling_rate == pytest.approx(optimum.sampling_rate, rel=0.03)
    assert evaluate_in_env(Oracle(env), env, steps=300).gap < 1e-4
    exact, score = threshold_performance(name, 6), evaluate(Threshold(6), name, epochs=50_000)
    regret = exact.average_penalty - optimum.average_penalty
    regret += optimum.sample_price * (exact.sampling_rate - optimum.sampling_rate)
    assert score.gap == pytest.approx(regret / optimum.average_penalty, abs=2 * score.gap_error)


def test_one_env_reports_the_state_that_its_packet_met():
    states = [{"forward": 1, "backward": 2}, {"forward": 4, "loss": 1}]
    scenario = {"states": states, "transitions": [[0, 1], [1, 0]], "penalty": "linear"}
    for reward in ("sampled", "expected"):
        env = gym.make(ID, scenario=scenario, time_price=1, reward=reward, episode="epoch")
        assert env.reset(seed=0)[0].tolist() == [3, 2, 1, 3, 1, 0]
        steps = [env.step([-1.0]) for _ in range(2)]
        assert [step[0].tolist() for step in steps] == [[7, 0, 0, 4, 0, 1], [3, 2, 1, 3, 1, 0]]
        assert [step[1] for step in steps] == pytest.approx([4 - 20, 3 - 7.5 - 4])
        assert [step[2] for step in steps] == [False, True]


def test_the_expected_reward_has_the_same_mean():
    means = []
    for reward in ("sampled", "expected"):
        envs = gym.make_vec(ID, 2000, scenario="congestion", reward=reward, time_price=0)
        envs.reset(seed=0)
        means.append(np.mean([envs.step(np.zeros((2000, 1)))[1] for _ in range(50)]))
    assert means[0] == pytest.approx(means[1], rel=0.01)
    assert means[0] != means[1]


def test_a_hidden_state_is_scored_against_the_bound_and_says_so():
    env = gym.make(SHAPED, scenario="handover", hide_state=True)
    assert env.reset(seed=0)[0].shape == (4,)
    assert evaluate(ZeroWait(), env, epochs=100).is_bound
    assert evaluate_in_env(lambda seen: -1.0, env, steps=200).is_bound
    assert not evaluate(ZeroWait(), "handover", epochs=100).is_bound


@pytest.mark.parametrize("options", [{}, {"episode": "epoch"}, {"hide_state": True}])
def test_gymnasium_checker_passes(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ID, **options).unwrapped, skip_render_check=True)


def test_a_link_that_stops_the_clock_is_usable_and_zero_wait_is_refused_there():
    states = [{"forward": 0}, {"forward": 2, "loss": 0.5}]
    scenario = MarkovScenario(states, rates=[[0, 0.1], [0.1, 0]], penalty="linear", max_rate=0.5)
    assert evaluate(Oracle(scenario), gym.make(SHAPED, scenario=scenario), epochs=2000).gap < 1e-3
    with pytest.raises(ValueError, match="make it wait"):
        evaluate(ZeroWait(), scenario, epochs=100)


def test_rendering_shows_the_links_state():
    env = gym.make(
        ID, scenario=load_scenario("congestion", transitions=[[0, 1], [1, 0]]), render_mode="rgb_array"
    )
    env.reset(seed=0)
    met = {int(env.step([0.0])[0][4:].argmax()) for _ in range(16)}
    strip = env.render()[45:].astype(int)
    shown = [
        (np.abs(strip - colour).sum(axis=2) < 6).sum() > 5 for colour in [(102, 194, 165), (252, 141, 98)]
    ]
    assert (met, shown) == ({0, 1}, [True, True])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: gym.make("AoISampling-v0", scenario="outages"), "use AoIMarkov-v0"),
        (lambda: gym.make(ID, scenario="default"), "use AoISampling-v0"),
        (lambda: gym.make(ID, loss=0.5), "each state has its own"),
        (lambda: gym.make(ID, hide_state=True, episode="epoch"), "give the hidden state away"),
        (lambda: gym.make(SHAPED, control_variate=True), "waiting cannot change"),
        (lambda: Oracle(gym.make(ID, hide_state=True)), "needs the link's state"),
        (lambda: Oracle("outages").wait(np.ones(7)), "state_1_of_2"),
        (lambda: OneWay("outages"), "i.i.d. link"),
        (lambda: AdaptiveThreshold("outages"), "independent delays"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
