"""Reach the plain environments beneath any stack of Gymnasium's or Stable-Baselines3's wrappers."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium as gym
from gymnasium.vector import SyncVectorEnv, VectorEnv, VectorWrapper

from aoi_gym.envs.task import Task

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

AnyEnv: TypeAlias = "gym.Env | VectorEnv | VecEnv"


def is_env(candidate: object) -> bool:
    return isinstance(candidate, gym.Env | VectorEnv) or is_sb3_env(candidate)


def is_sb3_env(candidate: object) -> bool:
    return hasattr(type(candidate), "env_method")  # asking SB3 would load PyTorch


def is_sb3_model(candidate: object) -> bool:
    return hasattr(type(candidate), "get_vec_normalize_env")


def layers(env: AnyEnv) -> Iterator[Any]:
    """`env` and all that it wraps in this process, from the outside in."""
    yield env
    parts = vars(env)
    if isinstance(env, SyncVectorEnv) or (is_sb3_env(env) and "envs" in parts):
        inner = parts["envs"]
    elif isinstance(env, gym.Wrapper | VectorWrapper) or is_sb3_env(env):
        inner = [parts[name] for name in ("venv", "env") if name in parts]
    else:
        inner = []
    for each in inner:
        yield from layers(each)


def plain_envs(env: AnyEnv) -> list[Task]:
    """Those in other processes come as copies."""
    found = [layer for layer in layers(env) if isinstance(layer, Task)]
    if not found and not isinstance(env, gym.Env):
        found = [each for each in _remote(env).get_attr("unwrapped") if isinstance(each, Task)]
    if not found:
        raise ValueError(f"{env} is not one of aoi-gym's environments, nor wrapped around one")
    return found


def call_plain_envs(env: AnyEnv, method: str, *args: Any) -> list[Any]:
    """Call a method of each plain environment, in whichever process it is."""
    if local := [layer for layer in layers(env) if isinstance(layer, Task)]:
        return [getattr(task, method)(*args) for task in local]
    return call_remote(env, method, *args)


def call_remote(env: AnyEnv, method: str, *args: Any) -> list[Any]:
    """Call a method of each environment that is in another process, wherever among its wrappers it is."""
    remote = _remote(env)
    return list(remote.env_method(method, *args) if is_sb3_env(remote) else remote.call(method, *args))


def _remote(env: AnyEnv) -> Any:
    innermost = list(layers(env))[-1]
    if not hasattr(innermost, "get_attr"):
        raise ValueError(f"{env} is not one of aoi-gym's environments, nor wrapped around one")
    return innermost
