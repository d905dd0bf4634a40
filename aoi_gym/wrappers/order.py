"""Check the wrapper order: none inside the learning wrapper may change observations or rewards."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import vector, wrappers

from aoi_gym.envs.layers import AnyEnv, layers
from aoi_gym.envs.task import Task

# Wrappers that leave observations, actions and rewards alone. By name, as Stable-Baselines3 is optional.
_TRANSPARENT = {
    "gymnasium": {
        *("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics"),
        *("RenderCollection", "RecordVideo", "HumanRendering", "SyncVectorEnv"),
    },
    "stable_baselines3": {"Monitor", "VecMonitor", "DummyVecEnv", "VecCheckNan"},
    "aoi_gym": {"SB3VecEnv"},
}
_REWRITING = (
    gym.ObservationWrapper,
    gym.RewardWrapper,
    wrappers.NormalizeReward,
    wrappers.FrameStackObservation,
    wrappers.MaxAndSkipObservation,
    wrappers.Autoreset,
    vector.VectorObservationWrapper,
    vector.VectorRewardWrapper,
    wrappers.vector.NormalizeReward,
    wrappers.vector.DictInfoToList,
)


def is_transparent(layer: object) -> bool:
    kind = type(layer)
    return kind.__name__ in _TRANSPARENT.get(kind.__module__.partition(".")[0], ())


def task_beneath(env: AnyEnv) -> Task:
    """The unwrapped environment. Raises if an inner wrapper is known to change observations or rewards."""
    task = getattr(env, "unwrapped", None)
    if not isinstance(task, Task):
        raise ValueError(
            f"this wrapper is for AoISampling-v0 or another plain id, single or native vector, got {env}"
        )
    for layer in reversed(list(layers(env))):  # from the inside, to name the wrapper that is at fault
        if hasattr(type(layer), "get_price_state"):
            raise ValueError("this environment has the learning aids already: leave the second wrapper out")
        if isinstance(layer, _REWRITING) or layer.observation_space != vars(task)["observation_space"]:
            raise _wrong_order(type(layer).__name__)
    return task


def unknown_wrappers(env: AnyEnv) -> str:
    """The names of unrecognized wrappers. Only stepping can show whether they change the reward."""
    known = Task, gym.ActionWrapper, vector.VectorActionWrapper
    unknown = (each for each in layers(env) if not (isinstance(each, known) or is_transparent(each)))
    return " or ".join(type(layer).__name__ for layer in unknown)


def check_reward(task: Task, reward: Any, info: dict[str, Any], suspects: str) -> None:
    """Raise if an inner wrapper changed the reward, or summed it over several steps."""
    penalty, duration = info["penalty"], info["duration"]
    if task.expected_step is not None:
        penalty, duration = task.last_expected
    plain = task.reward_for(penalty, duration) * info.get("_wait", True)
    if np.any(abs(reward - plain) > 1e-6 * abs(plain)):  # a wrapper may round it to float32
        raise _wrong_order(suspects)


def _wrong_order(name: str) -> ValueError:
    return ValueError(
        f"wrong wrapper order: {name} lies beneath the learning wrapper, which reads the plain "
        f"observation and replaces the reward; put {name} outside it"
    )
