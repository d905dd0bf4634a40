"""What PPO and SAC share: the wrapped environment, the NumPy policy and the checkpoint state."""

import io
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy import optimize
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.utils import set_random_seed

from aoi_gym.agents.network import NetworkAgent
from aoi_gym.train.job import Job
from aoi_gym.train.learner import Arrays, Learner, prefixed, under
from aoi_gym.train.sb3_env import Adapter
from aoi_gym.wrappers.learning import VectorLearningWrapper


def fade(start: float, end: float, progress: float) -> float:
    """Exploration reaches its final level early, while the learning rate can still follow."""
    return start + min(progress / 0.7, 1) * (end - start)


class DeepLearner(Learner):
    model: BaseAlgorithm

    def __init__(self, job: Job, settings: Any):
        torch.set_num_threads(1)  # faster for networks this small, and one seed gives one result
        self.settings, self.env = settings, job.make_env(settings.senders)
        wrapped = VectorLearningWrapper(
            self.env,
            scale="scaling" not in job.without,
            learn_prices="time-price" not in job.without,
            control_variate=False if "control-variate" in job.without else None,
            memory=settings.price_memory,
        )
        self.shaping, self._adapter = wrapped.shaping, Adapter(wrapped)
        self.model = self._build(job, self._adapter)
        self.model.set_logger(Logger(None, []))
        self.model._last_obs = self._adapter.reset()
        self.model._last_episode_starts = np.ones(settings.senders, dtype=bool)
        self.shaping.policy = self._planned_waits
        # Only the critic may see the extra age over the shadow's: the saved policy has just the observation.
        first = self._actor_layers()[0].weight
        visible = (torch.arange(first.shape[1]) < 3).float()
        first.data *= visible
        first.register_hook(lambda gradient: gradient * visible)

    @abstractmethod
    def _build(self, job: Job, env: Adapter) -> BaseAlgorithm: ...

    @abstractmethod
    def _actor_layers(self) -> list[torch.nn.Linear]: ...

    @abstractmethod
    def _optimizers(self) -> list[torch.optim.Optimizer]: ...

    def advance(self, steps: int, progress: float, seed: int) -> None:
        set_random_seed(seed)
        self.model.action_space.seed(seed)
        self.env.np_random = np.random.default_rng(seed)
        rate = self.settings.learning_rate * (1 - progress) ** 1.5
        self.model.lr_schedule = lambda _: rate
        self.model.learn(steps, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        for name, price in zip(("time", "sample"), self.prices(), strict=True):
            self.model.logger.record(f"price/{name}", price)
        self.model.logger.dump(self.model.num_timesteps)

    def agent(self) -> NetworkAgent:
        layers = [
            (x.weight.detach().numpy().copy(), x.bias.detach().numpy().copy()) for x in self._actor_layers()
        ]
        layers[0] = (layers[0][0][:, :3], layers[0][1])
        policy: Any = self.model.policy
        activation = policy.activation_fn.__name__.lower()
        return NetworkAgent(
            layers, activation, policy.squash_output, self.shaping.time_scale, self.env.actions
        )

    def _planned_waits(self, observations: np.ndarray) -> np.ndarray:
        return self.agent().wait(observations)

    def prices(self) -> tuple[float, float]:
        return self.env.time_price, self.env.sample_price

    def log_to_tensorboard(self, folder: Path) -> None:
        self.model.set_logger(configure(str(folder), ["tensorboard"]))

    def finish(self) -> dict[str, bytes]:
        self._trim_to_rate_limit()
        self.model.logger.close()
        self.model.save(
            archive := io.BytesIO(), exclude=["lr_schedule", "replay_buffer_kwargs", "replay_buffer_class"]
        )
        return {"model.zip": archive.getvalue()}

    def _trim_to_rate_limit(self) -> None:
        """Shift the output so that the deterministic policy meets the limit on the states it last saw.

        The multiplier gets close. But where a range of thresholds is equally good at one price, as under
        a staircase, no price can choose among them.
        """
        prices, max_rate = self.shaping.prices, self.env.scenario.max_rate
        if prices is None or max_rate is None or not self.shaping.control_variate:
            return
        agent, seen = self.agent(), np.vstack(self._adapter.recent)
        weight, bias = agent.layers[-1]

        def spare_time(shift: float) -> float:
            agent.layers[-1] = (weight, bias + shift)
            return prices.fixed_duration + float(agent.waits_for_features(seen).mean()) - 1 / max_rate

        lowest = -0.1 if prices.sample_price else 0.0  # a slack limit is left slack
        if spare_time(lowest) < 0 < spare_time(4.0):
            self._actor_layers()[-1].bias.data += optimize.brentq(spare_time, lowest, 4.0, xtol=1e-5)

    def get_state(self) -> Arrays:
        state = super().get_state() | prefixed("network", self.model.policy.state_dict())
        for number, optimizer in enumerate(self._optimizers()):
            for parameter, moments in optimizer.state_dict()["state"].items():
                state |= prefixed(f"optimizer{number}/{parameter}", moments)
        if self.shaping.prices is not None:
            state["prices"] = self.shaping.prices.state
        return state | {
            "epoch": self.shaping.epoch,
            "recent": np.array(self._adapter.recent),
            "episode_starts": self.model._last_episode_starts,
            "timesteps": self.model.num_timesteps,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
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
        if (prices := self.shaping.prices) is not None:
            prices.state = state["prices"]
            self.env.set_prices(prices.time_price, prices.sample_price)
        self.shaping.epoch = list(state["epoch"])
        self._adapter.recent.extend(state["recent"])
        self.model._last_obs = self.shaping.observe(self.env.dynamics.observe())
        self.model._last_episode_starts = state["episode_starts"]
        self.model.num_timesteps = int(state["timesteps"])


def _tensors(arrays: Mapping[str, Any]) -> dict[str, torch.Tensor]:
    return {name: torch.tensor(array) for name, array in arrays.items()}
