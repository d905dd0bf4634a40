"""Find the user's modules that a learner is made of."""

import ast
import dataclasses
import importlib.util
import pkgutil
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from pathlib import Path

from aoi_gym.train.user_code import SourceFile, UserCode, location_of


def entry_of(module_or_file: str) -> UserCode:
    """Enough to import the learner here. It keeps its file's name, unless that is another module's."""
    if (path := Path(module_or_file)).suffix != ".py":
        return UserCode(module_or_file)
    if not path.is_file():
        raise FileNotFoundError(
            f"{path} does not exist: give a learner as module:function or file.py:function"
        )
    path = path.resolve()
    code = UserCode(path.stem, str(path.parent))
    with code.importable():
        spec = _spec_of(path.stem) if path.stem.isidentifier() else None
    is_free = spec is not None and spec.origin == str(path) and path.stem not in sys.modules
    name = path.stem if is_free else f"aoi_gym_learner_{path.stem.replace('.', '_')}"
    return UserCode(name, code.home, {name: SourceFile(str(path), path.read_bytes())})


def with_its_imports(code: UserCode, loaded_before: set[str]) -> UserCode:
    """Call it once the learner has been imported, so that it sees any change that made to `sys.path`.

    What has been loaded shows imports by a computed name, and the sources show those inside functions.
    """
    loaded = {name: location_of(sys.modules[name]) for name in set(sys.modules) - loaded_before}
    # A leading underscore marks the modules that libraries generate as they load.
    waiting = [code.entry, *(name for name in loaded if code.owns(name, loaded[name]) and name[0] != "_")]
    modules, seen = {}, {""}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        path = loaded.get(name) or getattr(_spec_of(name), "origin", None)
        if (file := code.modules.get(name) or _source_file(code, name, path)) is not None:
            modules[name] = file
            waiting += _imported_names(name, file)
    return dataclasses.replace(code, modules=dict(sorted(modules.items())))


def _source_file(code: UserCode, name: str, path: str | None) -> SourceFile | None:
    if path is None or not path.endswith(".py") or not code.owns(name, path) or not Path(path).is_file():
        return None
    return SourceFile(path, Path(path).read_bytes())


def _spec_of(name: str) -> ModuleSpec | None:
    """As `importlib.util.find_spec`, but it runs no package and ignores what is loaded."""
    if package := name.rpartition(".")[0]:
        folders = getattr(_spec_of(package), "submodule_search_locations", None) or ()
        specs = (finder.find_spec(name) for finder in map(pkgutil.get_importer, folders) if finder)
    else:
        specs = (finder.find_spec(name, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, specs), None)


def _imported_names(name: str, file: SourceFile) -> Iterator[str]:
    package = name if Path(file.path).stem == "__init__" else name.rpartition(".")[0]
    try:
        tree = ast.parse(file.content)
    except (SyntaxError, ValueError):  # a run that imports it will say so
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package.split(".")) * bool(package):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
