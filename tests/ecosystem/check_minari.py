"""Minari records a data set in a local folder, and a policy is cloned from it."""

import gymnasium as gym
import minari
import numpy as np
import pytest

from aoi_gym.agents import Threshold, evaluate, evaluate_in_env
from tests.ecosystem.truth import IDS, PLAIN, SCENARIO

pytestmark = pytest.mark.filterwarnings("ignore:.*is set to None")  # Minari asks for an author and a link


@pytest.fixture(autouse=True)
def local_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))


def record(env, act, episodes):
    """The data set as it loads again, and the infos of the steps as they were played."""
    collector, infos = minari.DataCollector(env, record_infos=True), []
    for seed in range(episodes):
        (observation, _), is_over = collector.reset(seed=seed), False
        while not is_over:
            observation, _, terminated, truncated, info = collector.step(act(observation))
            infos.append(info)
            is_over = terminated or truncated
    collector.create_dataset("aoi/check-v0")
    return minari.load_dataset("aoi/check-v0"), infos


@pytest.mark.parametrize("name", IDS)
def test_infos_are_stored_and_the_environment_is_recovered(name):
    env = gym.make(f"aoi_gym:{name}", max_episode_steps=20, max_rate=0.05)
    dataset, infos = record(env, lambda _: np.float32([0.1]), episodes=3)
    for key in ("penalty", "duration", "wait", "cost"):
        stored = np.concatenate([episode.infos[key][1:] for episode in dataset])  # the first is the reset's
        assert stored.tolist() == [info[key] for info in infos]
    recovered, first = dataset.recover_environment(), dataset[0]
    observations = [recovered.reset(seed=0)[0], *(recovered.step(action)[0] for action in first.actions)]
    assert np.array_equal(observations, first.observations)


def test_a_cloned_policy_scores_as_the_one_recorded():
    env = gym.make(PLAIN, scenario=SCENARIO, max_episode_steps=200)
    teacher = Threshold(7.0, env)
    dataset, _ = record(env, lambda observation: teacher.predict(observation)[0], episodes=3)
    table = {
        tuple(observation): action
        for episode in dataset
        for observation, action in zip(episode.observations[:-1], episode.actions, strict=True)
    }
    no_wait = env.unwrapped.action_for(0.0)
    score = evaluate_in_env(lambda seen: table.get(tuple(seen), no_wait), dataset.recover_environment())
    expected = evaluate(teacher, SCENARIO).gap
    assert expected > 0.01
    assert score.gap == pytest.approx(expected, rel=0.05)
