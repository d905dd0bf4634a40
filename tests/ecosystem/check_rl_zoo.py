"""RL Zoo's training command with `normalize: true`, and the model that it saves."""

import pickle
import sys
from unittest import mock

import numpy as np
import pytest
from rl_zoo3.train import train
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from aoi_gym.agents import evaluate, evaluate_in_env
from aoi_gym.train import make_sb3_env
from tests.ecosystem.truth import SCENARIO, assert_true_and_learned

NAME = "AoISamplingShaped-v0"
SETTINGS = f"""
{NAME}:
  policy: MlpPolicy
  normalize: true
  n_timesteps: 16000
  n_envs: 8
  n_steps: 128
  batch_size: 512
  n_epochs: 6
  learning_rate: lin_2e-3
  policy_kwargs: dict(log_std_init=-1.5)
  callback: aoi_gym.train.GapCallback
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zoo")
    (folder / "aoi.yml").write_text(SETTINGS, encoding="utf-8")
    arguments = f"train --algo ppo --env {NAME} --gym-packages aoi_gym --eval-freq -1 --seed 0".split()
    arguments += ["--env-kwargs", f"scenario:'{SCENARIO}'", "--conf-file", str(folder / "aoi.yml")]
    with mock.patch.object(sys, "argv", [*arguments, "--log-folder", str(folder)]):
        train()
    return folder / "ppo" / f"{NAME}_1"


def test_the_model_is_scored_through_its_statistics(run):
    model, path = PPO.load(run / f"{NAME}.zip"), run / NAME / "vecnormalize.pkl"
    statistics = pickle.loads(path.read_bytes()).obs_rms

    def by_hand(observations):
        scaled = np.clip((observations - statistics.mean) / np.sqrt(statistics.var + 1e-8), -10, 10)
        return model.predict(scaled, deterministic=True)[0]

    env = VecNormalize.load(path, make_sb3_env(SCENARIO, 64))
    score = evaluate_in_env(model, env)
    assert_true_and_learned(score, by_hand)
    assert score.gap == pytest.approx(evaluate_in_env(by_hand, make_sb3_env(SCENARIO, 64)).gap, rel=1e-4)
    assert evaluate(model, env).gap == pytest.approx(score.gap, rel=1e-4)
    assert evaluate_in_env(model, make_sb3_env(SCENARIO, 64)).gap != pytest.approx(score.gap, rel=0.01)


def test_the_model_is_refused_without_an_environment(run):
    with pytest.raises(ValueError, match="wrapped just as it was in training"):
        evaluate(PPO.load(run / f"{NAME}.zip"), SCENARIO)
