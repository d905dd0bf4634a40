"""The native vector environment in the form Stable-Baselines3 expects."""

from collections import deque
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from aoi_gym.wrappers.learning import VectorLearningWrapper

_REMEMBERED_STEPS = 65_536


class Adapter(VecEnv):
    """The wrapped environment must reset in the same step, as SB3 assumes."""

    def __init__(self, env: VectorLearningWrapper):
        self._env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self._actions = np.empty(0)
        self.recent: deque[np.ndarray] = deque(maxlen=_REMEMBERED_STEPS // env.num_envs)

    def reset(self) -> np.ndarray:
        observations, _ = self._env.reset(seed=self._seeds[0])
        self._reset_seeds()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, info = self._env.step(self._actions)
        self.recent.append(observations)
        done = terminated | truncated
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if "final_obs" in info:
            ended = zip(
                done.nonzero()[0].tolist(), info["final_obs"][done], terminated[done].tolist(), strict=True
            )
            for index, last, is_terminal in ended:
                infos[index] = {"terminal_observation": last, "TimeLimit.truncated": not is_terminal}
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self._env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._env.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self._env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        result = getattr(self._env.unwrapped, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
