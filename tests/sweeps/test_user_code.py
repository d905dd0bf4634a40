"""Each learner runs its own modules, as they were when the sweep began, and an edit to one is noticed."""

import shutil
import sys
import types
from pathlib import Path

import pytest

from aoi_gym.sweeps.outcome import attempt, saved_outcome
from aoi_gym.sweeps.plan import plan

OPTIMAL, ZERO_WAIT = pytest.approx(0, abs=1e-9), pytest.approx(0.2795, abs=0.003)  # on `staircase`


def learner(at_top="", inside=""):
    return (
        f"from aoi_gym.agents import Threshold\n{at_top}\ndef learn():\n {inside}\n return Threshold(cfg.T)"
    )


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def runs_of(*learners):
    return [cell.runs[0] for cell in plan(Path("out"), ["staircase"], learners, [7])]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_modules_of_one_name_are_not_mixed_up(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())  # as under `python -m`
    monkeypatch.setitem(sys.modules, "cfg", callers := types.ModuleType("cfg"))
    write({"cfg.py": "T = 99", "A/cfg.py": "T = 5", "B/cfg.py": "T = 0"})
    write(dict.fromkeys(["A/run.py", "B/run.py"], learner("import cfg")))
    search_path = sys.path.copy()
    gaps = [attempt(run).result["gap"] for run in runs_of("A/run.py:learn", "B/run.py:learn")]
    assert gaps == [OPTIMAL, ZERO_WAIT]
    assert (sys.path, sys.modules["cfg"], "run" in sys.modules) == (search_path, callers, False)


UP_ONE = "import sys, pathlib; sys.path.insert(0, str(pathlib.Path(__file__).parents[1]))"


@pytest.mark.parametrize(
    ("name", "files", "edited"),
    [
        ("src/run.py", {"src/run.py": learner("import cfg")}, "src/cfg.py"),
        ("src/json.py", {"src/json.py": learner(inside="import cfg, json; json.dumps")}, "src/cfg.py"),
        ("src/run.py", {"src/run.py": learner("cfg = __import__('c' + 'fg')")}, "src/cfg.py"),
        ("src/a/run.py", {"src/a/run.py": learner(UP_ONE, "import cfg")}, "src/cfg.py"),
        (
            "src.algo",
            {"src/algo.py": learner(inside="from . import cfg"), "src/__init__.py": ""},
            "src/cfg.py",
        ),
        ("src.algo", {"src/algo.py": learner("import src as cfg")}, "src/__init__.py"),
        ("src.a.algo", {"src/a/algo.py": learner(inside="from ..b import cfg")}, "src/b/cfg.py"),
        (
            "src",
            {"src/__init__.py": learner("from .a import cfg"), "src/a.py": "import src.cfg as cfg"},
            "src/cfg.py",
        ),
    ],
)
def test_a_module_travels_with_the_run_and_an_edit_to_it_is_noticed(name, files, edited):
    write(files | {edited: "T = 5"})
    (run,) = runs_of(f"{name}:learn")
    shutil.rmtree("src")  # as on another machine
    assert attempt(run).result["gap"] == OPTIMAL

    write(files | {edited: "T = 5", "src/unused.py": "T = 1"})
    assert saved_outcome(*runs_of(f"{name}:learn")).result["gap"] == OPTIMAL
    write({edited: "T = 0"})  # of the same size and second, which cached bytecode would not notice
    (run,) = runs_of(f"{name}:learn")
    assert "holds a run of other code" in saved_outcome(run).reason
    shutil.rmtree(run.folder)
    assert attempt(run).result["gap"] == ZERO_WAIT


def test_of_installed_packages_only_the_learners_own_counts(monkeypatch):
    write({"site-packages/lab/algo.py": learner("import cfg"), "site-packages/cfg.py": "T = 5"})
    monkeypatch.syspath_prepend(Path("site-packages").resolve())
    (run,) = runs_of("lab.algo:learn")
    del sys.modules["cfg"]
    assert list(run.job.source.modules) == ["lab.algo"]
