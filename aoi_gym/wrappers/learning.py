"""The wrappers that make learning work, for any learner."""

from collections.abc import Mapping
from typing import Any, Generic, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from aoi_gym.envs.vector import PRICES, AoISamplingVectorEnv
from aoi_gym.numerics.types import Array, Real
from aoi_gym.problems.columns import ACK
from aoi_gym.wrappers.order import check_reward, task_beneath, unknown_wrappers
from aoi_gym.wrappers.prices import LearnPrices, PriceLearner, Tail
from aoi_gym.wrappers.shaping import Shaping

MEMORY = 20_000  # steps: about ten updates of stock PPO, so that the policy keeps up with the prices


class _LearnedPrices(Generic[Real]):
    shaping: Shaping[Real]

    def start_prices(self, time_price: float | None = None, sample_price: float | None = None) -> None:
        """Go on from these prices, which give way to experience over `memory` steps if learned."""
        self.shaping.task.set_prices(time_price, sample_price)
        self._learner().start_from(time_price, sample_price)

    def get_price_state(self) -> dict[str, Any]:
        """The prices and all that they rest on, as plain numbers that fit JSON."""
        self.shaping.update_prices()
        task = self.shaping.task
        return self._learner().get_state() | {
            "time_price": task.time_price,
            "sample_price": task.sample_price,
            "units": self._units(),
        }

    def set_price_state(self, state: Mapping[str, Any]) -> None:
        """Go on from what `get_price_state` returned."""
        self.shaping.update_prices()
        self._learner().set_state(state, self._units())
        self.shaping.task.set_prices(*self._learner().prices)

    def _units(self) -> list[float]:
        """These tell one scenario's experience, and one shadow's, from another's."""
        scales = self.shaping.task.scales
        return [scales.time, scales.penalty, float(self.shaping.control_variate)]

    def _learner(self) -> PriceLearner:
        if self.shaping.prices is None:
            raise ValueError("with learn_prices=False the prices are fixed: use env.unwrapped.set_prices")
        return self.shaping.prices


class LearningWrapper(_LearnedPrices[float], gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Rewrites the observation and the reward of a plain environment, without moving the optimal policy.

    `AoISamplingShaped-v0` comes with it. By hand, put it directly around `gym.make(..., episode="epoch",
    time_price=0, sample_price=0)`: prices given as numbers keep the solver out. `info` is left as it is.

    Args:
        scale: Take logarithms of the times, and measure them and the reward in the environment's scales.
        learn_prices: Set the environment's prices from its own experience. "time" learns only the time
            price, and leaves the sample price to you.
        control_variate: Subtract the reward of a shadow sender that meets the same delays. The age's
            excess over the shadow's becomes a fourth observation, which a critic needs and a policy may
            ignore. By default it is on, except on a link whose delays depend on when a packet is sent.
        memory: The number of steps over which the prices follow the policy.
        tail: How the time price allows for delays too rare to have been seen. "fitted", which the shaped
            environments use, fits the delays' tails and checks the fit. "pareto" extends the largest costs
            unchecked. None takes the sample mean.
    """

    def __init__(
        self,
        env: gym.Env,
        *,
        scale: bool = True,
        learn_prices: LearnPrices = True,
        control_variate: bool | None = None,
        memory: int = MEMORY,
        tail: Tail = "pareto",
    ):
        aids: dict[str, Any] = {"scale": scale, "learn_prices": learn_prices, "memory": memory}
        aids |= {"control_variate": control_variate, "tail": tail}
        gym.utils.RecordConstructorArgs.__init__(self, **aids)
        gym.Wrapper.__init__(self, env)
        self.shaping = Shaping(task_beneath(env), **aids)
        self.shaping.extra_age, self._suspects = 0.0, unknown_wrappers(env)
        self.observation_space = self.shaping.features.space()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        shaping = self.shaping
        shaping.extra_age *= 1.0 - shaping.task.state.ack
        return shaping.features.one(observation, shaping.extra_age), info

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        observation, plain, terminated, truncated, info = self.env.step(action)
        shaping = self.shaping
        if self._suspects:
            check_reward(shaping.task, plain, info, self._suspects)
        reward = float(shaping.reward(info["penalty"]))
        return shaping.features.one(observation, shaping.extra_age), reward, terminated, truncated, info


class VectorLearningWrapper(_LearnedPrices[Array], VectorWrapper):
    """`LearningWrapper` for `gym.make_vec`. All the environments learn one pair of prices together."""

    def __init__(
        self,
        env: VectorEnv,
        *,
        scale: bool = True,
        learn_prices: LearnPrices = True,
        control_variate: bool | None = None,
        memory: int = MEMORY,
        tail: Tail = "pareto",
    ):
        VectorWrapper.__init__(self, env)
        self.shaping = Shaping(task_beneath(env), scale, learn_prices, control_variate, memory, tail)
        self.shaping.extra_age, self._suspects = np.zeros(self.num_envs), unknown_wrappers(env)
        self.single_observation_space = self.shaping.features.space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    @property
    def autoreset_mode(self) -> gym.vector.AutoresetMode:
        return self.metadata["autoreset_mode"]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self.features_of(observations), info

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        observations, plain, terminated, truncated, info = self.env.step(actions)
        shaping = self.shaping
        if self._suspects:
            check_reward(shaping.task, plain, info, self._suspects)
        rewards = shaping.reward(info["penalty"], info["_wait"])
        if "final_obs" in info:
            info["final_obs"] = shaping.features.batch(info["final_obs"], shaping.extra_age)
        return self.features_of(observations), rewards, terminated, truncated, info

    def features_of(self, observations: np.ndarray) -> np.ndarray:
        """For the plain environment's current observations."""
        self.shaping.extra_age *= 1 - observations[:, ACK]
        return self.shaping.features.batch(observations, self.shaping.extra_age)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """As on the plain environment, with this wrapper's own methods and observation space."""
        if name == "observation_space":
            return (self.single_observation_space,) * self.num_envs
        if hasattr(_LearnedPrices, name):
            return (getattr(self, name)(*args, **kwargs),) * self.num_envs
        return cast(AoISamplingVectorEnv, self.unwrapped).call(name, *args, **kwargs)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """As on the plain environment. A price that is learned goes on from its new value."""
        task = cast(AoISamplingVectorEnv, self.unwrapped)
        task.set_attr(name, values)
        if name in PRICES and self.shaping.prices is not None:  # or the next update would undo it
            self.start_prices(**{name: getattr(task, name)})
