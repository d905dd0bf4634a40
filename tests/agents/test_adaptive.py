import gymnasium as gym
import pytest

from aoi_gym import penalties, solve
from aoi_gym.agents import AdaptiveThreshold, ZeroWait, evaluate
from tests.scenarios import LIGHT, RANDOMIZED

ID = "AoISampling-v0"


def learn(env, steps):
    agent, (observation, _) = AdaptiveThreshold(env), env.reset(seed=0)
    for _ in range(steps):
        observation, _, _, _, info = env.step(agent.predict(observation)[0])
        agent.observe(observation, info)
    return agent


@pytest.mark.parametrize(
    "scenario",
    [
        "default",
        "staircase",
        "rate-limited",
        RANDOMIZED,
        LIGHT.replace(penalty=penalties.Information(0.9), max_rate=3),
    ],
)
def test_finds_the_optimum_without_the_solver(scenario, no_solver):
    with no_solver():
        agent = learn(
            gym.make_vec(ID, 64, scenario=scenario, episode="epoch", time_price=0, sample_price=0), 1500
        )
    result, optimum = evaluate(agent, scenario), solve(scenario)
    assert result.gap < 0.005
    assert result.sampling_rate == pytest.approx(
        optimum.sampling_rate, rel=0.015 if optimum.sample_price else 0.1
    )
    assert agent.time_price == pytest.approx(optimum.average_penalty, rel=0.1)


@pytest.mark.parametrize("scenario", ["heavy-forward", "heavy-backward"])
def test_allows_for_delays_that_it_has_not_seen(scenario):
    agent = learn(gym.make_vec(ID, 128, scenario=scenario, time_price=0, sample_price=0), 800)
    assert evaluate(agent, scenario, epochs=20_000).gap < 0.015


def test_one_sender_learns_too():
    agent = learn(gym.make(ID, scenario=LIGHT, max_episode_steps=-1), 6000)
    assert evaluate(agent, LIGHT).gap < evaluate(ZeroWait(), LIGHT).gap / 10


@pytest.mark.parametrize("vectorization", ["sync", "vector_entry_point"])
@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
def test_it_learns_across_every_kind_of_reset(vectorization, mode):
    scenario = {"forward": {"kind": "discrete", "values": [0.1, 4], "probs": [0.5, 0.5]}, "penalty": "linear"}
    resets = {"autoreset_mode": mode}
    resets = {"vector_kwargs": resets} if vectorization == "sync" else resets
    envs = gym.make_vec(ID, 8, vectorization, scenario=scenario, episode="epoch", **resets)
    agent = learn(envs, 1500)
    assert agent.time_price == pytest.approx(solve(scenario).average_penalty, rel=0.03)
    assert agent.threshold == pytest.approx(solve(scenario).threshold, rel=0.08)
