"""SAC from Stable-Baselines3, with one set of settings for every scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import torch
from stable_baselines3 import SAC

from aoi_gym.train.adapter import Adapter
from aoi_gym.train.deep import DeepLearner
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Arrays, prefixed, under
from aoi_gym.train.replay_buffer import STORED, RepricingBuffer


@dataclass(frozen=True)
class SACSettings:
    senders: int = 64  # one gradient step follows each step of them all
    batch_size: int = 512
    learning_rate: float = 3e-3  # falls linearly to zero
    buffer_size: int = 100_000
    warm_up: int = 2048  # steps of random actions
    target_smoothing: float = 0.05
    initial_entropy_price: float = 0.05
    target_entropy: float = -1.0
    initial_log_std: float = -1.5
    relu_critic: bool = True
    width: int = 64  # of the two hidden layers
    price_memory: int = 16_000  # in steps


class SACLearner(DeepLearner):
    model: SAC

    def __init__(self, job: Job):
        super().__init__(job, SACSettings())
        self.stride = 256  # whole price updates, so that a checkpoint leaves nothing pending

    def _build(self, job: Job, env: Adapter) -> SAC:
        settings = self.settings
        model = SAC(
            "MlpPolicy",
            env,
            learning_rate=settings.learning_rate,
            buffer_size=settings.buffer_size,
            learning_starts=min(settings.warm_up, job.steps // 4),
            batch_size=settings.batch_size,
            tau=settings.target_smoothing,
            gamma=job.discount,
            ent_coef=f"auto_{settings.initial_entropy_price}",
            target_entropy=settings.target_entropy,
            replay_buffer_class=RepricingBuffer,
            replay_buffer_kwargs={"shaping": self.shaping},
            policy_kwargs={"net_arch": [settings.width] * 2, "activation_fn": torch.nn.Tanh},
            seed=job.seed,
            device="cpu",
        )
        model.actor.log_std.bias.data.fill_(settings.initial_log_std)
        if settings.relu_critic:
            for critic in (model.critic, model.critic_target):
                for net in critic.q_networks:
                    for i, layer in enumerate(net):
                        if isinstance(layer, torch.nn.Tanh):
                            net[i] = torch.nn.ReLU()
        return model

    def _actor_layers(self) -> list[torch.nn.Linear]:
        layers = [*self.model.actor.latent_pi, self.model.actor.mu]
        return [layer for layer in layers if isinstance(layer, torch.nn.Linear)]

    def _optimizers(self) -> list[Any]:
        return [self.model.actor.optimizer, self.model.critic.optimizer, self.model.ent_coef_optimizer]

    def get_state(self) -> Arrays:
        buffer: Any = self.model.replay_buffer
        stored = {name: getattr(buffer, name) for name in (*STORED, "pos", "full")}
        return (
            super().get_state() | prefixed("buffer", stored) | {"log_entropy_price": self._log_entropy_price}
        )

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        for name, array in under("buffer", state).items():
            setattr(self.model.replay_buffer, name, array if array.ndim else array.item())
        self._log_entropy_price.copy_(torch.tensor(state["log_entropy_price"]))

    @property
    def _log_entropy_price(self) -> torch.Tensor:
        assert self.model.log_ent_coef is not None
        return self.model.log_ent_coef.data
