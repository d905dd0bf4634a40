import csv
import multiprocessing
import os
import pickle

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import Scenario, Trace, load_scenario, solve, threshold_performance
from aoi_gym.agents import Threshold, evaluate_in_env
from aoi_gym.envs import meter_files
from tests.scenarios import HARD

IDS = ["AoISampling-v0", "AoISamplingShaped-v0", "AoIMarkov-v0", "AoIMarkovShaped-v0"]
STEADY = Scenario(2, 1, penalty="linear")  # a constant wait z gives the average age 2 + (3 + z)/2


def play(env, steps, wait=4.0):
    env.reset(seed=0)
    actions = np.broadcast_to(
        gym.make("AoISampling-v0", scenario=STEADY).unwrapped.action_for(wait), env.action_space.shape
    )
    for _ in range(steps):
        env.step(actions)
    return env


@pytest.mark.parametrize("mode", [None, "vector_entry_point", "sync", "async"])
def test_a_constant_wait_has_its_closed_form(mode):
    options = {"scenario": STEADY, "meter": True}
    env = play(gym.make(IDS[0], **options) if mode is None else gym.make_vec(IDS[0], 2, mode, **options), 300)
    meter = env.unwrapped.meter if mode in (None, "vector_entry_point") else env.get_attr("meter")[1]
    steps = 600 if mode == "vector_entry_point" else 300
    assert (meter.steps, meter.time) == (steps, pytest.approx(7 * steps))
    assert (meter.regret, meter.gap) == pytest.approx((2 * 7 * steps, 2 / 3.5))
    env.close()


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("n_envs", [None, 5])
def test_a_learner_cannot_see_it_and_it_counts_real_steps(name, n_envs):
    runs = []
    for meter in (False, True):
        env = gym.make(name, meter=meter) if n_envs is None else gym.make_vec(name, n_envs, meter=meter)
        env.reset(seed=0)
        actions = np.random.default_rng(0).uniform(-1, 0.3, (400, *env.action_space.shape))
        runs.append([env.step(action) for action in actions])
    np.testing.assert_equal(*runs)
    durations, meter = np.array([step[4]["duration"] for step in runs[1]]), env.unwrapped.meter
    assert (meter.steps, meter.time) == (np.count_nonzero(durations), pytest.approx(durations.sum()))
    assert env.unwrapped.uses_model == ("Shaped" not in name)


@pytest.mark.parametrize(
    ("scenario", "threshold"), [("staircase", 9), ("congestion", 3), (HARD["tight-deadline"], 900)]
)
def test_a_threshold_has_its_exact_gap_with_no_credit_for_sending_too_little(scenario, threshold):
    name, best, exact = (
        IDS[2 * (scenario == "congestion")],
        solve(scenario),
        threshold_performance(scenario, threshold),
    )
    envs = gym.make_vec(name, 200, scenario=scenario, meter=True, max_wait=1000)
    agent, seen = Threshold(threshold, envs), envs.reset(seed=0)[0]
    for _ in range(900):
        seen = envs.step(agent.predict(seen)[0])[0]
    credit = 0.03 * best.sample_price * (load_scenario(scenario).max_rate or 0)
    assert envs.meter.gap == pytest.approx(
        (exact.average_penalty - credit) / best.average_penalty - 1, rel=0.03
    )


def test_scoring_is_not_metered():
    env = play(gym.make(IDS[0], scenario=STEADY, meter=True), 10)
    evaluate_in_env(lambda seen: 0.0, env, steps=200)
    assert env.unwrapped.meter.steps == 10


def play_and_die(folder):
    kept = play(gym.make(IDS[0], scenario=STEADY, meter=folder), 700)  # noqa: F841
    os._exit(0)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_processes_share_a_folder_and_no_step_is_lost_or_counted_twice(method, tmp_path):
    env = play(gym.make(IDS[0], scenario=STEADY, meter=tmp_path), 100)
    pickle.loads(pickle.dumps(env.unwrapped.meter)).write()
    play(env, 50)
    (child := multiprocessing.get_context(method).Process(target=play_and_die, args=(tmp_path,))).start()
    child.join()
    env.close()
    steps, batches = meter_files.read(tmp_path)
    assert steps == 850
    assert 600 < batches["steps"].sum() <= 850
    assert batches["regret"].sum() / batches["time"].sum() == pytest.approx(2)
    last_rows = [list(csv.DictReader(path.read_text().splitlines()))[-1] for path in tmp_path.glob("*.csv")]
    assert {"version": "1", "steps": "150"}.items() <= min(
        last_rows, key=lambda row: int(row["steps"])
    ).items()


def test_refusals(tmp_path):
    (tmp_path / "file").touch()
    log = Trace(np.arange(50.0), np.ones(50), np.ones(50), np.zeros(50, bool))
    for options, message in (
        ({"meter": 3}, "True, False or a folder"),
        ({"meter": tmp_path / "file"}, "is a file"),
        ({"meter": True, "trace": log}, "no exact optimum"),
    ):
        with pytest.raises(ValueError, match=message):
            gym.make(IDS[0], **options)
    assert gym.make(IDS[0], meter=True).unwrapped.meter.gap is None
