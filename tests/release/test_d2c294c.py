"""Programs and files made for release d2c294c keep working. Never edit these tests to make them pass."""

import contextlib
import json
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3

import aoi_gym
from aoi_gym.agents import evaluate, load
from tests.release import probes

RELEASE = Path(__file__).parent / "d2c294c"
PROMISES = json.loads((RELEASE / "promises.json").read_text())
with np.load(RELEASE / "trajectories.npz") as archive:
    BEHAVIOURS = dict(archive)


@pytest.fixture
def stored(tmp_path):
    with zipfile.ZipFile(RELEASE / "stored.zip") as archive:
        archive.extractall(tmp_path)
    with contextlib.chdir(tmp_path):
        yield tmp_path


def read(path):
    return json.loads(Path(path).read_text())


def recorded(prefix):
    return [name for name in BEHAVIOURS if name.startswith(prefix)]


def assert_behaves_as_recorded(name, behaviour):
    np.testing.assert_allclose(behaviour, BEHAVIOURS[name], 1e-5, 1e-5, err_msg=name)


def assert_acts_as_recorded(run, promise):
    agent, observations = load(run), np.array(promise["observations"], np.float32)
    np.testing.assert_allclose(agent.wait(observations), promise["waits"], 1e-4, 1e-4)
    np.testing.assert_allclose(agent.predict(observations)[0], promise["actions"], 1e-4, 1e-4)
    assert agent.wait(observations[0]) == pytest.approx(promise["waits"][0], 1e-4, 1e-4)


def assert_same_gap(gap, gap_error, result):
    """The simulation's seeds may change, so the two agree only within their errors."""
    assert gap == pytest.approx(result["gap"], abs=3 * (gap_error + result["gap_error"]))


def assert_went_on_from_its_checkpoint(run, promise):
    """A run that started again would have taken other seconds over the saved stages."""
    progress = probes.progress_of(run)
    np.testing.assert_allclose(progress[: len(promise["saved"])], promise["saved"], 1e-9)
    assert progress[-1][0] == promise["steps"][-1]
    assert Path(run, "result.json").exists()
    assert not Path(run, "checkpoint.npz").exists()


def test_every_call_that_worked_still_binds():
    broken = [path for path, released in PROMISES["names"].items() if not probes.still_binds(path, released)]
    assert not broken


@pytest.mark.parametrize("command", PROMISES["flags"])
def test_flags(command):
    assert set(PROMISES["flags"][command]) <= set(probes.flags_of(command))


def test_json_keys(tmp_path):
    for line, keys in probes.json_keys(tmp_path, PROMISES["json_keys"]).items():
        assert set(PROMISES["json_keys"][line]) <= set(keys), line


@pytest.mark.parametrize("env_id", sorted({name.split("/")[0] for name in recorded("AoI")}))
def test_seeded_trajectories(env_id, stored):
    current = probes.behaviours(env_id)
    for name in recorded(f"{env_id}/"):
        assert_behaves_as_recorded(name, current[name])


@pytest.mark.parametrize("file", recorded("specs/"))
def test_env_spec(file, stored):
    assert_behaves_as_recorded(file, probes.behaviour(probes.from_spec(Path(file))))


@pytest.mark.parametrize("file", recorded("prices/"))
def test_saved_prices(file, stored):
    assert_behaves_as_recorded(file, probes.behaviour(probes.with_saved_prices(Path(file))))


@pytest.mark.parametrize("file", PROMISES["scenarios"])
def test_markov_scenario_file(file, stored):
    promise, scenario = PROMISES["scenarios"][file], aoi_gym.load_scenario(file)
    assert scenario == aoi_gym.MarkovScenario.from_dict(promise["fields"])
    assert scenario.to_dict() == promise["fields"]
    if file.endswith(".json"):
        assert scenario == aoi_gym.load_scenario(Path(file).stem)
    solution = aoi_gym.solve(scenario)
    assert solution.error_estimate >= 0
    for field, value in promise["optimum"].items():  # to the solver's documented accuracy
        assert getattr(solution, field) == pytest.approx(value, 2e-4 if "penalty" in field else 5e-3), field


@pytest.mark.parametrize("name", PROMISES["finished"])
def test_finished_run_is_read(name, stored):
    run, promise = f"finished/{name}", PROMISES["finished"][name]
    result = read(f"{run}/result.json")
    assert_acts_as_recorded(run, promise)
    score = probes.printed(f"evaluate {run}")
    assert set(promise["evaluate_keys"]) <= set(probes.keys_of(score))
    assert_same_gap(score["gap"], score["gap_error"], result)
    again = probes.printed(f"train {result['algorithm']} --out {run} --resume")
    assert set(promise["keys"]) <= set(probes.keys_of(again))
    assert again["gap"] == result["gap"]


@pytest.mark.parametrize("name", [name for name in PROMISES["finished"] if name.startswith(("ppo", "sac"))])
def test_model_scores_without_its_env(name, stored):
    settings = read(f"finished/{name}/run.json")
    model = getattr(stable_baselines3, settings["algorithm"].upper()).load(f"finished/{name}/model.zip")
    problem = aoi_gym.load_scenario(settings["scenario"])
    if settings.get("hide_state"):  # the release refused a bare scenario; the units still come from the stamp
        problem = gym.make("AoIMarkov-v0", scenario=problem, hide_state=True)
    score = evaluate(model, problem, epochs=20_000)
    assert_same_gap(score.gap, score.gap_error, read(f"finished/{name}/result.json"))


@pytest.mark.parametrize("name", PROMISES["unfinished"])
def test_unfinished_run_finishes(name, stored):
    run, promise = f"unfinished/{name}", PROMISES["unfinished"][name]
    assert set(promise["keys"]) <= set(probes.keys_of(probes.printed(promise["command"])))
    assert_went_on_from_its_checkpoint(run, promise)
    load(run)
    if "waits" in promise:  # it had nothing left to learn
        assert_acts_as_recorded(run, promise)


def test_sweep_keeps_its_finished_runs_and_finishes_the_rest(stored):
    promise, rows = PROMISES["sweep"], probes.rows_of("sweep/results.csv")
    finished = [path.parent for path in Path("sweep").glob("*/*/*/result.json")]
    before = {path: path.read_bytes() for run in finished for path in run.iterdir()}
    printed = probes.printed(promise["command"])
    assert set(promise["keys"]) <= set(probes.keys_of(printed))
    assert [run["status"] for run in printed["runs"]] == ["finished"] * 10
    assert len(list(Path("sweep").glob("*/*/seed*"))) == 10  # none began again under another name
    assert {path: path.read_bytes() for path in before} == before
    assert_went_on_from_its_checkpoint(promise["interrupted"], promise)
    now = {row["folder"]: row for row in probes.rows_of("sweep/results.csv")}
    for row in rows:
        assert set(row) <= set(now[row["folder"]])
        assert row["gap"] in ("", now[row["folder"]]["gap"])
    assert Path("sweep/report.html").exists()
