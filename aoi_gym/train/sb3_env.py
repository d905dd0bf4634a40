"""The shaped vector environment in the form that Stable-Baselines3 expects."""

from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from aoi_gym.problems.catalogue import LEFT_OUT, ScenarioLike
from aoi_gym.wrappers.learning import VectorLearningWrapper
from aoi_gym.wrappers.shaped import ShapedOptions, sampling_vector


def make_sb3_env(
    scenario: ScenarioLike | None = LEFT_OUT,
    n_envs: int = 1,
    *,
    seed: int | None = None,
    max_episode_steps: int | None = 1000,
    **options: Unpack[ShapedOptions],
) -> "SB3VecEnv":
    """`n_envs` shaped environments that step as one array and learn one pair of prices.

    They are those of the scenario's kind, such as `AoISamplingShaped-v0`, and take the same other
    arguments. `seed` is for the first reset; a model's own seed replaces it.
    """
    if "num_envs" in options:
        raise ValueError("make_sb3_env takes Stable-Baselines3's name for it: write n_envs, not num_envs")
    scenario = None if scenario is LEFT_OUT else scenario  # with a trace, a scenario would set the penalty
    shaped = sampling_vector(
        n_envs, scenario, max_episode_steps=max_episode_steps, autoreset_mode="SameStep", **options
    )
    env = SB3VecEnv(shaped)
    if seed is not None:
        env.seed(seed)
    return env


class SB3VecEnv(VecEnv):
    """`env` must reset in the same step, as SB3 assumes. All its environments share their attributes."""

    def __init__(self, env: VectorLearningWrapper):
        self.env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self._actions, self._more_infos = np.empty(0), {"cost", *env.shaping.task.dynamics.more_infos}

    def reset(self) -> np.ndarray:
        observations, _ = self.env.reset(seed=self._seeds[0])
        self._reset_seeds()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        columns = zip(*(info[key].tolist() for key in ("penalty", "duration", "wait")), strict=True)
        infos: list[dict[str, Any]] = [{"penalty": p, "duration": d, "wait": w} for p, d, w in columns]
        for key in info.keys() & self._more_infos:
            for each, value in zip(infos, info[key].tolist(), strict=True):
                each[key] = value
        done = terminated | truncated
        if "final_obs" in info:
            ended = done.nonzero()[0].tolist(), info["final_obs"][done], terminated[done].tolist()
            for index, last, is_terminal in zip(*ended, strict=True):
                infos[index]["terminal_observation"] = last
                infos[index]["TimeLimit.truncated"] = not is_terminal
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> list[np.ndarray | None]:
        return list(self.env.call("render"))

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space"):
            owner: object = self
        else:
            owner = self.env if hasattr(self.env, attr_name) else self.env.unwrapped
        return [getattr(owner, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        everyone = range(self.num_envs)
        if {everyone[index] for index in self._get_indices(indices)} != set(everyone):
            raise ValueError(f"the environments share their attributes: set {attr_name} without indices")
        self.env.set_attr(attr_name, [value] * self.num_envs)  # here a list is one value

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        results = self.env.call(method_name, *args, **kwargs)
        return [results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
