"""What every agent offers, and finding out which problem it is for."""

from abc import ABC, abstractmethod
from typing import Any, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.layers import AnyEnv, is_env, plain_envs
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.catalogue import ScenarioLike, load_scenario
from aoi_gym.problems.columns import COMMON
from aoi_gym.problems.scenario import are_alike

ProblemLike: TypeAlias = "ScenarioLike | AnyEnv"


def task_of(source: ProblemLike) -> Task:
    """The plain environment: a new one for a scenario, or the one beneath any wrappers."""
    if (env := env_in(source)) is None:
        return AoISamplingEnv(load_scenario(cast(ScenarioLike, source)), time_price=0, sample_price=0)
    task, *others = plain_envs(env)
    if not all(
        other.columns == task.columns and are_alike(other.scenario, task.scenario) for other in others
    ):
        raise ValueError(
            "the environments hold different scenarios, and so no one optimum: give one at a time"
        )
    return task


def env_in(source: "ProblemLike | None") -> "AnyEnv | None":
    """`source` if it is an environment, and None if it names a scenario."""
    return cast(AnyEnv, source) if is_env(source) else None


class Agent(ABC):
    """A waiting rule. Subclasses define `_wait` on a batch of raw observations."""

    columns = COMMON  # what it reads of an observation

    def __init__(self, actions: ActionMap | None):
        self.actions = actions

    @abstractmethod
    def _wait(self, observations: Array) -> Array: ...

    def wait(self, observations: ArrayLike) -> Any:
        """The wait in time units: a float for one observation, an array for a batch."""
        batch = np.asarray(observations, dtype=np.float64)
        width, needed = batch.shape[-1] if batch.ndim in (1, 2) else 0, len(self.columns)
        # An agent that ignores the link's state also works where there is more to see.
        ignores_state = self.columns == COMMON or self.columns.hides_state
        if width < needed or (width > needed and not ignores_state):
            raise ValueError(f"expected the unwrapped {self.columns}, got shape {batch.shape}")
        if not (batch >= 0).all():
            raise ValueError("observations must be the environment's own: unscaled, and free of NaN")
        waits = self._wait(np.atleast_2d(batch)[:, :needed])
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

    def _for_task(self, task: Task) -> Self:
        """This agent, ready to be played in that environment."""
        self.columns.require_within(task.columns)
        return self
