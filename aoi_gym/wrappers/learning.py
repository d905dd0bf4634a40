"""The wrappers that make learning work, for any learner."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from aoi_gym.wrappers.features import feature_space
from aoi_gym.wrappers.shaping import Shaping


class LearningWrapper(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Rewrites the observation and the reward of `AoISampling-v0`, without moving the optimal policy.

    Put it directly around `gym.make(..., episode="epoch", time_price=0, sample_price=0)` and learn with a
    discount of 1. Prices given as numbers keep the solver out. `info` is left as it is.

    Args:
        scale: Take logarithms of the times, and measure them and the reward in the scenario's own units.
        learn_prices: Set the environment's prices from its own experience.
        control_variate: Subtract the reward of a sender that meets the same delays and never waits. The
            time waited since the last ACK becomes a fourth observation, which a critic needs and a policy
            may ignore. By default it is on, except on a trace or another link whose delays depend on time.
        memory: The number of steps over which the prices follow the policy.
    """

    def __init__(
        self,
        env: gym.Env,
        *,
        scale: bool = True,
        learn_prices: bool = True,
        control_variate: bool | None = None,
        memory: int = 20_000,
    ):
        gym.utils.RecordConstructorArgs.__init__(
            self, scale=scale, learn_prices=learn_prices, control_variate=control_variate, memory=memory
        )
        gym.Wrapper.__init__(self, env)
        self.shaping = Shaping(env.unwrapped, scale, learn_prices, control_variate, memory)
        self.observation_space = feature_space(scale, self.shaping.control_variate)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self.shaping.observe(observation), info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        reward = float(self.shaping.reward(info))
        return self.shaping.observe(observation), reward, terminated, truncated, info


class VectorLearningWrapper(VectorWrapper):
    """`LearningWrapper` for `gym.make_vec`. All the environments learn one pair of prices together."""

    def __init__(
        self,
        env: VectorEnv,
        *,
        scale: bool = True,
        learn_prices: bool = True,
        control_variate: bool | None = None,
        memory: int = 20_000,
    ):
        super().__init__(env)
        self.shaping = Shaping(env.unwrapped, scale, learn_prices, control_variate, memory)
        self.single_observation_space = feature_space(scale, self.shaping.control_variate)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self.shaping.observe(observations), info

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        observations, _, terminated, truncated, info = self.env.step(actions)
        stepped = info["_wait"]
        rewards = self.shaping.reward(info, True if stepped.all() else stepped)
        if "final_obs" in info:
            info["final_obs"] = self.shaping.observe(info["final_obs"])
        return self.shaping.observe(observations), rewards, terminated, truncated, info
