"""`--learners module:function`."""

import json
from pathlib import Path

import pytest

from aoi_gym.cli.main import main
from aoi_gym.sweeps.outcome import attempt, saved_outcome
from aoi_gym.sweeps.plan import plan

MINE = """
import os
import gymnasium as gym
from aoi_gym.agents import Oracle, ZeroWait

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

def forgetful(env):
    pass

def three(env):
    return ZeroWait(), env, {}

def backwards(env):
    return env, ZeroWait()

def by_keyword(**given):
    assert sorted(given) == ["env", "scenario", "seed", "steps"]
    return ZeroWait(given["env"])

def by_position(seed, env, /):
    assert seed == 4
    os.chdir("..")
    return ZeroWait(env)

def cheats(scenario):
    return Oracle(scenario)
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
    Path("mine.py").write_text(MINE)


def only_run(learner):
    return plan(Path("out"), ["default"], [learner], [4], steps=10_000)[0].runs[0]


def test_goes_through_the_suite_and_into_the_report(capsys):
    assert main([*SWEEP, "--learners", "mine:idle", "mine.py:in_plain_envs", "--json"]) == 0
    idle, plain = json.loads(capsys.readouterr().out)["runs"]
    assert idle["gap"] == pytest.approx(0.271054, abs=2 * idle["gap_error"])
    assert (idle["uses_model"], plain["uses_model"], idle["steps"]) == (False, True, 0)
    page = Path("out/report.html").read_text("utf-8")
    assert "<td>mine:idle</td>" in page
    assert "in_plain_envs uses the model" in page
    Path("mine.py").write_text(MINE + "# edited")
    assert "other code (mine changed)" in saved_outcome(only_run("mine:idle")).reason


def test_a_worker_needs_no_copy_of_the_file():
    run = only_run("mine:in_plain_envs")
    Path("mine.py").unlink()
    assert attempt(run).result["gap"] > 0


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        ("no_env", "return policy, env"),
        ("elsewhere", "another scenario"),
        ("quits", "diverged"),
        ("forgetful", "returned nothing"),
        ("three", "(ZeroWait, TimeLimit, dict): it must return"),
        ("backwards", "(TimeLimit, ZeroWait): it must return"),
    ],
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


@pytest.mark.parametrize("function", ["by_keyword", "by_position"])
def test_any_kind_of_parameter_is_given_its_argument(function):
    run = only_run(f"mine:{function}")
    assert attempt(run).result["gap"] == pytest.approx(0.271054, rel=0.02)
    assert (run.folder / "result.json").exists()


def test_the_oracle_is_said_to_use_the_model():
    assert attempt(only_run("mine:cheats")).result["uses_model"]


def test_a_bug_is_located_and_once_mended_does_not_block_the_folder():
    Path("helper.py").write_text("def threshold():\n    return {}['missing']\n")
    Path("mine.py").write_text(
        "import helper\nfrom aoi_gym.agents import Threshold\n"
        "def learn(env): return Threshold(helper.threshold())"
    )
    outcome = attempt(run := only_run("mine:learn"))
    assert outcome.reason == f"KeyError: 'missing' ({Path('helper.py').resolve()}, line 2)"
    assert outcome.has_traceback
    assert "return {}['missing']" in (run.folder / "traceback.txt").read_text()
    Path("helper.py").write_text("def threshold():\n    return 11.7225\n")
    assert saved_outcome(run := only_run("mine:learn")) is None
    assert attempt(run).result["gap"] < 1e-6
    assert not (run.folder / "traceback.txt").exists()


@pytest.mark.parametrize("line", ["1 / 0", "def (", "raise SystemExit(3)", "import absent"])
def test_a_file_that_cannot_be_imported_is_located(line):
    Path("mine.py").write_text(f"import os\n{line}\n")
    with pytest.raises(ImportError, match=r"mine.py, line 2\)"):
        only_run("mine.py:learn")


def test_learners_that_would_share_a_folder_are_refused():
    with pytest.raises(ValueError, match="share a folder"):
        plan(Path("out"), ["default"], ["a/b.py:learn", "a-b.py:learn"], [0])
