"""SAC from Stable-Baselines3, with an actor warm-up and replayed rewards at the current prices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.common.noise import VectorizedActionNoise

from aoi_gym.train.deep import DeepLearner
from aoi_gym.train.learner import Arrays, prefixed, under
from aoi_gym.train.replay_buffer import STORED, RepricingBuffer

# The gentle start: short waits with little noise.
_FIRST_ACTION, _FIRST_LOG_STD = -0.1, -1.5
_NOISE_FADES = (0.6, 0.8)  # shares of training; the final prices must reflect the policy without extra noise


class SACLearner(DeepLearner):
    model: SAC

    def _build(self, policy_kwargs: dict[str, Any]) -> SAC:
        settings, reprices = self.settings, "repricing" not in self.job.without
        if not settings["ent_coef"]:
            raise ValueError("SAC tunes the logarithm of ent_coef, so it must start above zero")
        model = SAC(
            "MlpPolicy",
            self.env,
            learning_rate=settings["learning_rate"],
            buffer_size=min(settings["buffer_size"], self.job.steps),
            learning_starts=settings["learning_starts"],
            batch_size=settings["batch_size"],
            tau=settings["tau"],
            gamma=settings["gamma"],
            gradient_steps=settings["gradient_steps"],
            ent_coef=f"auto_{settings['ent_coef']}",
            target_entropy=settings["target_entropy"],
            replay_buffer_class=RepricingBuffer if reprices else None,
            replay_buffer_kwargs={"shaping": self.shaping} if reprices else None,
            policy_kwargs=policy_kwargs,
            seed=self.job.seed,
            device="cpu",
        )
        if isinstance(model.replay_buffer, RepricingBuffer) and not self.job.kind.has_epochs:
            model.replay_buffer.critic = model.critic_target
        if "gentle-start" not in self.job.without:
            actor: Any = model.actor
            actor.mu.bias.data.fill_(_FIRST_ACTION)
            actor.log_std.bias.data.fill_(_FIRST_LOG_STD)
            model.actor.optimizer.register_step_pre_hook(self._slow_the_actor)
        return model

    def _slow_the_actor(self, optimizer: torch.optim.Optimizer, *_: object) -> None:
        readiness = min(self.model.num_timesteps / self.settings["actor_warm_up"], 1) ** 2
        optimizer.param_groups[0]["lr"] = (
            self.model.lr_schedule(1.0) * self.job.kind.defaults.actor_share * readiness
        )

    def advance(self, steps: int, progress: float, seed: int) -> None:
        spread = float(np.interp(progress, _NOISE_FADES, (self.settings["action_noise"], 0)))
        if spread and "action-noise" not in self.job.without:
            self.model.action_noise = _Noise(spread, self.settings["n_envs"], seed)
        super().advance(steps, progress, seed)
        self.model.action_noise = None  # so that the saved model does not pickle `_Noise`

    def _actor_layers(self) -> list[torch.nn.Linear]:
        layers = [*self.model.actor.latent_pi, self.model.actor.mu]
        return [layer for layer in layers if isinstance(layer, torch.nn.Linear)]

    def _optimizers(self) -> list[torch.optim.Optimizer]:
        assert self.model.ent_coef_optimizer is not None
        return [self.model.actor.optimizer, self.model.critic.optimizer, self.model.ent_coef_optimizer]

    def get_state(self) -> Arrays:
        parts = vars(self.model.replay_buffer)
        stored = prefixed("buffer", {name: parts[name] for name in STORED if name in parts})
        return super().get_state() | stored | {"log_ent_coef": self._log_ent_coef}

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        for name, array in under("buffer", state).items():
            setattr(self.model.replay_buffer, name, array if array.ndim else array.item())
        self._log_ent_coef.copy_(torch.tensor(state["log_ent_coef"]))

    def adopt(self, state: Mapping[str, Any]) -> None:
        super().adopt(state)
        self._log_ent_coef.copy_(torch.tensor(state["log_entropy_price"]))

    @property
    def _log_ent_coef(self) -> torch.Tensor:
        assert self.model.log_ent_coef is not None
        return self.model.log_ent_coef.data


class _Noise(VectorizedActionNoise):
    """Gaussian noise for all environments in one draw. SB3's version loops over them, which is slow."""

    def __init__(self, spread: float, n_envs: int, seed: int):
        self._spread, self._shape, self._rng = spread, (n_envs, 1), np.random.default_rng([seed, 1])

    def reset(self, indices: object = None) -> None:
        """The noise is stateless."""

    def __call__(self) -> np.ndarray:
        return self._rng.normal(0, self._spread, self._shape).astype(np.float32)
