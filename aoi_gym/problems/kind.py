"""What a kind of problem provides: a scenario, dynamics and an optimum, with defaults for learners."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from aoi_gym.problems.dynamics import Dynamics
from aoi_gym.problems.optimum import Optimum
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.specs import Spec

# With no control variate the rewards are far noisier, which calls for more steps, each used less.
NOISY_PPO = {
    "n_envs": 512,
    "n_steps": 16,
    "batch_size": 2048,
    "n_epochs": 2,
    "learning_rate": 1.5e-3,
    "learning_rate_power": 2.0,
    "gae_lambda": 0.8,
    "log_std_final": -3.0,
    "activation_fn": "relu",  # takes a third less time
    "price_memory": 100_000,
}
NOISY_SAC = {
    "n_envs": 512,
    "gradient_steps": 2,
    "batch_size": 1024,
    "learning_rate_power": 1.5,
    "buffer_size": 1_000_000,
    "actor_warm_up": 50_000,
    "tau": 0.1,
    "ent_coef": 0.01,
    "target_entropy": -2.0,
    "price_memory": 60_000,
}


@dataclass(frozen=True)
class Defaults:
    """How to learn and to judge one kind of problem.

    Attributes:
        steps: The learners that suit it, each with its budget.
        settings: By learner, the settings that differ from those in `train/settings.py`.
        discount: For a learner whose episodes are not epochs, unless its settings have one.
        reward_gain: Multiplies the scaled reward, so that a near miss outweighs a stock entropy bonus.
        actor_share: Of the critics' learning rate, for SAC's actor.
        always_dual: The wrapper prices time as the Lagrangian dual does, even with `scales="model"`.
        median_gap: The most that the median seed of a sweep's cell may have.
        worst_gap: The same for its worst seed.
        heavy_tailed: Named scenarios on which rare huge delays drown a sampled reward.
        scoring_epochs: The most epochs that `evaluate` simulates.
        scoring_steps: And roughly the most steps.
        steps_in_env: What `evaluate_in_env` plays.
    """

    steps: Mapping[str, int] = field(default_factory=lambda: {"ppo": 2_000_000, "sac": 1_000_000})
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    discount: float = 0.99
    reward_gain: float = 1.0
    actor_share: float = 0.3
    always_dual: bool = True
    median_gap: float = 0.01
    worst_gap: float = 0.025
    heavy_tailed: tuple[str, ...] = ()
    scoring_epochs: float = math.inf
    scoring_steps: int = 1_000_000
    steps_in_env: int = 100_000


@dataclass(frozen=True, eq=False)
class Kind:
    """One kind of problem. Everything outside `problems/` is written once, against this.

    Attributes:
        title: Its heading in lists of scenarios.
        keys: A file or dict with any of these is of this kind.
        named: Its named scenarios. The first is its environments' default.
        suite: What `sweep --suite` calls them, less the challenges. By default the kind's name.
        dynamics: Takes a scenario and any of `options`.
        options: The environment arguments that only this kind has.
        flags: Keys that turn another scenario into one of this kind, with the form and help of their flags.
        has_epochs: False if its runs never start afresh, so that its episodes must continue.
    """

    title: str
    scenario: type[BaseScenario]
    keys: tuple[str, ...]
    named: Mapping[str, Spec]
    dynamics: Callable[..., Dynamics]
    optimum: Callable[[Any], Optimum]
    options: tuple[str, ...] = ()
    flags: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    has_epochs: bool = True
    suite: str | None = None
    defaults: Defaults = field(default_factory=Defaults)
