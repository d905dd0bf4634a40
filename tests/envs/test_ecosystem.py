"""What other libraries expect of an environment. `.ci/ecosystem` tries the libraries themselves."""

import inspect

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from aoi_gym.agents import AdaptiveThreshold, Oracle
from aoi_gym.envs.arguments import EnvOptions
from aoi_gym.envs.single import AoISamplingEnv

IDS = ["AoISampling-v0", "AoISamplingShaped-v0", "AoIMarkov-v0", "AoIMarkovShaped-v0"]


def test_the_typed_options_are_the_environments_arguments():
    named = set(inspect.signature(AoISamplingEnv.__init__).parameters)
    assert named - {"self", "scenario", "options"} == set(EnvOptions.__annotations__) - {"hide_state"}


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("name", IDS)
def test_unknown_keywords_and_the_infos_of_a_reset(make, name):
    for kind in (TypeError, ValueError):
        with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
            make(name, frameskip=1)
    env = make(name, max_rate=0.1, time_price=0, sample_price=0)
    info = env.reset(seed=0)[1]
    assert not np.any(list(info.values()))
    assert list(info) == list(env.step(env.action_space.sample())[4])


@pytest.mark.parametrize("name", IDS)
def test_the_vector_interface(name):
    envs = gym.make_vec(name, 3, time_price=2, sample_price=0)
    assert envs.autoreset_mode is envs.unwrapped.autoreset_mode is AutoresetMode.NEXT_STEP
    first, again, other = (envs.reset(seed=seeds)[0].tolist() for seeds in ([1, 2, 3], [1, 2, 3], [1, 2, 4]))
    assert first == again != other
    with pytest.raises(ValueError, match="one for each of the 3"):
        envs.reset(seed=[1, 2])
    assert envs.get_attr("time_price") == (2, 2, 2)
    assert envs.get_attr("observation_space") == (envs.single_observation_space,) * 3
    assert envs.call("wait_for", 1.0) == (envs.unwrapped.max_wait,) * 3


def test_a_finished_environment_must_be_reset_when_autoreset_is_disabled():
    envs = gym.make_vec(IDS[0], 2, max_episode_steps=1, autoreset_mode="Disabled")
    envs.reset(seed=0)
    for mask in ([True, False], [False, True]):
        if mask[0]:
            envs.step(np.zeros((2, 1)))
        with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
            envs.step(np.zeros((2, 1)))
        envs.reset(options={"reset_mask": np.array(mask)})
    assert envs.step(np.zeros((2, 1)))[3].all()


def test_agents_take_a_wrapped_sync_vector_env():
    envs = gym.make_vec(IDS[0], 8, "sync", scenario="staircase", episode="epoch")
    envs = gym.wrappers.vector.RecordEpisodeStatistics(envs)
    assert Oracle(envs).threshold == 5
    agent, (observations, _) = AdaptiveThreshold(envs), envs.reset(seed=0)
    for _ in range(1500):  # half of these steps only reset, and must teach it nothing
        observations, *_, info = envs.step(agent.predict(observations)[0])
        agent.observe(observations, info)
    assert agent.time_price == pytest.approx(0.8993, rel=0.1)
