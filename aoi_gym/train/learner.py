"""What the training loop needs from a learner."""

import importlib
import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aoi_gym.agents.saving import SavedAgent
from aoi_gym.envs.dynamics import EnvState
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.train.job import Job

Arrays = dict[str, Any]

# By name, so that PyTorch is loaded only for the learners that need it.
_LEARNERS = {
    "ppo": ("aoi_gym.train.ppo", "PPOLearner", "stable_baselines3"),
    "sac": ("aoi_gym.train.sac", "SACLearner", "stable_baselines3"),
    "adaptive": ("aoi_gym.train.adaptive", "AdaptiveLearner", None),
}


class Learner(ABC):
    settings: Any  # a dataclass
    stride: int  # it advances by multiples of this many steps
    env: AoISamplingVectorEnv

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
        return {"senders": list(self.env.dynamics.state.as_dict().values()), "elapsed": self.env.elapsed}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.env.dynamics.restore(EnvState(*state["senders"]))
        self.env.elapsed = state["elapsed"]

    def log_to_tensorboard(self, folder: Path) -> None:
        raise NotImplementedError("only for learners with a network")

    def finish(self) -> dict[str, bytes]:
        """Settle the final policy, and return further files for the run folder by name."""
        return {}


def make_learner(job: Job) -> Learner:
    module, name, needs = _LEARNERS[job.algorithm]
    if needs:
        require(needs, "train")
    return getattr(importlib.import_module(module), name)(job)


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
