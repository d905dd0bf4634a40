"""PPO from Stable-Baselines3, with a gentle start and more weight on the decisions after rare ACKs."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer

from aoi_gym.problems.columns import ACK
from aoi_gym.train import rare_costs
from aoi_gym.train.deep import DeepLearner

# The cap on the noise falls slowly while the policy takes shape, and then fast, to close in on any kink
# in the cost. It ends early enough for the learning rate to follow.
_DECAY_STAGES, _SETTLED_LOG_STD = (0.0, 0.7, 0.85), -3.0
_LEAST_ACK_SHARE = 0.15  # of the decisions: rarer ACKs are weighted up to this


class _AckWeightedBuffer(RolloutBuffer):
    """Under heavy loss the few decisions after an ACK would follow the many after a NACK. Weighting a
    state's advantages leaves its best action as it is."""

    def __init__(self, *args: Any, weight: float, **kwargs: Any):
        super().__init__(*args, **kwargs)
        self._weight = weight

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        is_ack = self.observations[..., ACK] > 0
        if is_ack.any():
            after_ack = self.advantages[is_ack] - self.advantages[is_ack].mean()
            depth = rare_costs.depth_in_zero_wait(self.actions[is_ack, 0])
            self.advantages[is_ack] = self._weight * (after_ack - depth * self.advantages.std())


class PPOLearner(DeepLearner):
    model: PPO

    def _build(self, policy_kwargs: dict[str, Any]) -> PPO:
        settings = self.settings
        if self.stride < 2:
            raise ValueError("PPO needs at least 2 steps in a rollout: raise n_envs or n_steps")
        share = self.task.dynamics.trial.delivery
        is_weighted = (
            self.shaping.control_variate and share < _LEAST_ACK_SHARE and "ack-weight" not in self.job.without
        )
        model = PPO(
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
            rollout_buffer_class=_AckWeightedBuffer if is_weighted else None,
            rollout_buffer_kwargs={"weight": _LEAST_ACK_SHARE / share} if is_weighted else None,
            seed=self.job.seed,
            device="cpu",
        )
        if self.shaping.control_variate and "gentle-start" not in self.job.without:
            self._start_gently(model.policy.action_net)
        return model

    def _start_gently(self, last_layer: Any) -> None:
        """Long first waits send the policy to zero-wait, from where it seldom returns."""
        trip, rate = float(self.task.dynamics.trial.round_trips.mean()), self.job.scenario.max_rate
        last_layer.bias.data.fill_(min(self.task.action_for(max(trip, 1 / rate if rate else 0)).item(), 0.0))

    def advance(self, steps: int, progress: float, seed: int) -> None:
        first, last = self.settings["log_std_init"], self.settings["log_std_final"]
        if last is not None and "noise-decay" not in self.job.without:
            caps = first, max(last, min(first, _SETTLED_LOG_STD)), last
            self.model.policy.log_std.data.clamp_(max=float(np.interp(progress, _DECAY_STAGES, caps)))
        super().advance(steps, progress, seed)

    def _actor_layers(self) -> list[torch.nn.Linear]:
        layers = [*self.model.policy.mlp_extractor.policy_net, self.model.policy.action_net]
        return [layer for layer in layers if isinstance(layer, torch.nn.Linear)]

    def _optimizers(self) -> list[torch.optim.Optimizer]:
        return [self.model.policy.optimizer]
