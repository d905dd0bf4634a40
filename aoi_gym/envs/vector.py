"""`AoISampling-v0` many times at once."""

import math
from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from aoi_gym.envs import task
from aoi_gym.envs.options import EnvOptions
from aoi_gym.model.catalogue import ScenarioLike
from aoi_gym.model.checks import whole
from aoi_gym.model.types import Array


class AoISamplingVectorEnv(task.Task[Array], VectorEnv):
    """What `gym.make_vec` returns. It takes the arguments of `AoISamplingEnv`, and these:

    | Argument | Meaning |
    |---|---|
    | `max_episode_steps` | when to truncate; −1 or None is never |
    | `autoreset_mode` | any `gymnasium.vector.AutoresetMode`; by default the next step resets |

    A step that only resets has a reward and infos of zero, so it adds nothing to a time average.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | None = None,
        *,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Unpack[EnvOptions],
    ):
        self.num_envs = self._n_envs = whole("num_envs", num_envs, 1)
        task.Task.__init__(self, scenario, **options)
        unlimited = max_episode_steps in (None, -1)
        self._step_limit = 2**62 if unlimited else whole("max_episode_steps", max_episode_steps, 1)
        self._autoreset = AutoresetMode(autoreset_mode)
        self.metadata = task.METADATA | {"autoreset_mode": self._autoreset}
        self.elapsed = np.zeros(self.num_envs, dtype=np.int64)
        self._finished = np.empty(0, dtype=np.intp)

    def _set_spaces(self, observation: gym.spaces.Box, action: gym.spaces.Box) -> None:
        self.single_observation_space, self.single_action_space = observation, action
        self.observation_space = batch_space(observation, self.num_envs)
        self.action_space = batch_space(action, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        mask = (options or {}).get("reset_mask")
        which = None if mask is None or not self.dynamics.has_started else np.flatnonzero(mask)
        self._restart(which)
        self._finished = self._finished[:0] if which is None else np.setdiff1d(self._finished, which)
        return self.dynamics.observe(), {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if not self.dynamics.has_started:
            raise gym.error.ResetNeeded("call reset() before step()")
        if np.size(actions) != self.num_envs:
            raise ValueError(f"expected actions of shape ({self.num_envs}, 1), got {np.shape(actions)}")
        rewards, values = self._play(self.np_random, self.actions.wait_for(np.reshape(actions, (-1, 1))))
        if not math.isfinite(rewards.sum()):
            raise self._overflow()
        if self.render_mode:
            values["wait"] = values["wait"].copy()  # the history holds the original
        self.elapsed += 1
        stepped = np.ones(self.num_envs, dtype=bool)
        if len(resetting := self._finished):
            self._restart(resetting)
            stepped[resetting] = False
            for array in (rewards, *values.values()):
                array[resetting] = 0
        terminated = (self.dynamics.state.ack == 1) & stepped if self._ends_at_ack else np.zeros_like(stepped)
        truncated = self.elapsed >= self._step_limit
        finished = terminated | truncated
        info: dict[str, Any] = values | {f"_{key}": stepped.copy() for key in values}
        if self._autoreset is AutoresetMode.NEXT_STEP:
            self._finished = finished.nonzero()[0]
        elif self._autoreset is AutoresetMode.SAME_STEP and finished.any():
            final_info = values | {f"_{key}": finished.copy() for key in values}
            info |= {"final_obs": self.dynamics.observe(), "_final_obs": finished}
            info |= {"final_info": final_info, "_final_info": finished.copy()}
            self._restart(finished.nonzero()[0])
        return self.dynamics.observe(), rewards, terminated, truncated, info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from aoi_gym.envs.rendering import draw_age  # loads Matplotlib

        history, frames = list(self._history), []
        for index, elapsed in enumerate(self.elapsed.tolist()):
            episode = history[max(len(history) - elapsed, 0) :]
            frames.append(
                draw_age([[part[index] for part in step] for step in episode], self.dynamics.state.age[index])
            )
        return tuple(frames)

    def _restart(self, which: np.ndarray | None) -> None:
        if which is None:
            self.dynamics.start(self.np_random)
        else:
            self.dynamics.restart(self.np_random, which)
        self.elapsed[slice(None) if which is None else which] = 0
