"""Each learner's settings, under Stable-Baselines3's names. Reading them loads no PyTorch."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from aoi_gym.checks import finite, non_negative, one_of, positive, whole

Settings = dict[str, Any]


def _share(name: str, value: object) -> float:
    if (share := non_negative(name, value)) > 1:
        raise ValueError(f"{name} must lie in [0, 1], got {value!r}")
    return share


def _widths(name: str, value: object) -> tuple[int, ...]:
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(f"{name} is a list of widths, such as [64, 64], got {value!r}")
    return tuple(whole(name, width, 1) for width in value)


def _finite_or_none(name: str, value: object) -> float | None:
    return None if value is None else finite(name, value)


_count, _activation = partial(whole, least=1), partial(one_of, known=("tanh", "relu"))


class Setting(NamedTuple):
    meaning: str
    check: Callable[[str, Any], Any]
    defaults: Mapping[str, Any]  # for each learner that has it; a kind of problem may have others


def _setting(meaning: str, check: Callable[[str, Any], Any], **defaults: Any) -> Setting:
    return Setting(meaning, check, defaults)


SETTINGS = {
    # An array of environments steps nearly as fast as one.
    "n_envs": _setting("environments stepped together", _count, ppo=64, sac=64, adaptive=64, empirical=64),
    # Long enough for a critic to learn an epoch of a hundred steps.
    "n_steps": _setting("steps of each environment between updates", _count, ppo=32),
    # Large, because the rewards are heavy-tailed.
    "batch_size": _setting("steps in a gradient step", partial(whole, least=2), ppo=1024, sac=512),
    "n_epochs": _setting("passes over each rollout", _count, ppo=4),
    "learning_rate": _setting("at the start", positive, ppo=2e-3, sac=3e-3),
    # A rate that falls to zero averages the noise out at the end.
    "learning_rate_power": _setting(
        "the rate falls as the share of steps left, to this power; 0 keeps it", non_negative, ppo=1.0, sac=1.0
    ),
    # Any discount would bias the optimum.
    "gamma": _setting("the discount", _share, ppo=1.0, sac=1.0),
    "gae_lambda": _setting("of the advantage estimate", _share, ppo=0.95),
    "clip_range": _setting("of the probability ratio", positive, ppo=0.2),
    "ent_coef": _setting(
        "the weight of the entropy; for sac, where its tuning starts", non_negative, ppo=0.0, sac=0.05
    ),
    "max_grad_norm": _setting("of a gradient step", positive, ppo=0.5),
    # Wider noise tries waits so long that their cost drowns the rest.
    "log_std_init": _setting("of the action noise, at the start", finite, ppo=-1.5),
    # The noise would not shrink by itself, and at a kink in the cost it moves the best mean.
    "log_std_final": _setting("a cap on the noise falls to this", _finite_or_none, ppo=-5.5),
    "net_arch": _setting("the widths of the hidden layers", _widths, ppo=(64, 64), sac=(64, 64)),
    "activation_fn": _setting("tanh or relu", _activation, ppo="tanh", sac="relu"),
    # About ten updates, so that the policy keeps up with the prices.
    "price_memory": _setting("steps over which the prices follow the policy", _count, ppo=20_000, sac=20_000),
    "gradient_steps": _setting("after each step of all the environments", _count, sac=1),
    "buffer_size": _setting("steps kept for replay", _count, sac=60_000),
    # Uniformly random waits cost so much that they drown the rest.
    "learning_starts": _setting("steps with random actions first", partial(whole, least=0), sac=0),
    # An actor that trusts untrained critics runs off to zero-wait.
    "actor_warm_up": _setting("steps over which the actor's learning rate rises", _count, sac=40_000),
    # Epochs are short, so the targets need not be slow to be stable.
    "tau": _setting("how fast the target networks follow", _share, sac=0.3),
    # Low, because at a kink in the cost noise moves the best mean.
    "target_entropy": _setting("of the policy", finite, sac=-3.0),
    # The policy's own is too narrow for the critics to see a slope.
    "action_noise": _setting(
        "the spread of extra noise on its actions, which fades out", non_negative, sac=0.1
    ),
}


def base_settings(algorithm: str) -> Settings:
    """Those for the paper's problem. A user's own learner has none."""
    return {name: each.defaults[algorithm] for name, each in SETTINGS.items() if algorithm in each.defaults}


def fitted_to_budget(settings: Settings, steps: int) -> Settings:
    settings = dict(settings)
    if "actor_warm_up" in settings:  # a short run must leave the actor time to learn
        settings["actor_warm_up"] = min(settings["actor_warm_up"], steps // 4)
    if "batch_size" in settings and steps < 8 * stride_of(settings):
        # A very short run has fewer environments, so that it still has several updates.
        short = {"n_envs": 32, "batch_size": 128, "n_steps": 8}
        settings |= {name: value for name, value in short.items() if name in settings}
    return settings


def stride_of(settings: Settings) -> int:
    """A learner advances by multiples of this many steps."""
    return settings.get("n_envs", 1) * settings.get("n_steps", 1)


def changed(settings: Settings, changes: Mapping[str, Any], algorithm: str) -> Settings:
    for name in changes:
        one_of(f"{algorithm} setting", name, settings)
    return settings | {name: SETTINGS[name].check(name, value) for name, value in changes.items()}
