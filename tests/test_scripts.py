"""The scripts in `agents/` and `train/` work when copied elsewhere, and import only public names."""

import ast
import importlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = [*ROOT.glob("agents/*.py"), *ROOT.glob("train/*.py")]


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


def test_baselines(tmp_path):
    printed = run_copy("agents/baselines.py", tmp_path).stdout
    assert figure_after("zero-wait", printed) == pytest.approx(27.1, abs=0.2)
    assert figure_after("oracle", printed) == 0 < figure_after("my agent", printed) < 27
