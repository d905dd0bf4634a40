"""What every agent offers, and finding out which problem it is for."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np

from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.task import Task
from aoi_gym.model.catalogue import ScenarioLike, load_scenario
from aoi_gym.model.scales import scales_of
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.types import Array

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

ProblemLike: TypeAlias = "ScenarioLike | gym.Env | gym.vector.VectorEnv | VecEnv"


class Problem(NamedTuple):
    scenario: Scenario
    actions: ActionMap
    time_scale: float
    has_optimum: bool


def problem_of(source: Any) -> Problem:
    """From anything that names a scenario, or from an environment: single, vector or SB3's."""
    if hasattr(source, "get_attr"):
        source = source.get_attr("unwrapped")[0]
    if hasattr(source, "envs"):
        source = source.envs[0]
    task = getattr(source, "unwrapped", source)
    if isinstance(task, Task):
        return Problem(task.scenario, task.actions, task.scales.time, task.has_optimum)
    scales = scales_of(scenario := load_scenario(source))
    return Problem(scenario, ActionMap.for_scales(scales), scales.time, True)


class Agent(ABC):
    """A waiting rule. Subclasses define `_wait` on a batch of raw observations."""

    def __init__(self, actions: ActionMap | None):
        self.actions = actions

    @abstractmethod
    def _wait(self, observations: Array) -> Array: ...

    def wait(self, observations: Any) -> Any:
        """The wait in time units: a float for one observation, an array for a batch."""
        batch = np.asarray(observations, dtype=np.float64)
        if batch.ndim not in (1, 2) or batch.shape[-1] != 3:
            raise ValueError(f"expected the unwrapped [age, backward_delay, ack], got shape {batch.shape}")
        if not (batch >= 0).all():
            raise ValueError("observations must be the environment's own: unscaled, and free of NaN")
        waits = self._wait(np.atleast_2d(batch))
        return float(waits[0]) if batch.ndim == 1 else waits

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[np.ndarray, Any]:
        """The action for the environment, as from a Stable-Baselines3 model."""
        wait = self.wait(observation)
        if not np.any(wait):
            return np.full((*np.shape(wait), 1), -1, np.float32), state
        if self.actions is None:
            raise ValueError("actions depend on the environment: give the agent one, or a scenario")
        if np.max(wait) > self.actions.max_wait * (1 + 1e-6):
            raise ValueError(
                f"the agent would wait {np.max(wait):.6g}, past max_wait = {self.actions.max_wait:.6g}: "
                "make the environment with a larger max_wait, and give the agent that environment"
            )
        return self.actions.action_for(wait), state
