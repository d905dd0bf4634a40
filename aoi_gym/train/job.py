"""Everything that decides the outcome of one training run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from aoi_gym.checks import one_of, positive, whole
from aoi_gym.envs.arguments import REWARDS
from aoi_gym.problems.catalogue import kind_of
from aoi_gym.problems.kind import Kind
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.trial import TRIAL_STEPS
from aoi_gym.traces.link import TraceLink
from aoi_gym.train.ingredients import INGREDIENTS
from aoi_gym.train.settings import Settings, base_settings, changed, fitted_to_budget, stride_of
from aoi_gym.train.user_code import UserCode
from aoi_gym.wrappers.shaped import ShapedOptions

DEEP_LEARNERS = ("ppo", "sac")
LEARNERS = (*DEEP_LEARNERS, "adaptive", "empirical")
_LAST_ROLLOUT = 1.05
_LEAST_STEPS = 256  # one update of the prices


def default_steps(algorithm: str, scenario: BaseScenario) -> int:
    """A user's own learner gets as many as PPO."""
    budgets = kind_of(scenario).defaults.steps
    return budgets.get(algorithm, budgets["ppo"])


def model_notice(reward: str, without: tuple[str, ...]) -> str:
    """What a learner's label must add if it had help from the true delays."""
    helps = ["expected reward"] * (reward == "expected") + ["true scales"] * ("measured-scales" in without)
    return f" ({' and '.join(helps)}: uses the model)" if helps else ""


@dataclass(frozen=True)
class Job:
    algorithm: str  # one of ours, or a user's "module:function"
    scenario: BaseScenario
    seed: int
    steps: int
    reward: str = "sampled"
    without: tuple[str, ...] = ()  # ingredients left out, for an ablation
    link: TraceLink | None = None  # the part of a log to train on, in place of the scenario's link
    hide_state: bool = False
    changes: Mapping[str, Any] = field(default_factory=dict)  # to the learner's default settings
    max_wait: float | None = None  # in place of the trial's
    source: UserCode | None = None  # the modules of a user's learner, which a worker may not have

    def __post_init__(self) -> None:
        if not self.is_own:
            one_of("algorithm", self.algorithm, LEARNERS)
        one_of("reward", self.reward, REWARDS)
        whole("steps", self.steps, _LEAST_STEPS)
        if whole("seed", self.seed, 0) >= 2**32:
            raise ValueError(f"seed must be below 2^32, got {self.seed}")
        for ingredient in self.without:
            one_of("ingredient", ingredient, INGREDIENTS)
        if self.algorithm not in DEEP_LEARNERS and (self.without or self.reward != "sampled"):
            raise ValueError(f"the {self.algorithm} learner uses no reward: leave out 'reward' and 'without'")
        if not (self.is_own or self.algorithm in self.kind.defaults.steps):
            raise ValueError(
                f"the {self.algorithm} learner assumes independent delays and no battery: use ppo or sac"
            )
        if self.hide_state and "hide_state" not in self.kind.options:
            raise ValueError("only a Markov link has a state to hide: leave out hide_state")
        if self.max_wait is not None:
            positive("max_wait", self.max_wait)
        if self.link is not None and self.reward != "sampled":
            raise ValueError("a trace has no expected reward: use reward 'sampled'")
        if self.learning_steps < (stride := stride_of(self.settings)):
            raise ValueError(f"one update takes {stride:,} steps: raise steps, or lower n_envs or n_steps")

    @property
    def is_own(self) -> bool:
        return isinstance(self.algorithm, str) and ":" in self.algorithm

    @property
    def kind(self) -> Kind:
        return kind_of(self.scenario)

    @property
    def learning_steps(self) -> int:
        """What the trial leaves of the budget. A run too short to spare it gets the trial on top."""
        return max(self.steps - TRIAL_STEPS, min(self.steps, TRIAL_STEPS))

    @property
    def most_steps(self) -> int:
        """With room for a learner that finishes its last rollout."""
        return max(self.steps, round(_LAST_ROLLOUT * self.learning_steps))

    @property
    def uses_epochs(self) -> bool:
        """On a trace a wait also changes later epochs, and a hidden state hides their ends."""
        is_possible = self.kind.has_epochs and self.link is None and not self.hide_state
        return is_possible and "epochs" not in self.without

    @cached_property
    def settings(self) -> Settings:
        defaults = self.kind.defaults
        settings = base_settings(self.algorithm) | dict(defaults.settings.get(self.algorithm, {}))
        if settings.get("gamma") == 1 and not self.uses_epochs:
            settings["gamma"] = defaults.discount
        return changed(fitted_to_budget(settings, self.learning_steps), self.changes, self.algorithm)

    def env_options(self) -> ShapedOptions:
        options: ShapedOptions = {
            "link": self.link,
            "reward": self.reward,
            "episode": "epoch" if self.uses_epochs else "continuing",
            "scales": "model" if "measured-scales" in self.without else "measured",
            "scale": "scaling" not in self.without,
            "control_variate": False if "control-variate" in self.without else None,
        }
        if not {"fitted-tail", "any-tail"}.isdisjoint(self.without):
            options["tail"] = None if "any-tail" in self.without else "pareto"
        if "time-price" in self.without:
            options |= {"learn_prices": False, "time_price": 0}
        if self.max_wait is not None:
            options["max_wait"] = self.max_wait
        if self.hide_state:
            options["hide_state"] = True
        return options
