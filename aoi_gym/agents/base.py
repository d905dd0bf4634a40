"""What every agent offers, and finding out which problem it is for."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.layers import AnyEnv, is_env, plain_envs
from aoi_gym.envs.markov import AoIMarkovEnv
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.task import Task
from aoi_gym.model.fingerprint import are_alike
from aoi_gym.numerics.types import Array
from aoi_gym.problems.catalogue import AnyScenario, ScenarioLike, load_scenario
from aoi_gym.problems.columns import AGE, FIRST_STATE, IID_SIZE, ROUND_TRIP, Layout
from aoi_gym.problems.markov.scenario import MarkovScenario

ProblemLike: TypeAlias = "ScenarioLike | AnyEnv"


class Problem(NamedTuple):
    task: Task  # a plain environment
    env: "AnyEnv | None"  # as the user gave it, with its wrappers; None if they gave a scenario

    @property
    def scenario(self) -> AnyScenario:
        return self.task.scenario

    @property
    def actions(self) -> ActionMap:
        return self.task.actions

    @property
    def has_optimum(self) -> bool:
        return self.task.has_optimum


def problem_of(source: ProblemLike) -> Problem:
    """From anything that names a scenario, or from an environment: single, vector or SB3's."""
    if not is_env(source):
        scenario = load_scenario(cast(ScenarioLike, source))
        plain = AoIMarkovEnv if isinstance(scenario, MarkovScenario) else AoISamplingEnv
        return Problem(plain(scenario, time_price=0, sample_price=0), None)
    env = cast(AnyEnv, source)
    task, *others = plain_envs(env)
    if not all(other.layout == task.layout and are_alike(other.scenario, task.scenario) for other in others):
        raise ValueError(
            "the environments hold different scenarios, and so no one optimum: give one at a time"
        )
    return Problem(task, env)


class Agent(ABC):
    """A waiting rule. Subclasses define `_wait` on a batch of raw observations."""

    layout = Layout()  # what it reads of an observation

    def __init__(self, actions: ActionMap | None):
        self.actions = actions

    @abstractmethod
    def _wait(self, observations: Array) -> Array: ...

    def wait(self, observations: ArrayLike) -> Any:
        """The wait in time units: a float for one observation, an array for a batch."""
        batch = np.asarray(observations, dtype=np.float64)
        if batch.ndim not in (1, 2) or not self._can_read(batch):
            more = ", round_trip" * (self.layout.size > IID_SIZE)
            more += f", and {self.layout.size - FIRST_STATE} states, one-hot" * (
                self.layout.size > FIRST_STATE
            )
            raise ValueError(
                f"expected the unwrapped [age, backward_delay, ack{more}], got shape {batch.shape}"
            )
        if not (batch >= 0).all():
            raise ValueError("observations must be the environment's own: unscaled, and free of NaN")
        waits = self._wait(np.atleast_2d(batch)[:, : self.layout.size])
        return float(waits[0]) if batch.ndim == 1 else waits

    def predict(
        self,
        observation: ArrayLike,
        state: None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, None]:
        """The action for the environment, as from a Stable-Baselines3 model."""
        wait = self.wait(observation)
        if not np.any(wait):
            return np.full((*np.shape(wait), 1), -1, np.float32), state
        if self.actions is None:
            raise ValueError("actions depend on the environment: give the agent one, or a scenario")
        return self.actions.action_within_reach(wait), state

    def _can_read(self, batch: Array) -> bool:
        """An agent that ignores the link's state also works where there is more to see."""
        if batch.shape[-1] <= self.layout.size or self.layout.size > FIRST_STATE:
            return batch.shape[-1] == self.layout.size
        return not (batch[..., ROUND_TRIP] > batch[..., AGE]).any()
