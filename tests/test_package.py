"""What is installed, what is imported, and what is public."""

import importlib
import inspect
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PUBLIC_MODULES = [
    "aoi_gym",
    *(f"aoi_gym.{name}" for name in ("agents", "delays", "penalties", "train", "wrappers")),
]


def python(code, folder):
    result = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout + result.stderr


def test_light_commands_load_neither_torch_nor_matplotlib(tmp_path):
    code = """
import contextlib, sys
import aoi_gym.agents
from aoi_gym.cli.main import main
main(["solve"])
with contextlib.suppress(SystemExit):
    main(["--help"])
print("loaded:", {"torch", "matplotlib", "stable_baselines3", "distributed"} & set(sys.modules))
"""
    assert "loaded: set()" in python(code, tmp_path)


def test_making_an_environment_loads_no_log_reader_and_no_other_kind(tmp_path):
    code = """
import sys, gymnasium
gymnasium.make("aoi_gym:AoISampling-v0").reset()
unwanted = "aoi_gym.traces", "aoi_gym.problems.markov", "scipy.optimize"
print("loaded:", [name for name in sys.modules if name.startswith(unwanted)])
"""
    assert "loaded: []" in python(code, tmp_path)


def test_without_the_train_extra_saved_policies_run_and_train_says_what_to_install(tmp_path):
    code = f"""
import sys
sys.modules.update(torch=None, stable_baselines3=None)
from aoi_gym.cli.main import main
assert main(["evaluate", {str(ROOT / "tests/train/run-format-1")!r}]) == 0
assert main(["train", "ppo"]) == 2
"""
    assert "aoi-gym[train]" in python(code, tmp_path)
    assert not list(tmp_path.iterdir())


def test_wheel_claims_one_name_and_works_beside_a_users_own_modules(tmp_path):
    source = tmp_path / "source"
    for name in ("aoi_gym", "agents", "benchmarks"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    python("from setuptools import build_meta; build_meta.build_wheel('dist')", source)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {"aoi_gym"}
        assert "aoi_gym/py.typed" in wheel.namelist()
        wheel.extractall(user := tmp_path / "user")
    for name in ("train.py", "agents.py"):
        (user / name).write_text("raise SystemExit('imported a module of the user')")
    where = "import aoi_gym.agents, aoi_gym.train, aoi_gym.cli.main; print(aoi_gym.train.__file__)"
    assert str(user / "aoi_gym" / "train") in python(where, user)
    assert str(source / "aoi_gym" / "train") in python(where, source)


def test_the_package_holds_nothing_from_beside_it():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("aoi_gym.docs")


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_every_public_name_exists_and_is_documented(module):
    page = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    for name in (imported := importlib.import_module(module)).__all__:
        assert hasattr(imported, name)
        assert f"{module}.{name}" in page or inspect.ismodule(getattr(imported, name)), name
