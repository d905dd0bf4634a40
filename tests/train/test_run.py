"""The run folder: what it holds, and that nothing in it is lost."""

import json
import math
import shutil
import warnings
from pathlib import Path
from unittest import mock

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3

from aoi_gym import load_scenario
from aoi_gym.agents import evaluate, load
from aoi_gym.cli.main import main
from aoi_gym.train import folder, train
from tests.scenarios import LIGHT
from tests.train.interrupting import interrupted_at

OBSERVATIONS = np.array([[0.5, 0.2, 1], [4, 1, 1], [30, 2, 0]])


@pytest.mark.parametrize(
    ("algorithm", "scenario", "stage"),
    [
        ("ppo", "rate-limited", 7),
        ("sac", "rate-limited", 29),
        ("adaptive", "rate-limited", 4),
        ("ppo", "outages", 7),
    ],
)
def test_a_resumed_run_equals_an_unbroken_one(algorithm, scenario, stage, tmp_path, kind_defaults):
    kind_defaults(scoring_steps=5000)

    def run(name, seed=3, **options):
        result = train(algorithm, scenario, out=tmp_path / name, steps=2560, seed=seed, **options)
        return {**result, "seconds": 0}, (tmp_path / name / "policy.npz").read_bytes()

    with interrupted_at(stage):
        run("broken")
    assert {path.name for path in (tmp_path / "broken").iterdir()} == {"run.json", "checkpoint.npz", ".lock"}
    with pytest.raises(ValueError, match=r"seed: 3 there, 4 now"):
        run("broken", seed=4, resume=True)
    assert run("broken", resume=True) == run("whole") != run("other", seed=4)
    assert not (tmp_path / "broken" / "checkpoint.npz").exists()


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_folder_holds_one_policy_in_two_forms(algorithm, tmp_path):
    result = train(algorithm, "rate-limited", out=tmp_path, steps=2100, tensorboard=True)
    settings = json.loads((tmp_path / "run.json").read_text())
    assert load_scenario(settings["scenario"]) == load_scenario("rate-limited")
    assert settings["versions"]["stable-baselines3"] == stable_baselines3.__version__
    assert folder.read_curve(tmp_path)["step"][-1] == result["trained_steps"] == 2048
    model = getattr(stable_baselines3, algorithm.upper()).load(tmp_path / "model.zip")
    for scenario in ("rate-limited", "heavy-forward"):
        from_model, from_arrays = (evaluate(agent, scenario, epochs=500) for agent in (model, load(tmp_path)))
        assert from_model.gap == pytest.approx(from_arrays.gap, rel=1e-4)
    for agent in (model, load(tmp_path)):
        with pytest.warns(UserWarning, match="made for another scenario"):
            evaluate(agent, epochs=10)
    plain, agent = gym.make("AoISampling-v0", scenario="rate-limited").unwrapped, load(tmp_path)
    assert plain.wait_for(agent.predict(OBSERVATIONS)[0]) == pytest.approx(agent.wait(OBSERVATIONS), rel=1e-5)
    assert b"price/time" in next((tmp_path / "tensorboard").iterdir()).read_bytes()


def test_settings_are_used_recorded_and_kept_on_resuming(tmp_path, capsys):
    with interrupted_at(2):
        train("ppo", out=tmp_path, steps=1024, n_envs=16, n_steps=4, net_arch=[8], gamma=0.9)
    with pytest.raises(ValueError, match=r"gamma: 0\.9 there, 1\.0 now"):
        train("ppo", out=tmp_path, steps=1024, n_envs=16, n_steps=4, net_arch=[8], resume=True)
    assert main(["train", "ppo", "--out", str(tmp_path), "--resume", "--json"]) == 0
    model, saved = stable_baselines3.PPO.load(tmp_path / "model.zip"), folder.read_json(tmp_path / "run.json")
    assert (model.n_envs, model.n_steps, model.gamma) == (16, 4, 0.9)
    with warnings.catch_warnings(action="error"):  # its scenario is the default one
        assert evaluate(model, epochs=10).steps == evaluate(load(tmp_path), epochs=10).steps
    assert (saved["settings"]["net_arch"], load(tmp_path).layers[0].weight.shape) == ([8], (8, 3))


