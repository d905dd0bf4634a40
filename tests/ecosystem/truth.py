"""What a score is checked against: the same policy's average penalty, simply added up."""

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym.agents import ZeroWait, evaluate

IDS = ["AoISampling-v0", "AoISamplingShaped-v0", "AoIMarkov-v0", "AoIMarkovShaped-v0"]
PLAIN, SHAPED = "aoi_gym:AoISampling-v0", "aoi_gym:AoISamplingShaped-v0"
SCENARIO = "staircase"  # its delays are bounded, so a plain average settles quickly


def many_envs():
    return gym.make_vec(SHAPED, 1000, scenario=SCENARIO, autoreset_mode="SameStep")


def simulated_penalty(act):
    """`act` maps a batch of observations to actions."""
    envs = many_envs()
    observations, _ = envs.reset(seed=1)
    penalty = duration = 0.0
    for _ in range(400):
        observations, *_, info = envs.step(np.asarray(act(observations)))
        penalty, duration = penalty + info["penalty"].sum(), duration + info["duration"].sum()
    return penalty / duration


def assert_true_and_learned(score, act):
    """An untrained network is further from the optimum than zero-wait is, so half that gap shows learning."""
    print(score)
    assert score.average_penalty == pytest.approx(simulated_penalty(act), rel=0.015)
    assert 0 < score.gap < evaluate(ZeroWait(SCENARIO), SCENARIO, epochs=5000).gap / 2
