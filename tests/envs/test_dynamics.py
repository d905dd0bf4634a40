"""The environment against a plain event simulator, and its long-run averages against the solver."""

import math

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import delays, penalties, solve
from aoi_gym.agents import Oracle, evaluate
from tests.reference import EventSimulator
from tests.scenarios import EVERY_PENALTY, LIGHT, RANDOMIZED, kind

PLAIN_PENALTIES = [
    ({"kind": "linear", "slope": 2}, lambda t: 2 * t, ()),
    ({"kind": "power", "exponent": 0.5}, math.sqrt, ()),
    (
        {"kind": "staircase", "edges": [2, 7], "levels": [-1, 0, 3]},
        lambda t: -1 + (t >= 2) + 3 * (t >= 7),
        (2, 7),
    ),
    (math.tanh, math.tanh, ()),
]


class ScriptedLink:
    """Plays back outcomes that the simulator is given too."""

    def __init__(self, outcomes):
        self.outcomes = iter(outcomes)

    def start(self, rng, count):
        return (0.0, 1.0, 0.5) if count is None else np.tile([[0.0], [1.0], [0.5]], count)

    def send(self, rng, time):
        outcome = next(self.outcomes)
        return outcome[:, 0].tolist() if isinstance(time, float) else outcome


@pytest.mark.parametrize(("penalty", "function", "edges"), PLAIN_PENALTIES)
@pytest.mark.parametrize("count", [None, 3])
def test_agrees_with_the_event_simulator_step_by_step(penalty, function, edges, count):
    rng, senders = np.random.default_rng(0), count or 1
    outcomes = rng.exponential(2, (60, 3, senders))
    outcomes[:, 2] = rng.random((60, senders)) > 0.4
    options = {"scenario": LIGHT, "penalty": penalty, "link": ScriptedLink(outcomes), "max_rate": 0.2}
    options |= {"time_price": 3, "sample_price": 5}
    env = gym.make_vec("AoISampling-v0", count, **options) if count else gym.make("AoISampling-v0", **options)
    assert np.atleast_2d(env.reset(seed=0)[0]).tolist() == [[1.5, 0.5, 1]] * senders
    simulators = [EventSimulator(function, 1.5, edges) for _ in range(senders)]
    for outcome in outcomes:
        actions = rng.uniform(-1, 0.5, (senders, 1)).astype(np.float32)
        observation, reward, _, _, info = env.step(actions if count else actions[0])
        waits = [env.unwrapped.wait_for(action) for action in actions]
        played = [sim.exchange(waits[i], *outcome[:, i]) for i, sim in enumerate(simulators)]
        seen, area, duration = map(np.array, zip(*played, strict=True))
        assert np.atleast_2d(observation) == pytest.approx(seen, rel=1e-6)
        assert np.atleast_1d(info["penalty"]) == pytest.approx(area, rel=1e-8, abs=1e-9)
        assert np.atleast_1d(info["duration"]) == pytest.approx(duration)
        assert np.atleast_1d(info["cost"]) == pytest.approx(1 - 0.2 * duration)
        assert np.atleast_1d(reward) == pytest.approx(-area + 3 * duration - 5 * (1 - 0.2 * duration))


def test_random_link_agrees_with_the_event_simulator():
    env = gym.make("AoISampling-v0", scenario="staircase")
    observation, _ = env.reset(seed=1)
    simulator = EventSimulator(
        lambda t: (t >= 6) + 2 * (t >= 12) + 7 * (t >= 25), float(observation[0]), (6, 12, 25)
    )
    acks = []
    for _ in range(900):
        observation, _, _, _, info = env.step(env.unwrapped.action_for(1.25))
        backward, ack = observation[1:].tolist()
        seen, area, _ = simulator.exchange(
            info["wait"], info["duration"] - info["wait"] - backward, backward, ack
        )
        assert (*observation, info["penalty"]) == pytest.approx((*seen, area), rel=1e-6, abs=1e-8)
        acks.append(ack)
    assert np.mean(acks) == pytest.approx(0.8, abs=0.04)


def time_averages(scenario, waits_for, **options):
    """Penalty, samples and reward per unit of time, each with its standard error."""
    envs = gym.make_vec("AoISampling-v0", 2000, scenario=scenario, max_episode_steps=-1, **options)
    observations, _ = envs.reset(seed=0)
    totals = np.zeros((4, 2000))
    for step in range(330):
        observations, reward, _, _, info = envs.step(envs.unwrapped.action_for(waits_for(observations)))
        if step >= 30:
            totals += [info["penalty"], np.ones(2000), reward, info["duration"]]
    means = totals[:3].sum(axis=1) / totals[3].sum()
    errors = (totals[:3] - means[:, None] * totals[3]).std(axis=1) / totals[3].mean() / math.sqrt(2000)
    return [pytest.approx(mean, abs=4 * error + 1e-9) for mean, error in zip(means, errors, strict=True)]


@pytest.mark.parametrize(
    "scenario",
    [
        *(LIGHT.replace(penalty=penalty) for penalty in EVERY_PENALTY),
        LIGHT.replace(max_rate=0.12),
        RANDOMIZED,
    ],
    ids=lambda scenario: f"{kind(scenario.penalty)}-{scenario.max_rate}",
)
def test_oracle_attains_the_solvers_figures_and_earns_nothing(scenario):
    penalty, rate, reward = time_averages(scenario, Oracle(scenario).wait)
    solution = solve(scenario)
    assert (solution.average_penalty, solution.sampling_rate, 0) == (penalty, rate, reward)


@pytest.mark.parametrize(
    "scenario",
    [
        LIGHT.replace(loss=0.6, max_rate=0.12),
        LIGHT.replace(penalty=penalties.Log(), backward=delays.Constant(0)),
        RANDOMIZED,
    ],
)
@pytest.mark.parametrize("reward", ["sampled", "expected"])
def test_evaluate_agrees_with_simulated_averages_for_an_odd_policy(scenario, reward):
    def odd(observations):
        return np.where(observations[:, 2] == 1, 0.3, np.clip(9 - observations[:, 0], 0.5, 2))

    penalty, rate, earned = time_averages(scenario, odd, reward=reward)
    evaluation = evaluate(odd, scenario, epochs=600_000)
    slack = 0.002 * evaluation.regret  # evaluate's own noise
    assert abs(evaluation.average_penalty - penalty.expected) < penalty.tolerance + slack
    assert abs(-evaluation.regret - earned.expected) < earned.tolerance + slack
    assert evaluation.sampling_rate == pytest.approx(rate.expected, rel=0.01)


@pytest.mark.parametrize("penalty", [penalties.Power(2), penalties.Staircase([2, 5], [0, 1, 4]), math.sqrt])
def test_expected_reward_is_the_mean_of_the_sampled_one(penalty):
    options = {"scenario": "staircase", "penalty": penalty, "time_price": 2}
    rewards = {}
    for reward in ("sampled", "expected"):
        envs = gym.make_vec("AoISampling-v0", 200_000, reward=reward, **options)
        young = envs.reset(seed=0)[0][:, 0] == 1
        rewards[reward] = envs.step(np.full((200_000, 1), -0.3))[1][young]
    error = rewards["sampled"].std() / math.sqrt(young.sum())
    assert rewards["expected"] == pytest.approx(
        np.full(young.sum(), rewards["sampled"].mean()), abs=4 * error
    )
    assert np.ptp(rewards["expected"]) < 1e-12
