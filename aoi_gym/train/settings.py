"""Each learner's settings, under Stable-Baselines3's names. Reading them loads no PyTorch."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from aoi_gym.checks import finite, non_negative, one_of, positive, whole


@dataclass(frozen=True)
class PPOSettings:
    n_envs: int = 256  # an array of them steps nearly as fast as one
    n_steps: int = 8  # an epoch rarely lasts longer, and short rollouts give many updates
    batch_size: int = 1024  # large, because the rewards are heavy-tailed
    n_epochs: int = 6
    learning_rate: float = 2e-3
    learning_rate_power: float = 1.0  # a rate that falls to zero averages the noise out at the end
    gamma: float = 1.0  # any discount would bias the optimum
    gae_lambda: float = 0.8
    clip_range: float = 0.2
    ent_coef: float = 0.0
    max_grad_norm: float = 0.5
    log_std_init: float = -1.5  # wider noise tries waits so long that their cost drowns the rest
    log_std_final: float | None = None
    net_arch: tuple[int, ...] = (64, 64)
    activation_fn: str = "tanh"
    price_memory: int = 20_000  # ten updates, so that the policy keeps up with the prices


@dataclass(frozen=True)
class SACSettings:
    n_envs: int = 64
    gradient_steps: int = 1
    batch_size: int = 512
    learning_rate: float = 3e-3
    learning_rate_power: float = 1.0
    buffer_size: int = 60_000
    learning_starts: int = 0  # uniformly random waits cost so much that they drown the rest
    actor_warm_up: int = 40_000  # an actor that trusts untrained critics runs off to zero-wait
    gamma: float = 1.0
    tau: float = 0.3  # epochs are short, so the targets need not be slow to be stable
    ent_coef: float = 0.05
    target_entropy: float = -3.0  # low, because at a kink in the cost noise moves the best mean
    action_noise: float = 0.0
    net_arch: tuple[int, ...] = (64, 64)
    activation_fn: str = "relu"
    price_memory: int = 20_000


@dataclass(frozen=True)
class ThresholdSettings:
    n_envs: int = 64  # only for speed: one environment learns as well from as many steps


Settings = PPOSettings | SACSettings | ThresholdSettings

# A Markov link allows no control variate. Its noise calls for more steps, each used less.
_MARKOV_PPO = PPOSettings(
    n_envs=512,
    n_steps=16,
    batch_size=2048,
    n_epochs=2,
    learning_rate=1.5e-3,
    learning_rate_power=2.0,
    log_std_final=-3.0,  # the noise would not shrink by itself, and it biases the mean towards short waits
    activation_fn="relu",  # takes a third less time
    price_memory=100_000,
)
_MARKOV_SAC = SACSettings(
    n_envs=512,
    gradient_steps=2,
    batch_size=1024,
    learning_rate_power=1.5,
    buffer_size=1_000_000,
    actor_warm_up=50_000,
    tau=0.1,
    ent_coef=0.01,
    target_entropy=-2.0,
    action_noise=0.1,  # in a rare state the policy's own is too narrow for the critics to see a slope
    price_memory=60_000,
)
_IID: dict[str, Settings] = {"ppo": PPOSettings(), "sac": SACSettings()}
_MARKOV: dict[str, Settings] = {"ppo": _MARKOV_PPO, "sac": _MARKOV_SAC}


class SettingOptions(TypedDict, total=False):
    n_envs: int
    n_steps: int
    batch_size: int
    n_epochs: int
    learning_rate: float
    learning_rate_power: float
    gamma: float
    gae_lambda: float
    clip_range: float
    ent_coef: float
    max_grad_norm: float
    log_std_init: float
    log_std_final: float | None
    net_arch: tuple[int, ...] | list[int]
    activation_fn: str
    price_memory: int
    gradient_steps: int
    buffer_size: int
    learning_starts: int
    actor_warm_up: int
    tau: float
    target_entropy: float
    action_noise: float


MEANINGS = {
    "n_envs": "environments stepped together",
    "n_steps": "ppo: steps of each environment between updates",
    "batch_size": "steps in a gradient step",
    "n_epochs": "ppo: passes over each rollout",
    "learning_rate": "at the start",
    "learning_rate_power": "the rate falls as the share of steps left, to this power; 0 keeps it",
    "gamma": "the discount",
    "gae_lambda": "ppo: of the advantage estimate",
    "clip_range": "ppo: of the probability ratio",
    "ent_coef": "the weight of the entropy; for sac, where its tuning starts",
    "max_grad_norm": "ppo: of a gradient step",
    "log_std_init": "ppo: of the action noise, at the start",
    "log_std_final": "ppo: a cap on the noise falls to this",
    "net_arch": "the widths of the hidden layers",
    "activation_fn": "tanh or relu",
    "price_memory": "steps over which the prices follow the policy",
    "gradient_steps": "sac: after each step of all the environments",
    "buffer_size": "sac: steps kept for replay",
    "learning_starts": "sac: steps with random actions first",
    "actor_warm_up": "sac: steps over which the actor's learning rate rises",
    "tau": "sac: how fast the target networks follow",
    "target_entropy": "sac: of the policy",
    "action_noise": "sac: the spread of extra noise on its actions, which fades out",
}
_SHARES, _SIGNED = ("gamma", "gae_lambda", "tau"), ("log_std_init", "log_std_final", "target_entropy")
_POSITIVE = ("learning_rate", "clip_range", "max_grad_norm")
_LEAST = {"batch_size": 2, "learning_starts": 0}


def default_settings(algorithm: str, is_markov: bool, steps: int, gamma: float) -> Settings:
    settings = (_MARKOV if is_markov else _IID).get(algorithm, ThresholdSettings())
    if isinstance(settings, ThresholdSettings):
        return settings
    settings = dataclasses.replace(settings, gamma=gamma)
    if isinstance(settings, SACSettings):  # a short run must leave the actor time to learn
        settings = dataclasses.replace(settings, actor_warm_up=min(settings.actor_warm_up, steps // 4))
    if steps >= 8 * stride_of(settings):
        return settings
    # A very short run has fewer environments, so that it still has several updates.
    short = dataclasses.replace(settings, n_envs=32, batch_size=128)
    return dataclasses.replace(short, n_steps=8) if isinstance(short, PPOSettings) else short


def stride_of(settings: Settings) -> int:
    """A learner advances by multiples of this many steps."""
    return settings.n_envs * (settings.n_steps if isinstance(settings, PPOSettings) else 1)


def changed(settings: Settings, changes: Mapping[str, Any], algorithm: str) -> Settings:
    known = [field.name for field in dataclasses.fields(settings)]
    checked = {one_of(f"{algorithm} setting", name, known): _checked(name, v) for name, v in changes.items()}
    return dataclasses.replace(settings, **checked)


def _checked(name: str, value: Any) -> Any:
    if name == "net_arch":
        if not isinstance(value, list | tuple) or not value:
            raise ValueError(f"net_arch is a list of widths, such as [64, 64], got {value!r}")
        return tuple(whole(name, width, 1) for width in value)
    if name == "activation_fn":
        return one_of(name, value, ("tanh", "relu"))
    if name == "log_std_final" and value is None:
        return None
    if SettingOptions.__annotations__[name] is int:
        return whole(name, value, _LEAST.get(name, 1))
    if name in _SIGNED:
        return finite(name, value)
    if name in _SHARES and non_negative(name, value) > 1:
        raise ValueError(f"{name} must lie in [0, 1], got {value!r}")
    return positive(name, value) if name in _POSITIVE else non_negative(name, value)
