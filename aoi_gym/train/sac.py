"""SAC from Stable-Baselines3, with one set of settings for every scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.common.noise import VectorizedActionNoise

from aoi_gym.train.deep import DeepLearner, fade
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Arrays, prefixed, under
from aoi_gym.train.replay_buffer import STORED, RepricingBuffer
from aoi_gym.train.sb3_env import Adapter


@dataclass(frozen=True)
class SACSettings:
    senders: int = 64  # one gradient step follows each step of them all
    batch_size: int = 512
    learning_rate: float = 3e-3  # at the start
    actor_share: float = 0.3  # of that rate
    actor_warm_up: int = 10_000  # steps; an actor that trusts untrained critics runs off to huge waits
    buffer_size: int = 60_000
    target_smoothing: float = 0.3
    initial_action: float = -0.3  # a short wait
    initial_log_std: float = -1.5
    initial_entropy_price: float = 0.05
    initial_entropy: float = -0.8  # the target; about that of the actions that mean no wait
    final_entropy: float = -2.6  # low, because at a kink in the cost noise moves the best mean
    action_noise: float = 0.1  # fades out; without it the critics never see a wait where the actor has none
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
            learning_starts=0,  # uniformly random waits cost so much that they drown the rest
            batch_size=settings.batch_size,
            tau=settings.target_smoothing,
            gamma=job.discount,
            ent_coef=f"auto_{settings.initial_entropy_price}",
            replay_buffer_class=RepricingBuffer,
            replay_buffer_kwargs={"shaping": self.shaping},
            policy_kwargs={"net_arch": [settings.width] * 2},
            seed=job.seed,
            device="cpu",
        )
        actor: Any = model.actor
        actor.mu.bias.data.fill_(settings.initial_action)
        actor.log_std.bias.data.fill_(settings.initial_log_std)
        model.actor.optimizer.register_step_pre_hook(self._slow_the_actor)
        return model

    def _slow_the_actor(self, optimizer: torch.optim.Optimizer, *_: Any) -> None:
        """SB3 gives every optimizer the same rate before each gradient step."""
        readiness = min(self.model.num_timesteps / self.settings.actor_warm_up, 1) ** 2
        optimizer.param_groups[0]["lr"] *= self.settings.actor_share * readiness

    def advance(self, steps: int, progress: float, seed: int) -> None:
        settings = self.settings
        self.model.target_entropy = fade(settings.initial_entropy, settings.final_entropy, progress)
        self.model.action_noise = _Noise(fade(settings.action_noise, 0.0, progress), settings.senders, seed)
        super().advance(steps, progress, seed)
        self.model.action_noise = None  # keeps this module out of the saved model

    def _actor_layers(self) -> list[torch.nn.Linear]:
        layers = [*self.model.actor.latent_pi, self.model.actor.mu]
        return [layer for layer in layers if isinstance(layer, torch.nn.Linear)]

    def _optimizers(self) -> list[Any]:
        return [self.model.actor.optimizer, self.model.critic.optimizer, self.model.ent_coef_optimizer]

    def get_state(self) -> Arrays:
        stored = prefixed("buffer", {name: getattr(self.model.replay_buffer, name) for name in STORED})
        return super().get_state() | stored | {"log_entropy_price": self._log_entropy_price}

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        for name, array in under("buffer", state).items():
            setattr(self.model.replay_buffer, name, array if array.ndim else array.item())
        self._log_entropy_price.copy_(torch.tensor(state["log_entropy_price"]))

    @property
    def _log_entropy_price(self) -> torch.Tensor:
        assert self.model.log_ent_coef is not None
        return self.model.log_ent_coef.data


class _Noise(VectorizedActionNoise):
    """Gaussian noise for all senders in one draw. SB3's own loops over them, at every step and episode."""

    def __init__(self, spread: float, senders: int, seed: int):
        self._spread, self._shape, self._rng = spread, (senders, 1), np.random.default_rng([seed, 1])

    def reset(self, indices: Any = None) -> None:
        pass

    def __call__(self) -> np.ndarray:
        return self._rng.normal(0, self._spread, self._shape).astype(np.float32)
