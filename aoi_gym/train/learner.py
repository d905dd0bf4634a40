"""What the training loop needs from a learner."""

import importlib
import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aoi_gym.agents.saving import SavedAgent
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.train.job import DEEP_LEARNERS, Job

Arrays = dict[str, Any]

# By name, so that PyTorch is loaded only for the learners that need it.
_LEARNERS = {
    "ppo": ("aoi_gym.train.ppo", "PPOLearner"),
    "sac": ("aoi_gym.train.sac", "SACLearner"),
    "adaptive": ("aoi_gym.train.thresholds", "AdaptiveLearner"),
    "empirical": ("aoi_gym.train.thresholds", "EmpiricalLearner"),
}


class Learner(ABC):
    stride: int  # it advances by multiples of this many steps
    task: AoISamplingVectorEnv  # the plain environment

    @abstractmethod
    def advance(self, steps: int, progress: float, seed: int) -> None:
        """Learn from more steps, with all randomness drawn from `seed`. `progress` runs from 0 to 1."""

    @abstractmethod
    def agent(self) -> SavedAgent:
        """A copy of the deterministic policy as it is now."""

    @abstractmethod
    def prices(self) -> tuple[float, float]:
        """The learned time price and sample price."""

    def get_state(self) -> Arrays:
        """With the next seed, enough to go on exactly as if never stopped."""
        return prefixed("env", self.task.state.as_dict()) | {"elapsed": self.task.elapsed}

    def set_state(self, state: Mapping[str, Any]) -> None:
        saved = under("env", state)
        saved.setdefault("area", self.task.dynamics.integral(saved["age"]))  # not stored before version 3
        self.task.state = type(self.task.state)(**{name: saved[name] for name in self.task.state.as_dict()})
        self.task.elapsed[:] = state["elapsed"]

    @abstractmethod
    def adopt(self, state: Mapping[str, Any]) -> None:
        """Go on from what can be used of a checkpoint of format 1."""

    def log_to_tensorboard(self, folder: Path) -> None:
        raise NotImplementedError("only for learners with a network")

    def finish(self) -> dict[str, bytes]:
        """Settle the final policy, and return further files for the run folder by name."""
        return {}


def make_learner(job: Job, meter: bool = False) -> Learner:
    module, name = _LEARNERS[job.algorithm]
    if job.algorithm in DEEP_LEARNERS:
        require("stable_baselines3", "train")
    return getattr(importlib.import_module(module), name)(job, meter)


def require(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise ImportError(
            f"this needs {module}, which comes with the '{extra}' extra: "
            f'pip install "aoi-gym[{extra}]", or in a checkout pip install ".[{extra}]"'
        )


def prefixed(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    return {name[len(prefix) + 1 :]: array for name, array in arrays.items() if name.startswith(f"{prefix}/")}
