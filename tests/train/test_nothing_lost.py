"""Locks, files that are damaged or not ours, and cells that a spreadsheet would run."""

import csv
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from aoi_gym import load_scenario
from aoi_gym.agents import load
from aoi_gym.cli.main import main
from aoi_gym.sweeps.outcome import saved_outcome
from aoi_gym.sweeps.plan import plan
from aoi_gym.train import folder, train
from tests.train.interrupting import interrupted_at

TRAIN = ["train", "adaptive", "--steps", "256", "--json", "--out"]
SWEEP = [
    "sweep",
    "--learners",
    "adaptive",
    "--seeds",
    "0",
    "--steps",
    "256",
    "--workers",
    "1",
    "--out",
    "out",
]
HOLD = """
import sys, pathlib
from aoi_gym.train.folder import locked
with locked(pathlib.Path("out")):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_live_folder_is_refused_and_a_killed_one_is_free(capsys):
    train("adaptive", out="out", steps=512)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with subprocess.Popen(
        [sys.executable, "-c", HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        for arguments in ([*TRAIN, "out", "--overwrite"], SWEEP):
            assert main(arguments) == 2
            assert "in use by another aoi-gym" in capsys.readouterr().err
        assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
        holder.kill()
    assert train("adaptive", out="out", steps=256, overwrite=True)["trained_steps"] == 256


def without(name):
    return lambda arrays: {key: value for key, value in arrays.items() if name not in key}


@pytest.mark.parametrize(
    "damage",
    [
        without("weight"),
        without("rows"),
        without("learner/env"),
        lambda arrays: arrays | {"run": "another"},
        lambda arrays: arrays | {"version": 1},
        lambda arrays: arrays | {"learner/prices": "{"},
        lambda arrays: arrays | {"learner/network/log_std": np.zeros(5)},
        lambda arrays: arrays | {"learner/network/log_std": np.float32([np.nan])},
        lambda arrays: {"weights": np.ones(3)},
    ],
)
def test_a_damaged_or_foreign_checkpoint_is_one_line_and_is_kept(damage, capsys):
    with interrupted_at(1):
        train("ppo", out="run", steps=512)
    with np.load(path := Path("run/checkpoint.npz")) as arrays:
        damaged = damage(dict(arrays))
    np.savez(path, **damaged)
    assert main(["train", "ppo", "--out", "run", "--resume", "--json"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "checkpoint.npz is damaged" in line
    assert "delete it" in line
    assert path.exists()


def test_flipped_bytes_never_give_a_traceback():
    with interrupted_at(1):
        train("adaptive", out="run", steps=512)
    whole, rng = (path := Path("run/checkpoint.npz")).read_bytes(), np.random.default_rng(0)
    for cut in rng.integers(len(whole) - 40, size=30):
        path.write_bytes(whole[:cut] + bytes(255 - byte for byte in whole[cut:-22]) + whole[-22:])
        with pytest.raises(ValueError, match="damaged"):
            train("adaptive", out="run", steps=512, resume=True)


def test_an_unfinished_run_of_the_first_release_goes_on_from_its_networks(capsys):
    with zipfile.ZipFile(Path(__file__).parents[1] / "release/d6327b3/stored.zip") as archive:
        archive.extractall(members=[name for name in archive.namelist() if name.startswith("unfinished-ppo")])
    with np.load("unfinished-ppo/checkpoint.npz") as arrays:
        rows, weight = arrays["rows"], arrays["stage3/weight1"]
    assert main(["train", "ppo", "--out", "unfinished-ppo", "--resume"]) == 0
    assert "true scales: uses the model" in capsys.readouterr().out
    assert folder.read_curve(Path("unfinished-ppo"))["seconds"][:4].tolist() == rows[:, 1].tolist()
    assert np.abs(load("unfinished-ppo").layers[1].weight - weight).max() < 0.1


def test_a_formula_stays_text():
    Path(name := '=HYPERLINK("x").json').write_text(json.dumps(load_scenario("constant").to_dict()))
    assert main([*SWEEP, "--scenarios", name]) == 0
    with Path("out/results.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert row["scenario"] == f"'{name}"
    folder.write_csv(Path("numbers.csv"), [{"price": -1.5, "name": "-2+3"}])
    assert Path("numbers.csv").read_text() == "price,name\n-1.5,'-2+3\n"


def contents(name):
    return {path: path.read_bytes() for path in Path(name).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "settings",
    ['{"experiment": "x"}', '{"version": 1, "algorithm": "ppo", "seed": 0}', "[]", '{"version": 1, "alg'],
)
def test_another_tools_folder_is_never_overwritten(settings, capsys):
    Path("theirs/tensorboard").mkdir(parents=True)
    for name in ("run.json", "model.zip", "tensorboard/events"):
        Path("theirs", name).write_text(settings)
    before = contents("theirs")
    assert main([*TRAIN, "theirs", "--overwrite"]) == 2
    assert "not a run folder, so it is left alone" in capsys.readouterr().err
    assert main([*TRAIN, "theirs", "--resume"]) == 2
    assert contents("theirs") == before


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("results.csv", "scenario,gap\nlab,3\n"),
        ("results.csv", "scenario,learner,reward,uses_model,gap,my notes\n"),
        ("results.csv", "\0\1\2 binary"),
        ("report.html", "<title>My thesis</title>"),
    ],
)
def test_a_sweep_replaces_no_file_of_the_users(name, text, capsys):
    Path("out").mkdir()
    Path("out", name).write_text(text)
    assert main(SWEEP) == 2
    assert f"{name} is not as a sweep wrote it" in capsys.readouterr().err
    assert contents("out") == {Path("out", name): text.encode()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    train("adaptive", "constant", out=(out := tmp_path_factory.mktemp("finished")), steps=256)
    return out


def with_fields(**fields):
    return lambda text: json.dumps(json.loads(text) | fields)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("result.json", lambda text: '{"version": 1}'),
        ("result.json", with_fields(gap="0.1")),
        ("result.json", with_fields(gap=float("nan"))),
        ("result.json", with_fields(time_price=None)),
        ("result.json", with_fields(seed=1)),
        ("run.json", with_fields(settings=5)),
        ("run.json", with_fields(without="scaling")),
        ("curve.csv", lambda text: text.replace("time_price", "price")),
        ("curve.csv", lambda text: text.splitlines()[0]),
        ("curve.csv", lambda text: text + "1,2"),
        ("curve.csv", lambda text: text.replace(".", ",")),
    ],
)
def test_a_damaged_file_is_one_line_fails_only_its_run_and_can_be_overwritten(name, damage, finished, capsys):
    run = plan(Path("out"), ["constant"], ["adaptive"], [0], steps=256)[0].runs[0]
    path = shutil.copytree(finished, run.folder) / name
    path.write_text(damage(path.read_text()))
    assert f"{name} is damaged" in saved_outcome(run).reason
    assert main([*TRAIN, str(run.folder), "--resume"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"{name} is damaged" in line
    train("adaptive", "constant", out=run.folder, steps=256, overwrite=True)
    assert saved_outcome(run).result


def test_a_curve_that_a_spreadsheet_saved_again_is_read(finished):
    text = (finished / "curve.csv").read_text()
    Path("curve.csv").write_text(text.replace(",", "; ").replace("step", "Step"), "utf-16")
    assert folder.read_curve(Path())["gap"].tolist() == folder.read_curve(finished)["gap"].tolist()
    assert folder.read_curve(Path())["step"][-1] == 256


def test_one_ingredient_needs_no_list():
    with interrupted_at(1):
        train("ppo", out="run", steps=512, without="scaling")
    assert folder.read_json(Path("run/run.json"))["without"] == ["scaling"]


@pytest.mark.parametrize(
    "bad",
    [{"algorithm": "mine:learn"}, {"algorithm": "dqn"}, {"seed": -1}, {"n_envs": 0}, {"tensorboard": True}],
)
def test_overwrite_removes_nothing_until_all_input_is_accepted(bad, tmp_path):
    train("adaptive", out=tmp_path, steps=256)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=r"sweep|unknown|whole number|TensorBoard"):
        train(**{"algorithm": "adaptive", "out": tmp_path, "overwrite": True} | bad)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
