"""`--learners module:function`."""

import json
import sys
from pathlib import Path

import pytest

from aoi_gym.cli.main import main
from aoi_gym.sweeps.outcome import attempt, saved_outcome
from aoi_gym.sweeps.plan import plan

MINE = """
import gymnasium as gym

def idle(env, seed, steps):
    assert (seed, steps, env.spec.id) == (4, 10_000 - 2048, "AoISamplingShaped-v0")
    return lambda observations: -1.0

def in_plain_envs(scenario):
    return (lambda observations: -observations[:, 2]), gym.make_vec("AoISampling-v0", 500, scenario=scenario)

def no_env(scenario):
    return lambda observation: 0.0

def elsewhere():
    return (lambda observation: 0.0), gym.make("AoISampling-v0", scenario="paper")

def quits(env):
    raise SystemExit("diverged")

def needy(env, rate):
    pass
"""
SWEEP = [
    "sweep",
    "--scenarios",
    "default",
    "--seeds",
    "4",
    "--steps",
    "10000",
    "--workers",
    "1",
    "--out",
    "out",
]


@pytest.fixture(autouse=True)
def _beside_the_users_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("mine.py").write_text(MINE)


def only_run(learner):
    return plan(Path("out"), ["default"], [learner], [4], steps=10_000)[0].runs[0]


def test_goes_through_the_suite_and_into_the_report(capsys):
    assert main([*SWEEP, "--learners", "mine:idle", "mine.py:in_plain_envs", "--json"]) == 0
    idle, plain = json.loads(capsys.readouterr().out)["runs"]
    assert idle["gap"] == pytest.approx(0.271054, abs=2 * idle["gap_error"])
    assert (idle["uses_model"], plain["uses_model"], idle["steps"]) == (False, True, None)
    page = Path("out/report.html").read_text("utf-8")
    assert "<td>mine:idle</td>" in page
    assert "in_plain_envs uses the model" in page
    Path("mine.py").write_text(MINE + "# edited")
    assert "another source" in saved_outcome(only_run("mine:idle")).reason


def test_a_worker_needs_no_copy_of_the_file():
    run = only_run("mine:in_plain_envs")
    Path("mine.py").unlink()
    assert attempt(run).result["gap"] > 0


@pytest.mark.parametrize(
    ("function", "reason"),
    [("no_env", "(policy, env)"), ("elsewhere", "another scenario"), ("quits", "diverged")],
)
def test_a_run_that_cannot_be_scored_fails(function, reason):
    assert reason in attempt(only_run(f"mine:{function}")).reason


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        ("mine:idel", "did you mean 'idle'"),
        ("absent:learn", "cannot import"),
        ("absent.py:learn", "does not exist"),
        ("mine:needy", "needs 'rate'"),
    ],
)
def test_a_bad_name_is_one_line(learner, message, capsys):
    assert main([*SWEEP, "--learners", learner]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("out").exists()
