"""The battery's environments, oracle, scores and commands, against the event-by-event simulator."""

import json
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from aoi_gym import BATTERY_SCENARIOS, BatteryScenario, solve, threshold_performance
from aoi_gym.agents import AdaptiveThreshold, Oracle, Threshold, evaluate, evaluate_in_env, load
from aoi_gym.cli.main import main
from aoi_gym.train import make_sb3_env
from tests.battery.simulator import LINKS, simulate

ID, SHAPED = "AoIBattery-v0", "AoIBatteryShaped-v0"


def wait_for(age, level):
    """A rule that is no threshold: each unit that is stored starts its wait anew."""
    return 12 / level / (1 + age / 10)


def waits(seen):
    return wait_for(seen[..., 0], seen[..., 3])


@pytest.mark.parametrize("name", BATTERY_SCENARIOS)
def test_the_env_the_meter_and_the_scores_agree_with_the_simulator(name):
    truth, best = simulate(*LINKS[name], wait_for), solve(name).average_penalty
    envs = gym.make_vec(ID, 200, scenario=name, max_episode_steps=-1, meter=True)
    seen, totals = envs.reset(seed=0)[0], np.zeros(3)
    for _ in range(3000):
        seen, *_, info = envs.step(envs.action_for(waits(seen)))
        totals += np.sum([info["penalty"], info["duration"], info["sent"]], axis=1)
        assert seen[:, 3].min() >= 1
    assert 600_000 / totals[2] == pytest.approx(truth.decisions_per_sample, rel=0.01)
    scores = (
        evaluate(waits, name, epochs=80_000),
        evaluate_in_env(lambda seen: envs.action_for(waits(seen)), envs),
    )
    measured = [
        (totals[0] / totals[1], totals[2] / totals[1]),
        (best * (1 + envs.meter.gap), truth.sampling_rate),
    ]
    for penalty, rate in measured + [(score.average_penalty, score.sampling_rate) for score in scores]:
        assert penalty == pytest.approx(truth.average_penalty, abs=4 * truth.penalty_error)
        assert rate == pytest.approx(truth.sampling_rate, rel=0.015)


@pytest.mark.parametrize("name", BATTERY_SCENARIOS)
def test_the_oracle_reaches_the_optimum_in_the_simulator_and_a_threshold_its_exact_gap(name):
    best, oracle = solve(name), Oracle(name)
    truth = simulate(*LINKS[name], lambda age, level: max(best.thresholds[level - 1] - age, 0))
    assert best.average_penalty == pytest.approx(truth.average_penalty, abs=4 * truth.penalty_error)
    levels = np.arange(1, len(best.thresholds) + 1)
    assert oracle.wait([[1, 0.5, 1, level] for level in levels]) + 1 == pytest.approx(best.thresholds)
    assert evaluate_in_env(oracle, gym.make(SHAPED, scenario=name), steps=500).gap < 1e-6
    score, exact = evaluate(Threshold(9), name, epochs=50_000), threshold_performance(name, 9)
    assert score.gap == pytest.approx(
        exact.average_penalty / best.average_penalty - 1, abs=2 * score.gap_error
    )
    assert not score.is_bound


def test_a_stored_unit_ends_the_step_and_a_full_battery_stores_none():
    scenario = BatteryScenario(1e-9, penalty="linear", battery=(2, 1))
    env = gym.make(ID, scenario=scenario, max_wait=1000, time_price=3)
    seen, info = env.reset(seed=0)
    assert (seen[3], info["sent"]) == (1, 0)
    later, reward, *_, info = env.step([1.0])
    assert (later[3], later[2], info["sent"], info["duration"]) == (2, 1, 0, info["wait"])
    assert later[0] == pytest.approx(seen[0] + info["wait"])
    assert reward == pytest.approx((3 - (seen[0] + later[0]) / 2) * info["wait"], rel=1e-5)
    seen, *_, info = env.step([1.0])
    assert (seen[3], info["sent"], info["wait"]) == (1, 1, 1000)


@pytest.mark.parametrize("name", [ID, SHAPED])
def test_gymnasiums_checker_passes_and_episodes_continue(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ID).unwrapped, skip_render_check=True)
    envs = gym.make_vec(name, 4, battery=(3, 0.2), render_mode="rgb_array")
    envs.reset(seed=0)
    for _ in range(50):
        seen, _, terminated, *_ = envs.step(np.zeros(4))
        assert seen in envs.observation_space
        assert not terminated.any()
    assert envs.render()[0].shape == (400, 800, 3)


def test_stable_baselines_is_told_what_was_sent():
    (envs := make_sb3_env("stalls", 50)).reset()
    assert {info["sent"] for info in envs.step(np.ones((50, 1)))[3]} == {0, 1}


def test_the_commands(tmp_path, capsys):
    link = ["--forward", "0", "--backward", "0", "--loss", "0", "--penalty", "linear"]
    assert main(["solve", *link, "--battery", "2,1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["thresholds"] == pytest.approx([1.48, 0.72], abs=0.01)
    flags = ["--scenario", "stalls", "--steps", "150000", "--out", str(tmp_path), "--json"]
    assert main(["train", "ppo", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["gap"] < 0.2  # zero-wait's is 44%
    assert load(tmp_path).columns.names[-1] == "battery"
    assert main(["evaluate", str(tmp_path), "--scenario", "outages"]) == 2


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: gym.make("AoISampling-v0", scenario="harvest"), "use AoIBattery-v0"),
        (lambda: gym.make(ID, scenario="default"), "use AoISampling-v0"),
        (lambda: gym.make(ID, episode="epoch"), "never starts afresh"),
        (lambda: gym.make(ID, max_rate=1), "battery or max_rate"),
        (lambda: gym.make(ID, reward="expected"), "use 'sampled'"),
        (lambda: AdaptiveThreshold("harvest"), "no battery"),
        (lambda: evaluate(Oracle("harvest"), "reserve"), "own scenario"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
