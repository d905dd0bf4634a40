import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from aoi_gym.envs.vector import AoISamplingVectorEnv

ID = "AoISampling-v0"
WAIT = np.zeros((8, 1), np.float32)


def test_is_native_and_seeded():
    envs, runs = gym.make_vec(ID, 8), []
    assert isinstance(envs, AoISamplingVectorEnv)
    for seed in (1, 1, 2):
        envs.reset(seed=seed)
        runs.append([envs.step(WAIT)[0].tolist() for _ in range(5)])
    assert runs[0] == runs[1] != runs[2]
    assert len({age for age, _, _ in runs[0][-1]}) == 8


def test_the_step_after_an_episode_only_resets():
    envs = gym.make_vec(ID, 8, scenario="paper", max_episode_steps=3, max_rate=0.1)
    envs.reset(seed=0)
    steps = [envs.step(WAIT) for _ in range(7)]
    assert [step[3].all() for step in steps] == [False, False, True, False, False, False, True]
    observations, rewards, _, _, info = steps[3]
    assert observations[:, 2].all()
    assert not np.any([rewards, info["penalty"], info["duration"], info["cost"], info["_duration"]])
    assert steps[4][4]["_duration"].all()


def test_epochs_end_at_acks_but_not_at_resets():
    envs = gym.make_vec(ID, 8, episode="epoch", loss=0.5)
    envs.reset(seed=0)
    finished = np.zeros(8, bool)
    for _ in range(30):
        observations, _, terminated, _, _ = envs.step(WAIT)
        assert terminated.tolist() == ((observations[:, 2] == 1) & ~finished).tolist()
        finished = terminated


def test_same_step_reset_reports_the_final_observation():
    envs = gym.make_vec(
        ID, 8, scenario="constant", loss=0.999, max_episode_steps=2, autoreset_mode="SameStep"
    )
    assert envs.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    envs.reset(seed=0)
    envs.step(WAIT - 1)
    observations, _, _, truncated, info = envs.step(WAIT - 1)
    assert truncated.all()
    assert (info["final_obs"][0].tolist(), observations[0].tolist()) == ([9, 1, 0], [3, 1, 1])


def test_a_mask_resets_some():
    envs = gym.make_vec(ID, 8, scenario="constant", loss=0.999, autoreset_mode=AutoresetMode.DISABLED)
    envs.reset(seed=0)
    envs.step(WAIT - 1)
    assert envs.reset(options={"reset_mask": np.arange(8) < 2})[0][:, 0].tolist() == [3, 3, 6, 6, 6, 6, 6, 6]


def test_no_step_limit():
    envs = gym.make_vec(ID, 8, max_episode_steps=-1)
    envs.reset(seed=0)
    assert not any(envs.step(WAIT)[3].any() for _ in range(1100))


def test_changing_what_a_step_returned_changes_nothing():
    envs, twin = gym.make_vec(ID, 8), gym.make_vec(ID, 8)
    for each in (envs, twin):
        each.reset(seed=0)
    for _ in range(3):
        *arrays, info = envs.step(WAIT)
        assert arrays[1].tolist() == twin.step(WAIT)[1].tolist()
        for array in (*arrays, *info.values()):
            array[:] = 0


@pytest.mark.parametrize("actions", [np.zeros((7, 1)), np.where(np.arange(8) == 5, np.nan, 0)[:, None]])
def test_bad_actions(actions):
    envs = gym.make_vec(ID, 8)
    envs.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        envs.step(actions)


def test_renders_each_sender():
    envs = gym.make_vec(ID, 2, render_mode="rgb_array")
    envs.reset(seed=0)
    envs.step(WAIT[:2])
    first, second = envs.render()
    assert first.shape == (400, 800, 3)
    assert (first != second).any()
