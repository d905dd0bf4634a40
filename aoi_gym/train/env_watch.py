"""Notice what a user's learner wraps and steps, to know whether its policy is for a given environment."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import cast
from unittest import mock

import gymnasium as gym
from gymnasium.vector import AsyncVectorEnv, VectorWrapper

from aoi_gym.agents.views import View, view_of
from aoi_gym.envs.layers import AnyEnv, is_env, layers
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.wrappers.order import is_transparent

_SB3_ENVS = "stable_baselines3.common.vec_env.base_vec_env"


class EnvWatch:
    """Looking afterwards would not do: the wrappers of a model that was saved and reloaded are gone."""

    def __init__(self) -> None:
        self.has_stepped = False
        self.last_wrapper: object | None = None  # the outermost of the user's that was stepped
        self._wrappers: set[type] = set()  # all that may change observations or actions
        self._views: set[View] = set()  # of the environments that were stepped behind no such wrapper
        self._stacks: set[tuple[int, tuple[CodeType, ...]]] = set()
        self._is_sb3_watched = False

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        bases: list[type] = [gym.Wrapper, VectorWrapper, AsyncVectorEnv]
        self._is_sb3_watched = _SB3_ENVS in sys.modules
        if self._is_sb3_watched:
            bases.append(sys.modules[_SB3_ENVS].VecEnv)
        with contextlib.ExitStack() as stack:
            for base in bases:
                stack.enter_context(_announced(base, "__init__", self._note_wrapper))
            for plain in (AoISamplingEnv, AoISamplingVectorEnv):
                stack.enter_context(_announced(plain, "step", self._note_step))
            yield

    def doubt_about(self, env: AnyEnv) -> str | None:
        """What the learner did that may make its policy one for another environment than `env`."""
        if others := self._wrappers - {type(layer) for layer in layers(env)}:
            return f"used {', '.join(sorted({kind.__name__ for kind in others}))}"
        if (view := view_of(env)) is not None and self._views - {view}:
            return "stepped an environment with other observations or actions"
        if not self.has_stepped and not self._is_sb3_watched and _SB3_ENVS in sys.modules:
            # Loaded too late to be watched, and its environments may have been in other processes.
            return None if view is None else "may have used Stable-Baselines3's wrappers"
        return None

    def _note_wrapper(self, layer: object) -> None:
        if _is_foreign(layer):
            self._wrappers.add(type(layer))

    def _note_step(self, task: object) -> None:
        """The calls that led here show every wrapper, whatever library's class it is, or none's."""
        frames, frame = list[FrameType](), inspect.currentframe()
        while frame := frame and frame.f_back:
            if frame.f_code.co_name.lstrip("_").startswith("step"):
                frames.append(frame)
        if (stack := (id(task), tuple(each.f_code for each in frames))) in self._stacks:
            return
        self._stacks.add(stack)
        self.has_stepped = True
        callers = [task, *filter(_acts_as_env, (each.f_locals.get("self") for each in frames))]
        if foreign := [caller for caller in callers if _is_foreign(caller)]:
            self._wrappers.update(map(type, foreign))
            self.last_wrapper = foreign[-1]
        elif view := view_of(cast(AnyEnv, next(filter(is_env, reversed(callers))))):
            self._views.add(view)


def _acts_as_env(candidate: object) -> bool:
    return hasattr(type(candidate), "step") and hasattr(type(candidate), "reset")


def _is_foreign(layer: object) -> bool:
    return not is_transparent(layer) and type(layer).__module__.partition(".")[0] != "aoi_gym"


def _announced(
    kind: type, name: str, listener: Callable[[object], None]
) -> contextlib.AbstractContextManager[object]:
    """While it lasts, each call of the method first tells `listener` whose it is."""
    method = getattr(kind, name)

    @functools.wraps(method)
    def announcing(instance: object, /, *args: object, **kwargs: object) -> object:
        listener(instance)
        return method(instance, *args, **kwargs)

    return mock.patch.object(kind, name, announcing)
