"""SAC from Stable-Baselines3, with a gentle start, clipped critics and a repricing buffer."""

from collections.abc import Mapping
from typing import Any

import torch
from stable_baselines3 import SAC

from aoi_gym.train.deep import DeepLearner
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Arrays, prefixed, under
from aoi_gym.train.replay_buffer import STORED, RepricingBuffer
from aoi_gym.train.settings import SACSettings

# The gentle start: short waits with little noise, and an actor that moves more slowly than its critics.
_FIRST_ACTION, _FIRST_LOG_STD, _ACTOR_SHARE = -0.1, -1.5, 0.3


class SACLearner(DeepLearner):
    model: SAC

    def __init__(self, job: Job):
        assert isinstance(job.settings, SACSettings)
        self.settings = job.settings
        super().__init__(job, job.settings)

    def _build(self, policy_kwargs: dict[str, Any]) -> SAC:
        settings, reprices = self.settings, "repricing" not in self.job.without
        if not settings.ent_coef:
            raise ValueError("SAC tunes the logarithm of ent_coef, so it must start above zero")
        model = SAC(
            "MlpPolicy",
            self.env,
            learning_rate=settings.learning_rate,
            buffer_size=min(settings.buffer_size, self.job.steps),
            learning_starts=settings.learning_starts,
            batch_size=settings.batch_size,
            tau=settings.tau,
            gamma=settings.gamma,
            gradient_steps=settings.gradient_steps,
            ent_coef=f"auto_{settings.ent_coef}",
            target_entropy=settings.target_entropy,
            replay_buffer_class=RepricingBuffer if reprices else None,
            replay_buffer_kwargs={"shaping": self.shaping} if reprices else None,
            policy_kwargs=policy_kwargs,
            seed=self.job.seed,
            device="cpu",
        )
        if "gentle-start" not in self.job.without:
            actor: Any = model.actor
            actor.mu.bias.data.fill_(_FIRST_ACTION)
            actor.log_std.bias.data.fill_(_FIRST_LOG_STD)
            model.actor.optimizer.register_step_pre_hook(self._slow_the_actor)
        if "critic-clipping" not in self.job.without:
            model.critic.optimizer.register_step_pre_hook(self._clip_the_critics)
        return model

    def _slow_the_actor(self, optimizer: torch.optim.Optimizer, *_: object) -> None:
        readiness = min(self.model.num_timesteps / self.settings.actor_warm_up, 1) ** 2
        optimizer.param_groups[0]["lr"] = self.model.lr_schedule(1.0) * _ACTOR_SHARE * readiness

    def _clip_the_critics(self, *_: object) -> None:
        """One delay from far out in the tail would otherwise undo what they have learned."""
        torch.nn.utils.clip_grad_norm_(
            self.model.critic.parameters(), self.settings.max_grad_norm, foreach=True
        )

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
