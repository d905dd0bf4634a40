"""Everything that decides the outcome of one training run."""

from dataclasses import dataclass
from typing import Any

from aoi_gym.envs.options import REWARDS
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.model.checks import one_of, whole
from aoi_gym.model.scenario import Scenario
from aoi_gym.traces.link import TraceLink

DEFAULT_STEPS = {"ppo": 400_000, "sac": 200_000, "adaptive": 200_000}
INGREDIENTS = ("time-price", "control-variate", "scaling", "epochs")


def model_notice(reward: str) -> str:
    """What a learner's label must add if its reward is not a fair one."""
    return " (expected reward: uses the model)" if reward == "expected" else ""


@dataclass(frozen=True)
class Job:
    algorithm: str
    scenario: Scenario
    seed: int
    steps: int
    reward: str = "sampled"
    without: tuple[str, ...] = ()  # ingredients left out, for an ablation
    link: TraceLink | None = None  # the part of a log to train on, in place of the scenario's link

    def __post_init__(self) -> None:
        one_of("algorithm", self.algorithm, DEFAULT_STEPS)
        one_of("reward", self.reward, REWARDS)
        whole("steps", self.steps, 256)
        if whole("seed", self.seed, 0) >= 2**32:
            raise ValueError(f"seed must be below 2^32, got {self.seed}")
        for ingredient in self.without:
            one_of("ingredient", ingredient, INGREDIENTS)
        if self.algorithm == "adaptive" and (self.without or self.reward != "sampled"):
            raise ValueError("the adaptive threshold uses no reward: leave out 'reward' and 'without'")
        if self.link is not None and self.reward != "sampled":
            raise ValueError("a trace has no expected reward: use reward 'sampled'")

    @property
    def uses_epochs(self) -> bool:
        """On a trace a wait also changes later epochs, so they cannot be learned one by one."""
        return self.link is None and "epochs" not in self.without

    @property
    def discount(self) -> float:
        return 1.0 if self.uses_epochs else 0.95

    def make_env(self, n_envs: int) -> AoISamplingVectorEnv:
        options: dict[str, Any] = {"episode": "epoch" if self.uses_epochs else "continuing"}
        options |= {"time_price": 0, "sample_price": 0}  # numbers, so the solver is never asked
        return AoISamplingVectorEnv(
            n_envs, self.scenario, link=self.link, reward=self.reward, autoreset_mode="SameStep", **options
        )
