"""The scripts in `agents/` and `train/` work when copied elsewhere, and import only public names."""

import ast
import importlib
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from aoi_gym.train.settings import base_settings

ROOT = Path(__file__).parents[1]
SCRIPTS = [*ROOT.glob("agents/*.py"), *ROOT.glob("train/*.py")]
TRAINERS = sorted(path.stem for path in ROOT.glob("train/*.py"))


def run_copy(script, folder, *arguments):
    command = [sys.executable, shutil.copy(ROOT / script, folder), *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def figure_after(label, printed):
    return float(re.search(rf"{label}\D*([\d.]+)", printed)[1])


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_imports_only_public_names(script):
    used = []
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("aoi_gym"):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "aoi_gym":
            used.append(("aoi_gym", node.attr))
    assert used
    assert [name for module, name in used if name not in importlib.import_module(module).__all__] == []


def test_oracle(tmp_path):
    printed = run_copy("agents/oracle.py", tmp_path, "--scenario", "staircase", "--steps", "20000").stdout
    assert figure_after("20,000 steps", printed) == pytest.approx(0.8992663, rel=0.1)
    assert figure_after("gap", printed) == 0


def test_the_oracles_coin_is_independent_of_the_link(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["oracle.py", "--scenario", "staircase", "--steps", "1"])
    names = runpy.run_path(str(ROOT / "agents/oracle.py"))
    coin, link = (
        np.random.default_rng(rng.bit_generator.seed_seq).random(100)
        for rng in (names["rng"], names["env"].np_random)
    )
    assert set(coin).isdisjoint(link)


def test_baselines(tmp_path):
    printed = run_copy("agents/baselines.py", tmp_path).stdout
    assert figure_after("zero-wait", printed) == pytest.approx(27.1, abs=0.2)
    assert figure_after("oracle", printed) == 0 < figure_after("my agent", printed) < 27


def test_the_agents_work_on_a_markov_link(tmp_path):
    printed = run_copy("agents/oracle.py", tmp_path, "--scenario", "congestion", "--steps", "500").stdout
    assert figure_after("gap", printed) < 0.01
    printed = run_copy("agents/baselines.py", tmp_path, "--scenario", "congestion").stdout
    assert figure_after("zero-wait", printed) == pytest.approx(86.1, abs=1)


@pytest.mark.parametrize("script", ["ppo", "ppo_torch"])
def test_ppo_learns(script, tmp_path):
    finished = run_copy(f"train/{script}.py", tmp_path, "--steps", "60000", "--max-gap", "0.03")
    assert finished.returncode == 0, finished.stderr
    assert 0 < figure_after("gap to the optimum", finished.stdout) < 3


def test_sac_learns(tmp_path):
    """A fifth of its budget takes it well below zero-wait's 27%. `.ci/slow` runs all of it."""
    finished = run_copy("train/sac.py", tmp_path, "--steps", "40000", "--max-gap", "0.1")
    assert finished.returncode == 0, finished.stderr
    assert 0 < figure_after("gap to the optimum", finished.stdout) < 10


@pytest.mark.parametrize(("script", "scenario"), [("sac", "default"), ("ppo_torch", "congestion")])
def test_a_run_that_has_not_converged_exits_with_1(script, scenario, tmp_path):
    finished = run_copy(f"train/{script}.py", tmp_path, "--steps", "512", "--scenario", scenario)
    assert (finished.returncode, finished.stderr) == (1, "not converged: the gap is too large\n")


def test_the_ppo_script_has_the_commands_settings():
    source, settings = (ROOT / "train/ppo.py").read_text(encoding="utf-8"), base_settings("ppo")
    flags = re.findall(r'"--([a-z-]+)".*?default=(\[.*?]|[^,]+),', source)
    defaults = {flag.replace("-", "_"): ast.literal_eval(value) for flag, value in flags}
    assert {name: defaults.get(name) for name in settings} == settings | {
        "net_arch": list(settings["net_arch"])
    }
