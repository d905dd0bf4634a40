"""One way to step a single, a Gymnasium vector and a Stable-Baselines3 environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from aoi_gym.envs.layers import AnyEnv


class Stepper:
    """Resets whatever has finished, and keeps `episode_starts` as a recurrent policy needs them."""

    def __init__(self, env: AnyEnv):
        self._env: Any = env
        self._is_single, self._is_gymnasium = isinstance(env, gym.Env), isinstance(env, gym.Env | VectorEnv)
        self.n_envs: int = 1 if isinstance(env, gym.Env) else env.num_envs
        prefix = "single_" if isinstance(env, VectorEnv) else ""
        self.observation_space: gym.Space = getattr(env, f"{prefix}observation_space")
        self.action_space: gym.Space = getattr(env, f"{prefix}action_space")
        self._mode = env.metadata.get("autoreset_mode", AutoresetMode.NEXT_STEP) if prefix else None
        self.episode_starts = self._finished = np.zeros(self.n_envs, dtype=bool)

    def reset(self, seed: int | None) -> Any:
        self.episode_starts, self._finished = np.ones(self.n_envs, bool), np.zeros(self.n_envs, bool)
        if self._is_gymnasium:
            return self._env.reset(seed=seed)[0]
        if seed is not None:
            self._env.seed(seed)
        return self._env.reset()

    def step(self, action: Any) -> Any:
        observation, _, *ends, _ = self._env.step(self._shaped(action))
        finished = np.atleast_1d(ends[0] | ends[-1])  # terminated and truncated, or SB3's done
        self.episode_starts = self._finished if self._mode is AutoresetMode.NEXT_STEP else finished
        self._finished = finished
        if self._is_single and finished[0]:
            return self._env.reset()[0]
        if self._mode is AutoresetMode.DISABLED and finished.any():
            return self._env.reset(options={"reset_mask": finished})[0]
        return observation

    def _shaped(self, action: Any) -> Any:
        action = np.asarray(action.detach().cpu() if hasattr(action, "detach") else action)
        shape = (*(() if self._is_single else (self.n_envs,)), *(self.action_space.shape or ()))
        if action.size != np.prod(shape):
            batch = "" if self._is_single else ": on a vector environment it must take and return a batch"
            raise ValueError(f"the policy gave an action of shape {action.shape}, not {shape}{batch}")
        return action.reshape(shape)[()]
