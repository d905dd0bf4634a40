"""Each folder of the package imports only those above it."""

import ast
import importlib.util
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "aoi_gym"
LAYERS = [
    {"version", "lazy", "formatting"},
    {"model"},
    {"traces"},
    {"solver"},
    {"envs"},
    {"wrappers"},
    {"agents"},
    {"replay", "estimation"},
    {"train"},
    {"sweeps"},
    {"plots"},
    {"cli"},
]
# Released paths of names that are defined further down.
FORWARDERS = {"envs/wrappers.py": {"wrappers"}, "agents/__init__.py": {"replay", "estimation"}}


def imported_modules(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and str(node.value).startswith("aoi_gym."):
            yield from [node.value] * (" " not in node.value)  # for `importlib`


def forbidden_imports(source, path):
    """The top-level names under `aoi_gym` that a file at `path` imports but may not; "" is the root."""
    folder = path.parts[0]
    above = LAYERS[: next(index for index, layer in enumerate(LAYERS) if folder in layer)]
    modules = imported_modules(source, ".".join(["aoi_gym", *path.parent.parts]))
    reached = {f"{module}.".split(".")[1] for module in modules if module.split(".")[0] == "aoi_gym"}
    return reached - {folder}.union(*above, FORWARDERS.get(path.as_posix(), ()))


def test_imports_run_one_way():
    paths = [path.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/*.py")]
    assert {path.parts[0] for path in paths} == set().union(*LAYERS[1:])
    found = {path: forbidden_imports((PACKAGE / path).read_text(encoding="utf-8"), path) for path in paths}
    assert {path.as_posix(): names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "import aoi_gym.cli.main",
        "import aoi_gym",
        "from aoi_gym import solve",
        "from aoi_gym.problems.independent.solver.threshold import solve",
        "from ..cli import main",
        "def late():\n    from aoi_gym import cli",
        "importlib.import_module('aoi_gym.cli.main')",
    ],
)
def test_every_way_of_importing_upwards_is_seen(source):
    assert forbidden_imports(source, Path("model/delay.py"))