@pytest.mark.parametrize("hidden", [[], ["--hide-state"]])
def test_a_saved_policy_names_its_kind_and_its_columns(hidden, tmp_path, capsys, kind_defaults):
    kind_defaults(scoring_steps=5000)
    assert (
        main(["train", "sac", "--scenario", "handover", "--steps", "256", "--out", str(tmp_path), *hidden])
        == 0
    )
    assert ("only a bound" in capsys.readouterr().out) == bool(hidden)
    with np.load(tmp_path / "policy.npz") as arrays:
        assert (arrays["version"], arrays["kind"]) == (3, "markov")
        assert arrays["columns"][-1] == ("round_trip" if hidden else "state_2_of_3")
    assert main(["evaluate", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["gap"] == folder.read_json(tmp_path / "result.json")["gap"]
    assert main(["evaluate", str(tmp_path), "--scenario", "default"]) == 2
    assert evaluate(stable_baselines3.SAC.load(tmp_path / "model.zip"), "handover").is_bound == bool(hidden)


def test_the_empirical_baseline_solves_its_own_draws(tmp_path):
    result = train("empirical", LIGHT, out=tmp_path, steps=20_000)
    assert result["trained_steps"] + result["trial_steps"] <= 20_000
    assert 0 < result["gap"] < 1e-3
    assert result["time_price"] != result["optimum"]["average_penalty"]


def test_an_existing_folder_is_never_overwritten_unasked(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    for options in ({}, {"overwrite": True}):
        with pytest.raises(FileExistsError):
            train("adaptive", out=tmp_path, steps=256, **options)
    out = tmp_path / "run"
    train("adaptive", out=out, steps=256)
    notes = notes.rename(out / notes.name)
    before = (out / "result.json").read_bytes()
    with pytest.raises(FileExistsError, match="--overwrite"):
        train("adaptive", out=out, steps=512)
    with pytest.raises(ValueError, match="steps"):
        train("adaptive", out=out, steps=-1, overwrite=True)
    assert (out / "result.json").read_bytes() == before
    assert train("adaptive", out=out, steps=512, overwrite=True)["trained_steps"] == 512
    assert notes.read_text() == "mine"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    folder.write_atomically(path := tmp_path / "checkpoint.npz", b"old")
    with mock.patch("os.fsync", side_effect=OSError("disk full")), pytest.raises(OSError, match="disk full"):
        folder.write_atomically(path, b"new")
    assert path.read_bytes() == b"old"


def test_a_scenario_with_a_callable_trains_and_is_told_apart(tmp_path):
    assert train("adaptive", LIGHT.replace(penalty=math.sqrt), out=tmp_path, steps=20_000)["gap"] < 0.005
    with pytest.raises(ValueError, match="another scenario"):
        train("adaptive", LIGHT.replace(penalty=math.log1p), out=tmp_path, steps=20_000, resume=True)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda arrays: arrays | {"version": 4}, "newer aoi-gym"),
        (lambda arrays: arrays | {"bias0": arrays["bias0"] * np.nan}, "NaN"),
        (lambda arrays: arrays | {"weight1": np.ones((2, 2))}, "not a whole policy"),
        (lambda arrays: arrays | {"bias0": np.array([print], dtype=object)}, "damaged"),
    ],
)
def test_a_damaged_policy_is_refused(damage, message, tmp_path):
    with np.load(STORED_RUN / "policy.npz") as arrays:
        np.savez(tmp_path / "policy.npz", **damage(dict(arrays)))
    with pytest.raises(ValueError, match=message):
        load(tmp_path)


STORED_RUN = Path(__file__).parent / "run-format-1"


def test_a_stored_run_of_format_1_still_opens(tmp_path, capsys):
    stored = json.loads((STORED_RUN / "result.json").read_text())
    assert main(["evaluate", str(shutil.copytree(STORED_RUN, tmp_path / "run")), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["gap"] == pytest.approx(stored["gap"], abs=2 * stored["gap_error"])
    assert folder.read_curve(STORED_RUN)["step"][-1] == stored["trained_steps"]
