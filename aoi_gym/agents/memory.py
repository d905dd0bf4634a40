"""Tell whether calling a user's policy changes it. Only one that it does not change can take any batch."""

import contextlib
import hashlib
import io
import random
import sys
from collections.abc import Iterable, Iterator
from types import ModuleType

import cloudpickle
import numpy as np

from aoi_gym.envs.layers import is_env, is_sb3_model
from aoi_gym.problems.optimum import Optimum

_LIBRARIES = ("aoi_gym", "gymnasium", "numpy", "sb3_contrib", "stable_baselines3", "torch", "builtins")
_NOT_MEMORY = (np.random.Generator, np.random.RandomState, random.Random, Optimum)


class _Snapshot(cloudpickle.Pickler):
    def persistent_id(self, part: object) -> str | None:
        # A Stable-Baselines3 model is handed its memory, and may hold a large buffer or an open log.
        return "left out" if isinstance(part, _NOT_MEMORY) or is_env(part) or is_sb3_model(part) else None


def is_library_code(thing: object) -> bool:
    """Of an object's class, or of a function."""
    return _module_name(thing).partition(".")[0] in _LIBRARIES


def snapshot(*things: object) -> object:
    """Equal while nothing that they hold changes, closures and globals too. If unsure, never equal."""
    try:
        with by_value(_module_name(thing) for thing in things if not is_library_code(thing)):
            _Snapshot(pickled := io.BytesIO()).dump(things)
    except Exception:  # not everything can be pickled
        return object()
    return hashlib.sha256(pickled.getvalue()).digest()


def _module_name(thing: object) -> str:
    owner = getattr(thing, "__self__", getattr(thing, "func", thing))  # of a method, or in a partial
    return getattr(owner, "__module__", None) or "builtins"


@contextlib.contextmanager
def by_value(module_names: Iterable[str]) -> Iterator[None]:
    """A function or class that can be imported is otherwise pickled as its name, without its globals."""
    names = set(module_names) - cloudpickle.list_registry_pickle_by_value()
    modules = [module for name in names if isinstance(module := sys.modules.get(name), ModuleType)]
    with contextlib.ExitStack() as stack:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
