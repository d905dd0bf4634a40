"""The ids that came after the first release; `tests/release` holds `AoISampling-v0` to its trajectories."""

import gymnasium as gym
import numpy as np
import pytest

import aoi_gym  # noqa: F401


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("AoIMarkov-v0", [3134.223, -14391.91, 10464.53, -41595.93]),
        ("AoIMarkovShaped-v0", [-370.8253, -36.52815, -1405.525, -135.8165]),
        ("AoISamplingShaped-v0", [142.8401, -445.3669, 557.3429, -719.1426]),
    ],
)
def test_seeded_trajectories_never_change(name, expected):
    """A registered id is a promise: to change what it does, add another."""
    sums = []
    for env in (
        gym.make(name, time_price=9, sample_price=60),
        gym.make_vec(name, 4, time_price=9, sample_price=60),
    ):
        env.reset(seed=0)
        actions = np.random.default_rng(0).uniform(-1, 0.5, (300, *env.action_space.shape))
        steps = [env.step(action) for action in actions]
        sums += [float(np.sum([step[part] for step in steps], dtype=float)) for part in (0, 1)]
    assert sums == pytest.approx(expected, rel=1e-5)


def test_the_shaped_reward_under_a_heavy_tail_never_changes():
    """Long enough for the fitted tail to set the price."""
    envs = gym.make_vec("AoISamplingShaped-v0", 500, scenario="heavy-forward")
    envs.reset(seed=0)
    rewards = [envs.step(action)[1] for action in np.random.default_rng(0).uniform(-1, 0.5, (60, 500, 1))]
    assert [np.sum(rewards), envs.unwrapped.time_price] == pytest.approx([1092.333, 1342.343], rel=1e-5)
