"""Programs and files made for release d6327b3 keep working. Never edit these tests to make them pass."""

import contextlib
import json
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3
from gymnasium.envs.registration import EnvSpec

import aoi_gym
from aoi_gym.agents import evaluate, load
from tests.release import probes

RELEASE = Path(__file__).parent / "d6327b3"
PROMISES = json.loads((RELEASE / "promises.json").read_text())
LEARNERS = ["ppo", "sac", "adaptive"]


@pytest.fixture
def stored(tmp_path):
    with zipfile.ZipFile(RELEASE / "stored.zip") as archive:
        archive.extractall(tmp_path)
    with contextlib.chdir(tmp_path):
        yield tmp_path


def printed(command_line):
    return json.loads(probes.output_of(f"{command_line} --json"))


def test_every_call_that_worked_still_binds():
    for path, released in PROMISES["names"].items():
        found = probes.resolve(path)
        if released is None:
            continue
        current = probes.parameters(found)
        for name, was in released.items():
            assert was["position"] in (None, current[name]["position"]), (path, name)
            assert was["default"] in (None, current[name]["default"]), (path, name)
        assert all(current[name]["default"] for name in set(current) - set(released)), path


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_environment_arguments_and_methods(make):
    constant = {"kind": "constant", "value": 1}
    fields = {"forward": constant, "backward": constant, "loss": 0, "penalty": {"kind": "log"}, "max_rate": 1}
    options = {"max_wait": 9, "time_price": 2, "sample_price": 3, "reward": "expected", "episode": "epoch"}
    unused = {"trace": None, "timeout": None, "link": None, "render_mode": None}
    env = make(probes.ID, scenario="paper", **fields, **options, **unused).unwrapped
    env.set_prices(sample_price=4)
    assert (env.scenario, env.max_wait) == (aoi_gym.Scenario(**fields), 9)
    assert (env.time_price, env.sample_price) == (2, 4)
    assert env.wait_for(env.action_for(2.5)) == pytest.approx(2.5)
    assert make(probes.ID, scenario="rate-limited", max_rate=None).unwrapped.scenario.max_rate is None
    with pytest.raises(ValueError, match="scenario"):
        make(probes.ID, senario="paper")


def test_entry_points_that_stored_specs_name():
    assert probes.resolve("aoi_gym.envs.single:AoISamplingEnv")().reset()[0].shape == (3,)
    envs = probes.resolve("aoi_gym.envs.vector:AoISamplingVectorEnv")(2)
    assert probes.resolve("aoi_gym.envs.wrappers:VectorLearningWrapper")(envs).reset()[0].shape == (2, 4)


@pytest.mark.parametrize("command", PROMISES["flags"])
def test_flags(command):
    assert set(PROMISES["flags"][command]) <= set(probes.flags_of(command))


def test_json_keys(tmp_path):
    for line, keys in probes.json_keys(tmp_path).items():
        assert set(PROMISES["json_keys"][line]) <= set(keys), line


@pytest.mark.parametrize("scenario", PROMISES["solutions"])
def test_seeded_trajectories(scenario):
    with np.load(RELEASE / "trajectories.npz") as released:
        for name, rows in probes.trajectories(scenario).items():
            np.testing.assert_allclose(rows, released[f"{scenario}/{name}"], 1e-5, 1e-5, err_msg=name)


def test_scenario_files(stored):
    assert tuple(PROMISES["solutions"]) == aoi_gym.SCENARIOS
    for name, released in PROMISES["solutions"].items():
        scenario = aoi_gym.load_scenario(f"{name}.json")
        assert scenario == aoi_gym.load_scenario(name)
        assert scenario.to_dict() == json.loads(Path(f"{name}.json").read_text())
        solution = aoi_gym.solve(scenario)
        for field in set(released) - {"error_estimate"}:
            assert getattr(solution, field) == pytest.approx(released[field], rel=1e-5)


def test_env_spec_with_a_learning_wrapper(stored):
    env = gym.make(EnvSpec.from_json(Path("spec.json").read_text()))
    np.testing.assert_allclose(probes.trajectory(env, 600, 40), np.load("spec-trajectory.npy"), 1e-5, 1e-5)


@pytest.mark.parametrize("learner", LEARNERS)
def test_finished_run(learner, stored):
    run = f"finished-{learner}"
    result = json.loads(Path(run, "result.json").read_text())
    gap = pytest.approx(result["gap"], abs=2 * result["gap_error"])
    assert printed(f"evaluate {run}")["gap"] == gap
    assert evaluate(load(run)).gap == gap
    assert printed(f"train {learner} --out {run} --resume")["gap"] == result["gap"]
    if learner != "adaptive":
        model = getattr(stable_baselines3, learner.upper()).load(f"{run}/model.zip")
        env = aoi_gym.wrappers.LearningWrapper(gym.make(probes.ID, time_price=0, episode="epoch"))
        score = evaluate(model, env, epochs=20_000)
        assert score.gap == pytest.approx(result["gap"], abs=2 * (score.gap_error + result["gap_error"]))


@pytest.mark.parametrize("learner", LEARNERS)
def test_unfinished_run_finishes(learner, stored):
    run = f"unfinished-{learner}"
    result = printed(f"train {learner} --out {run} --resume")
    assert 2048 <= result["trained_steps"] <= 2560
    assert printed(f"evaluate {run}")["gap"] == pytest.approx(result["gap"])
    assert not Path(run, "checkpoint.npz").exists()


def test_sweep_keeps_its_finished_runs_and_finishes_the_rest(stored):
    before = {path: path.read_bytes() for path in Path("sweep").glob("*/*/seed0/*")}
    columns = Path("sweep/results.csv").read_text().splitlines()[0].split(",")
    runs = printed(probes.SWEEP)["runs"]
    assert [run["status"] for run in runs] == ["finished"] * 4
    assert len(before) >= 8
    assert {path: path.read_bytes() for path in before} == before
    assert set(columns) <= set(Path("sweep/results.csv").read_text().splitlines()[0].split(","))
    assert Path("sweep/report.html").exists()
