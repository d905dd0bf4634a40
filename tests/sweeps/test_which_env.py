"""A policy that comes back without its environment is scored only if there is no doubt which that is."""

import pickle
from pathlib import Path

import pytest
from stable_baselines3 import PPO

from aoi_gym.sweeps.outcome import attempt
from aoi_gym.sweeps.plan import plan

MINE = """
import gymnasium as gym, numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from aoi_gym.train import make_sb3_env

def play(env):
    env.reset()
    env.step(np.float32([0.1]))

def zero_wait(observation):
    return -1.0

class Rescaled:
    def __init__(self, env):
        self.env = gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1))
    def predict(self, observation):
        return np.float32([0.1])  # no wait in its own environment, and a long one in ours

class Homemade:
    def __init__(self, env):
        self.inner, self.scale = env, 2
    def reset(self):
        return self.inner.reset()
    def step(self, action):
        return self.inner.step(self.scale * action - 1)

def trained(env):
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)
    model.policy.action_net.bias.data.fill_(-9)  # never waits
    model.save("model")
    return model

def normalized(env): return VecNormalize(DummyVecEnv([lambda: env]))

def holds_wrapper(env): return Rescaled(env)
def dropped_wrapper(env): play(gym.wrappers.ClipAction(env)); return zero_wait
def homemade_wrapper(env): play(env); play(Homemade(env)); return zero_wait
def unwrapped(env): play(env); play(env.unwrapped); return zero_wait
def plain_env(env, scenario): play(gym.make("AoISampling-v0", scenario=scenario)); return zero_wait
def reloaded(env): trained(normalized(env)); return PPO.load("model")
def reloaded_into_bare_env(env): trained(normalized(env)); return PPO.load("model", env)
def own_normalized(env, scenario): trained(VecNormalize(make_sb3_env(scenario))); return PPO.load("model")
def from_disk(env): return PPO.load("model")

def pair(env): return (agent := Rescaled(env)), agent.env
def played(env): play(gym.wrappers.RecordEpisodeStatistics(env)); return zero_wait
def live_model(env): return trained(normalized(env))
def bare_model_reloaded(env): trained(env); return PPO.load("model")
def like_env(env, scenario): trained(make_sb3_env(scenario)); return PPO.load("model")
"""


@pytest.fixture(autouse=True)
def _beside_the_users_file(tmp_path, monkeypatch, kind_defaults):
    monkeypatch.chdir(tmp_path)
    kind_defaults(steps_in_env=333)
    Path("mine.py").write_text(MINE)


def run_of(function):
    return plan(Path("out"), ["staircase"], [f"mine:{function}"], [0])[0].runs[0]


@pytest.mark.parametrize(
    ("function", "doubt"),
    [
        ("holds_wrapper", "used RescaleAction"),
        ("dropped_wrapper", "used ClipAction"),
        ("homemade_wrapper", "used Homemade"),
        ("unwrapped", "other observations or actions"),
        ("plain_env", "other observations or actions"),
        ("reloaded_into_bare_env", "used VecNormalize"),
        ("own_normalized", "used VecNormalize"),
    ],
)
def test_a_policy_that_may_be_for_another_env_is_refused(function, doubt):
    reason = attempt(run_of(function)).reason
    assert doubt in reason
    assert "`return policy, env`" in reason


@pytest.mark.parametrize("function", ["pair", "played", "live_model", "bare_model_reloaded", "like_env"])
def test_a_policy_whose_env_is_known_is_scored(function):
    outcome = attempt(run_of(function))
    assert outcome.reason == ""
    assert outcome.result["gap"] == pytest.approx(0.2795, abs=0.04)  # zero-wait's


def test_a_refused_model_is_kept_with_its_statistics():
    assert "keeps unscored1.zip and unscored1-env.pkl" in attempt(run := run_of("reloaded")).reason
    assert PPO.load(run.folder / "unscored1.zip").num_timesteps == 8
    assert pickle.loads((run.folder / "unscored1-env.pkl").read_bytes()).obs_rms.count > 8
    assert "trained elsewhere" in attempt(run_of("from_disk")).reason


def test_a_refused_object_outlasts_its_code_and_later_attempts():
    for _ in range(2):
        attempt(run_of("holds_wrapper"))
    Path("mine.py").write_text("from aoi_gym.agents import ZeroWait\ndef holds_wrapper(): return ZeroWait()")
    assert attempt(run := run_of("holds_wrapper")).result
    for name in ("unscored1.pkl", "unscored2.pkl"):
        assert pickle.loads((run.folder / name).read_bytes()).predict(None) == pytest.approx([0.1])
