"""What PPO and SAC share: a stock model on `make_sb3_env`, its NumPy policy and its checkpoint."""

import io
import json
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.utils import set_random_seed

from aoi_gym.agents.network import Layer, NetworkAgent
from aoi_gym.agents.views import View, stamp
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.train import rare_costs, rate_trim
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Arrays, Learner, prefixed, under
from aoi_gym.train.sb3_env import make_sb3_env
from aoi_gym.train.settings import stride_of
from aoi_gym.wrappers.features import Features


class DeepLearner(Learner):
    def __init__(self, job: Job, meter: bool):
        settings = job.settings
        torch.set_num_threads(1)  # faster for networks this small, and reproducible
        self.job, self.settings, self.stride = job, settings, stride_of(settings)
        options = job.env_options() | {"memory": settings["price_memory"], "meter": meter}
        self.env = make_sb3_env(job.scenario, settings["n_envs"], **options)
        self.shaped, self.shaping = self.env.env, self.env.env.shaping
        assert isinstance(self.shaping.task, AoISamplingVectorEnv)
        self.task = self.shaping.task
        self._trial_shadow, self._drawn = self.shaping.features.shadow_threshold, self._allow_for_rare_costs()
        activation = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}[settings["activation_fn"]]
        policy_kwargs = {"net_arch": list(settings["net_arch"]), "activation_fn": activation}
        self.model = self._build(policy_kwargs)
        if self.shaping.control_variate and "gentle-start" not in job.without:
            self._start_with_a_sample_price()
        self.model.set_logger(Logger(None, []))
        for optimizer in self._optimizers():  # fused Adam: the same update, and about 10% less training time
            optimizer.param_groups[0]["fused"] = True
        self.model._last_obs = self.env.reset()
        self.model._last_episode_starts = np.ones(settings["n_envs"], dtype=bool)
        # No rate trim on a log: shifting the policy there changes the states too much for it to be accurate.
        max_rate, needed = job.scenario.max_rate, {"rate-trim", "time-price"}
        is_trimmed = job.link is None and needed.isdisjoint(job.without)
        trim = rate_trim.ReplayedRateTrim if self.task.dynamics.has_shadow else rate_trim.RateTrim
        self._trim = trim(self.task) if max_rate and is_trimmed else None
        # `policy.npz` acts on plain observations, so mask the actor's weights on the extra-age feature.
        first = self._actor_layers()[0].weight
        visible = (torch.arange(first.shape[1]) < len(self.task.columns)).float()
        first.data *= visible
        first.register_hook(lambda gradient: gradient * visible)

    def _allow_for_rare_costs(self) -> rare_costs.DrawnPackets | rare_costs.DrawnIdles | None:
        shaping, without = self.shaping, self.job.without
        if "better-shadow" not in without and (spacing := shaping.features.shadow_threshold):
            shaping.set_shadow(rare_costs.better_shadow(self.task, spacing))
        if self.task.dynamics.has_idle and "drawn-idles" not in without:
            shaping.mean_costs = (idles := rare_costs.DrawnIdles(self.task)).mean_costs
            return idles
        if "drawn-packets" in without or not shaping.control_variate or self.job.reward != "sampled":
            return None
        shaping.extra_penalty = (drawn := rare_costs.DrawnPackets(self.task)).extra_penalty
        return drawn

    def _start_with_a_sample_price(self) -> None:
        """Free samples send the policy to zero-wait, from where it seldom returns."""
        trip, rate = float(self.task.dynamics.trial.round_trips.mean()), self.job.scenario.max_rate
        if rate and rate * trip < 1 and self.shaping.prices is not None:
            self.shaped.start_prices(sample_price=rare_costs.price_height(self.task) / rate)

    @abstractmethod
    def _build(self, policy_kwargs: dict[str, Any]) -> BaseAlgorithm: ...

    @abstractmethod
    def _actor_layers(self) -> list[torch.nn.Linear]: ...

    @abstractmethod
    def _optimizers(self) -> list[torch.optim.Optimizer]: ...

    def advance(self, steps: int, progress: float, seed: int) -> None:
        set_random_seed(seed)
        self.model.action_space.seed(seed)
        self.task.np_random = np.random.default_rng(seed)
        rate = self.settings["learning_rate"] * (1 - progress) ** self.settings["learning_rate_power"]
        self.model.lr_schedule = lambda _: rate
        if self.shaping.control_variate and {"reward-gain", "scaling"}.isdisjoint(self.job.without):
            rare_costs.fit_gains_to_price(self.shaping)
        callback = (
            ConvertCallback(self._remember) if self._trim and progress >= self._trim.starts_at else None
        )
        self.model.learn(steps, callback, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        self.shaping.update_prices()  # flush pending steps into the prices before a checkpoint
        for name, price in zip(("time", "sample"), self.prices(), strict=True):
            self.model.logger.record(f"price/{name}", price)
        self.model.logger.dump(self.model.num_timesteps)

    def _remember(self, variables: dict[str, Any], _: dict[str, Any]) -> bool:
        if self._trim is not None:
            self._trim.add(variables["new_obs"], self.task.last_step)
        return True

    def agent(self) -> NetworkAgent:
        layers = [
            Layer(x.weight.detach().numpy().copy(), x.bias.detach().numpy().copy())
            for x in self._actor_layers()
        ]
        layers[0] = layers[0]._replace(weight=layers[0].weight[:, : len(self.task.columns)])
        is_squashed = self.model.policy.squash_output
        features = Features(self.task.columns, self.shaping.features.time_scale)
        return NetworkAgent(layers, self.settings["activation_fn"], is_squashed, features, self.task.actions)

    def prices(self) -> tuple[float, float]:
        return self.task.time_price, self.task.sample_price

    def log_to_tensorboard(self, folder: Path) -> None:
        self.model.set_logger(configure(str(folder), ["tensorboard"]))

    def finish(self) -> dict[str, bytes]:
        if self._trim is not None:
            self._actor_layers()[-1].bias.data += self._trim.shift_for(self.agent())
        self.model.logger.close()
        stamp(self.model, View(self.shaping.features, self.task.actions))
        self.model.save(
            archive := io.BytesIO(), exclude=["lr_schedule", "replay_buffer_kwargs", "replay_buffer_class"]
        )
        return {"model.zip": archive.getvalue()}

    def get_state(self) -> Arrays:
        state = super().get_state() | prefixed("network", self.model.policy.state_dict())
        for number, optimizer in enumerate(self._optimizers()):
            for parameter, moments in optimizer.state_dict()["state"].items():
                state |= prefixed(f"optimizer{number}/{parameter}", moments)
        if self.shaping.prices is not None:
            state["prices"] = json.dumps(self.shaped.get_price_state())
        if self._trim is not None:
            state |= prefixed("trim", self._trim.get_state())
        if self._drawn is not None:
            state |= prefixed("drawn", self._drawn.get_state())
        return state | {
            "shadow": self.shaping.features.shadow_threshold,
            "extra_age": self.shaping.extra_age,
            "episode_starts": self.model._last_episode_starts,
            "timesteps": self.model.num_timesteps,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        self._set_networks(state)
        if self.shaping.prices is not None:
            self.shaped.set_price_state(json.loads(str(state["prices"])))
        if self._trim is not None:
            if "trim/features" in state:  # as in every run that version 0.2 began
                self._trim = rate_trim.RateTrim(self.task)
            self._trim.set_state(under("trim", state))
        if self._drawn is not None and (drawn := under("drawn", state)):  # not before version 3
            self._drawn.set_state(drawn)
        self.shaping.set_shadow(float(state.get("shadow", self._trial_shadow)))
        self.shaping.extra_age[:] = state["extra_age"]
        self.model._last_obs = self.shaped.features_of(self.task.observe())
        self.model._last_episode_starts = state["episode_starts"]

    def adopt(self, state: Mapping[str, Any]) -> None:
        self._set_networks(state)
        if self.shaping.prices is not None:
            self.shaped.start_prices(*state["prices"][:2].tolist())

    def _set_networks(self, state: Mapping[str, Any]) -> None:
        self.model.policy.load_state_dict(_tensors(under("network", state)))
        for number, optimizer in enumerate(self._optimizers()):
            saved = optimizer.state_dict()
            moments = {
                p: _tensors(under(f"optimizer{number}/{p}", state))
                for p in saved["param_groups"][0]["params"]
            }
            optimizer.load_state_dict(
                saved | {"state": {p: values for p, values in moments.items() if values}}
            )
        self.model.num_timesteps = int(state["timesteps"])


def _tensors(arrays: Mapping[str, Any]) -> dict[str, torch.Tensor]:
    return {name: torch.tensor(array) for name, array in arrays.items()}
