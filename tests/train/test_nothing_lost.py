"""Locks, checkpoints that cannot be used, and cells that a spreadsheet would run."""

import csv
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from aoi_gym import load_scenario
from aoi_gym.agents import load
from aoi_gym.cli.main import main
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
