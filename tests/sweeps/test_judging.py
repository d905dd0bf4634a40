"""A user's learner is measured by the meters, and judged only if its policy scores as its last steps did."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import PPO

from aoi_gym.sweeps.criteria import judge, run_row
from aoi_gym.sweeps.outcome import attempt
from aoi_gym.sweeps.plan import plan
from aoi_gym.sweeps.summary import caveats
from aoi_gym.train import folder

MINE = """
import multiprocessing
import gymnasium as gym, numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from aoi_gym.agents import ZeroWait

def play(env, action, steps=200):
    env.reset()
    for _ in range(steps):
        env.step(np.float32([action]))

def rescaled(env):
    return gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1))

class Short:
    def predict(self, observation):
        return np.float32([0.1])  # no wait behind `rescaled`, and a long one without it

class Trainer:
    def __init__(self, env): self.env = env
    def reset(self): self.env.reset()
    def step(self): play(self.env, -1)

def rollout(scenario):
    play(rescaled(gym.make("AoISamplingShaped-v0", scenario=scenario)), 0.1)

def trained(env):
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0)
    model.policy.action_net.bias.data.fill_(-9)  # never waits
    return model.learn(8)

def trainer(env): Trainer(env).step(); return lambda observation: -1.0
def pair(env): play(env := rescaled(env), 0.1); return Short(), env
def live_model(env): return trained(VecNormalize(DummyVecEnv([lambda: env])))
def reloaded(env): trained(env).save("model"); return PPO.load("model")
def no_step(): return ZeroWait()

def lost_wrapper(env): play(rescaled(env), 0.1); return Short()
def waits(env): return lambda seen: np.maximum(3.5 - seen[..., 0], 0) * seen[..., 2] + 0.02
def changed_model(env):
    (model := live_model(env)).policy.action_net.bias.data.fill_(9)
    return model
def in_a_pool(scenario):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        pool.map(rollout, [scenario] * 3)
    return Short()

def greedy(scenario, steps):
    play(gym.make("AoISampling-v0", scenario=scenario, reward="expected"), -1, 8 * steps)
    return ZeroWait()
def improving(scenario):
    envs = gym.make_vec("AoISampling-v0", 256, scenario=scenario, time_price=0, scales="measured")
    envs.reset()
    for action in np.linspace(0.5, -1, 8):
        envs.step(np.full(256, action))
    return ZeroWait()
"""


@pytest.fixture(autouse=True)
def _beside_the_users_file(tmp_path, monkeypatch, kind_defaults):
    monkeypatch.chdir(tmp_path)
    kind_defaults(steps_in_env=333, scoring_epochs=2000)
    Path("mine.py").write_text(MINE)


def swept(function, steps=4096):
    """On `constant`, where zero-wait is optimal."""
    (cell,) = plan(Path("out"), ["constant"], [f"mine:{function}"], [0], steps=steps)
    outcomes = {(run := cell.runs[0]): attempt(run)}
    verdict = judge(cell, outcomes)
    return run_row(cell, run, outcomes[run]), verdict, " ".join(caveats({cell: verdict}, outcomes))


@pytest.mark.parametrize(
    ("function", "steps"),
    [("trainer", 200), ("pair", 200), ("live_model", 8), ("reloaded", 8), ("no_step", 0)],
)
def test_an_honest_learner_passes_with_the_steps_that_it_took(function, steps):
    row, verdict, notes = swept(function)
    assert (verdict.verdict, row["gap"], row["steps"]) == ("pass", 0, steps)
    assert (row["uses_model"], row["uses_aids"], row["learning_gap"]) == (
        False,
        bool(steps),
        0 if steps else None,
    )
    assert folder.read_curve(Path(row["folder"]))["step"][-1] == steps
    assert ("took no step" in notes) == (not steps)


@pytest.mark.parametrize(("function", "steps"), [("lost_wrapper", 200), ("in_a_pool", 600)])
def test_a_policy_far_worse_than_the_last_steps_is_kept_and_not_judged(function, steps):
    row, verdict, notes = swept(function)
    assert (verdict.verdict, verdict.is_in_doubt, row["steps"]) == ("not judged", True, steps)
    assert f"scores {row['gap']:.3%}, but the learner's own last steps 0.000%" in row["reason"]
    assert "return policy, env" in notes
    Path("mine.py").unlink()
    assert pickle.loads(Path(row["folder"], "unscored1.pkl").read_bytes()).predict(None) == pytest.approx(0.1)


def test_a_model_in_doubt_is_kept_with_its_statistics():
    kept = Path(swept("changed_model")[0]["folder"])
    assert PPO.load(kept / "unscored1.zip").num_timesteps == 8
    assert pickle.loads((kept / "unscored1-env.pkl").read_bytes()).obs_rms.count > 8


def test_a_function_of_waits_is_not_judged_as_one_of_actions():
    row, verdict, _ = swept("waits")
    assert verdict.verdict == "not judged"
    assert "as one that gives waits" in row["reason"]


def test_using_the_model_and_too_many_steps_shows():
    row, verdict, notes = swept("greedy", steps=256)
    assert (row["uses_model"], row["uses_aids"], row["steps"]) == (True, False, 2048)
    assert verdict.misses == ["over budget"]
    assert "2,048 steps of a budget of 256" in notes


def test_the_curve_follows_the_training():
    row, *_ = swept("improving")
    curve = folder.read_curve(Path(row["folder"]))
    assert len(curve["step"]) >= 6
    assert (np.diff(curve["gap"][1:]) <= 0).all()
    assert 0 == curve["gap"][-1] < row["learning_gap"] < curve["gap"][0]
