"""Stock Stable-Baselines3 works on the environment as it is."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv

from aoi_gym.agents import Oracle, ZeroWait, evaluate
from aoi_gym.wrappers import LearningWrapper

ID = "aoi_gym:AoISampling-v0"


@pytest.mark.parametrize("wrap", [lambda env: env, LearningWrapper], ids=["plain", "wrapped"])
@pytest.mark.parametrize("scenario", ["default", "estimation"])
def test_checker_passes_with_warnings_as_errors(scenario, wrap):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(wrap(gym.make(ID, scenario=scenario)), skip_render_check=False)


@pytest.mark.parametrize("wrap", [lambda env: env, LearningWrapper], ids=["plain", "wrapped"])
def test_evaluate_sees_a_stock_model_as_its_environment_does(wrap):
    env = wrap(gym.make(ID, scenario="constant", loss=0, max_wait=100))
    model = PPO("MlpPolicy", env, n_steps=64, learning_rate=0.01, seed=0).learn(128)
    wait = env.unwrapped.wait_for(model.predict(env.reset(seed=0)[0], deterministic=True)[0])
    for problem in (env, env.unwrapped.scenario):
        assert evaluate(model, problem, epochs=10).sampling_rate == pytest.approx(1 / (3 + wait), rel=1e-5)


def test_subprocesses_under_spawn_match_one_process():
    runs = []
    for options in ({}, {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "spawn"}}):
        envs = make_vec_env(ID, 2, seed=5, env_kwargs={"scenario": "paper"}, **options)
        observations, oracle = envs.reset(), Oracle(envs)
        assert oracle.threshold == pytest.approx(14.3249073)
        runs.append(np.column_stack(envs.step(oracle.predict(observations)[0])[:2]).tolist())
        envs.close()
    assert np.array(runs[0]) == pytest.approx(np.array(runs[1]), rel=1e-6)  # one rounds rewards to float32


def test_evaluate_policy_ranks_the_oracle_first():
    env = Monitor(gym.make(ID, reward="expected", scenario="staircase"))
    env.reset(seed=0)
    oracle, zero_wait = (
        evaluate_policy(agent(env), env, n_eval_episodes=3)[0] for agent in (Oracle, ZeroWait)
    )
    assert abs(oracle) < 400 < -zero_wait
