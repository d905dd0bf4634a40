"""Each folder of the package imports only those above it, and only `problems/` tells its kinds apart."""

import ast
import graphlib
import importlib.util
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "aoi_gym"
LAYERS = [
    {"version", "formatting", "numerics", "text", "seeds", "progress"},
    {"checks"},
    {"specs"},
    {"delays"},
    {"penalties"},
    {"problems"},
    {"traces"},
    {"envs"},
    {"wrappers"},
    {"agents"},
    {"scoring"},
    {"traces.replay", "estimation"},
    {"train"},
    {"sweeps"},
    {"plots"},
    {"cli"},
    {"__main__"},
]
# Released paths and registered ids, which name what is defined further down.
FORWARDERS = {
    "envs/wrappers.py": {"wrappers"},
    "agents/__init__.py": {"scoring", "traces.replay", "estimation"},
    "problems/registry.py": {"envs", "wrappers"},
}
SOURCES = {
    path.relative_to(PACKAGE): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def module_of(path):
    return ".".join(["aoi_gym", *path.with_suffix("").parts]).removesuffix(".__init__")


def layer_of(module):
    """The root is ""."""
    name = f"{module}.".removeprefix("aoi_gym.")
    return "traces.replay" if name.startswith("traces.replay.") else name.partition(".")[0]


def imported_modules(source, path, by_name=True):
    package = ".".join(["aoi_gym", *path.parent.parts])
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif by_name and isinstance(node, ast.Constant) and str(node.value).startswith("aoi_gym."):
            yield from [node.value] * (" " not in node.value)  # for `importlib`


def forbidden_imports(source, path):
    own = layer_of(module_of(path))
    above = LAYERS[: next(index for index, layer in enumerate(LAYERS) if own in layer)]
    reached = {layer_of(name) for name in imported_modules(source, path) if name.split(".")[0] == "aoi_gym"}
    return reached - {own}.union(*above, FORWARDERS.get(path.as_posix(), ()))


def test_imports_run_one_way():
    assert {layer_of(module_of(path)) for path in SOURCES} == set().union(*LAYERS)
    found = {path.as_posix(): forbidden_imports(source, path) for path, source in SOURCES.items()}
    assert {path: names for path, names in found.items() if names} == {}


def test_no_import_cycle_even_inside_functions():
    modules = {module_of(path): path for path in SOURCES}
    graph = {}
    for module, path in modules.items():
        names = imported_modules(SOURCES[path], path, by_name=False)
        graph[module] = {name if name in modules else name.rpartition(".")[0] for name in names}
    assert "aoi_gym.problems.links" in graph["aoi_gym.problems.independent.model"]
    graphlib.TopologicalSorter(graph).prepare()


def test_nothing_outside_problems_asks_for_a_kind():
    asking = re.compile(
        r"is_markov|isinstance\([^)]*\b(Markov\w*|Scenario|Solution)\b|(?<!dtype)(?<!layout)\.kind [=!]="
    )
    outside = {path: source for path, source in SOURCES.items() if path.parts[0] != "problems"}
    assert [path for path, source in outside.items() if asking.search(source)] == []
    assert asking.search("isinstance(scenario, str | MarkovScenario)")


@pytest.mark.parametrize(
    "source",
    [
        "import aoi_gym.cli.main",
        "import aoi_gym",
        "from aoi_gym import solve",
        "from aoi_gym.problems.solving import solve",
        "from ..cli import main",
        "def late():\n    from aoi_gym import cli",
        "importlib.import_module('aoi_gym.cli.main')",
    ],
)
def test_every_way_of_importing_upwards_is_seen(source):
    assert forbidden_imports(source, Path("delays/base.py"))
