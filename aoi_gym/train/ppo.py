"""PPO from Stable-Baselines3, with one set of settings for every scenario."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import torch
from stable_baselines3 import PPO

from aoi_gym.train.deep import DeepLearner, fade
from aoi_gym.train.job import Job
from aoi_gym.train.sb3_env import Adapter


@dataclass(frozen=True)
class PPOSettings:
    senders: int = 256
    rollout: int = 8  # steps of each sender between updates
    batches: int = 2  # in each pass over a rollout
    passes: int = 6
    learning_rate: float = 2e-3  # at the start
    gae_lambda: float = 0.8
    initial_action: float = -0.3  # a short wait, with zero-wait within reach of the noise
    initial_log_std: float = -1.5
    final_log_std: float = -4.3  # a falling cap: at a kink in the cost, noise moves the best mean
    width: int = 64  # of the two hidden layers
    price_memory: int = 24_000  # in steps


class PPOLearner(DeepLearner):
    model: PPO

    def __init__(self, job: Job):
        settings = PPOSettings()
        # A very short run has fewer senders, and so shorter rollouts.
        senders = settings.senders if job.steps >= 8 * settings.senders * settings.rollout else 32
        super().__init__(job, dataclasses.replace(settings, senders=senders))
        self.stride = senders * settings.rollout

    def _build(self, job: Job, env: Adapter) -> PPO:
        settings = self.settings
        model = PPO(
            "MlpPolicy",
            env,
            n_steps=settings.rollout,
            batch_size=settings.senders * settings.rollout // settings.batches,
            n_epochs=settings.passes,
            learning_rate=settings.learning_rate,
            gamma=job.discount,
            gae_lambda=settings.gae_lambda,
            policy_kwargs={"net_arch": [settings.width] * 2, "log_std_init": settings.initial_log_std},
            seed=job.seed,
            device="cpu",
        )
        output: Any = model.policy.action_net
        output.bias.data.fill_(settings.initial_action)
        return model

    def advance(self, steps: int, progress: float, seed: int) -> None:
        most = fade(self.settings.initial_log_std, self.settings.final_log_std, progress)
        self.model.policy.log_std.data.clamp_(max=most)
        super().advance(steps, progress, seed)

    def _actor_layers(self) -> list[torch.nn.Linear]:
        layers = [*self.model.policy.mlp_extractor.policy_net, self.model.policy.action_net]
        return [layer for layer in layers if isinstance(layer, torch.nn.Linear)]

    def _optimizers(self) -> list[torch.optim.Optimizer]:
        return [self.model.policy.optimizer]
