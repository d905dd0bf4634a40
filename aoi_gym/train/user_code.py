"""A copy of the user's modules, taken when a sweep starts, and imports that are served from it."""

import contextlib
import importlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

# Never the user's, even as a checkout: a second copy of their classes would not be recognised.
_LIBRARIES = {"aoi_gym", "gymnasium", "numpy", "scipy", "torch"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_INSTALLED = (_STANDARD_LIBRARY, sysconfig.get_path("platstdlib"), *site.getsitepackages())


@dataclass(frozen=True)
class SourceFile:
    path: str  # where the sweep found it
    content: bytes


@dataclass(frozen=True)
class UserCode:
    entry: str  # the name of the module that holds the learner
    home: str | None = None  # the folder of a learner that was given as a file
    modules: Mapping[str, SourceFile] = field(default_factory=dict)

    def owns(self, name: str, path: str | None) -> bool:
        """The learner's own package is the user's wherever it lies, and any other unless it is installed."""
        package = name.partition(".")[0]
        if path is None or package in _LIBRARIES:
            return False
        if package == self.entry.partition(".")[0]:
            return True
        is_installed = any(map(Path(path).is_relative_to, _INSTALLED))
        return not is_installed and {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)

    @contextlib.contextmanager
    def importable(self) -> Iterator[None]:
        """Leaves none of the user's modules or folders behind, for another learner to take as its own."""
        search_path, finder = sys.path.copy(), _Finder(self.modules)
        namesakes = {
            name: sys.modules.pop(name)
            for name, file in self.modules.items()
            if name in sys.modules and location_of(sys.modules[name]) != file.path
        }
        loaded = set(sys.modules)
        if self.home is not None:  # first, as for `python file.py`, except that a `json.py` hides nothing
            sys.path[:0] = [_STANDARD_LIBRARY, self.home]
        sys.path.append(str(Path.cwd()))  # as `python -m` does, and an installed command does not
        sys.meta_path.insert(0, finder)
        importlib.invalidate_caches()
        try:
            yield
        finally:
            added = {name: location_of(sys.modules[name]) for name in set(sys.modules) - loaded}
            for name, path in added.items():
                if name in self.modules or self.owns(name, path) or finder.is_above_a_module(name):
                    del sys.modules[name]
            sys.modules.update(namesakes)
            sys.meta_path.remove(finder)
            sys.path[:] = search_path


def location_of(module: object) -> str | None:
    """Its file, or a namespace package's folder. Asks nothing of a module, which may load when asked."""
    if not issubclass(type(module), ModuleType):
        return None
    if (spec := object.__getattribute__(module, "__dict__").get("__spec__")) is None:
        return None
    return spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), None)


class _Finder:
    def __init__(self, modules: Mapping[str, SourceFile]):
        self._modules = modules

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (file := self._modules.get(name)) is not None:
            return importlib.util.spec_from_file_location(name, file.path, loader=_Loader(name, file))
        if self.is_above_a_module(name):  # a folder without `__init__.py`, which a worker may lack
            return PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        return None

    def is_above_a_module(self, name: str) -> bool:
        return any(other.startswith(f"{name}.") for other in self._modules)


class _Loader(SourceFileLoader):
    """Reads neither the file, which may have been edited since, nor its cached bytecode."""

    def __init__(self, name: str, file: SourceFile):
        super().__init__(name, file.path)
        self._content = file.content

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._content, self.path, "exec", dont_inherit=True)

    def get_source(self, fullname: str) -> str:
        return importlib.util.decode_source(self._content)
