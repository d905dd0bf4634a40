"""PPO from Stable-Baselines3, set up as in the script `train/ppo.py`."""

from typing import Any

import torch
from stable_baselines3 import PPO

from aoi_gym.train.deep import DeepLearner

_DECAY_ENDS = 0.7  # share of training; the noise stops shrinking while the learning rate is still high enough


class PPOLearner(DeepLearner):
    model: PPO

    def _build(self, policy_kwargs: dict[str, Any]) -> PPO:
        settings = self.settings
        if self.stride < 2:
            raise ValueError("PPO needs at least 2 steps in a rollout: raise n_envs or n_steps")
        return PPO(
            "MlpPolicy",
            self.env,
            learning_rate=settings["learning_rate"],
            n_steps=settings["n_steps"],
            batch_size=min(settings["batch_size"], self.stride),
            n_epochs=settings["n_epochs"],
            gamma=settings["gamma"],
            gae_lambda=settings["gae_lambda"],
            clip_range=settings["clip_range"],
            ent_coef=settings["ent_coef"],
            max_grad_norm=settings["max_grad_norm"],
            policy_kwargs=policy_kwargs | {"log_std_init": settings["log_std_init"]},
            seed=self.job.seed,
            device="cpu",
        )

    def advance(self, steps: int, progress: float, seed: int) -> None:
        first, last = self.settings["log_std_init"], self.settings["log_std_final"]
        if last is not None and "noise-decay" not in self.job.without:
            self.model.policy.log_std.data.clamp_(max=first + min(progress / _DECAY_ENDS, 1) * (last - first))
        super().advance(steps, progress, seed)

    def _actor_layers(self) -> list[torch.nn.Linear]:
        layers = [*self.model.policy.mlp_extractor.policy_net, self.model.policy.action_net]
        return [layer for layer in layers if isinstance(layer, torch.nn.Linear)]

    def _optimizers(self) -> list[torch.optim.Optimizer]:
        return [self.model.policy.optimizer]
