"""Many environments at once, as arrays."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from aoi_gym.checks import finite, whole
from aoi_gym.envs import task
from aoi_gym.envs.arguments import EnvOptions
from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.problems.catalogue import ScenarioLike
from aoi_gym.problems.columns import stacked
from aoi_gym.problems.dynamics import Step

PRICES = ("time_price", "sample_price")
_SPACES = ("observation_space", "action_space")


class AoISamplingVectorEnv(task.Task[Array], VectorEnv):
    """What `gym.make_vec` returns. It takes the arguments of `AoISamplingEnv`, and these:

    | Argument | Meaning |
    |---|---|
    | `max_episode_steps` | when to truncate; −1 or None is never |
    | `autoreset_mode` | any `gymnasium.vector.AutoresetMode`; by default the next step resets |

    A step that only resets has a reward and infos of zero, so it adds nothing to a time average.
    The environments share one generator, so a list of seeds is mixed into one.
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
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = task.METADATA | {"autoreset_mode": self.autoreset_mode}
        self.elapsed = np.zeros(self.num_envs, dtype=np.int64)
        self._finished = np.empty(0, dtype=np.intp)

    def _set_spaces(self, observation: gym.spaces.Box, action: gym.spaces.Box) -> None:
        self.single_observation_space, self.single_action_space = observation, action
        self.observation_space = batch_space(observation, self.num_envs)
        self.action_space = batch_space(action, self.num_envs)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=self._one_seed(seed))
        mask = (options or {}).get("reset_mask")
        if mask is not None and self.state is not None:
            self._restart(which := np.flatnonzero(mask))
            self._finished = np.setdiff1d(self._finished, which)
        else:
            if self.recording is None or self.state is None:
                self.state = self._start(self.np_random, self.num_envs)
            self.elapsed[:], self._finished = 0, self._finished[:0]
        info = {key: np.zeros(self.num_envs) for key in self._no_step}
        return self.observe(), _with_masks(info, np.zeros(self.num_envs, dtype=bool))

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        resetting = self._finished
        if self.state is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        if len(resetting) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                f"environments {resetting.tolist()} have finished and autoreset is disabled: "
                "call reset(options={'reset_mask': terminated | truncated})"
            )
        if np.size(actions) != self.num_envs:
            raise ValueError(f"expected actions of shape ({self.num_envs}, 1), got {np.shape(actions)}")
        held = self.state.select(resetting) if self.recording and len(resetting) else None
        stepped = np.ones(self.num_envs, dtype=bool)
        stepped[resetting] = False
        rewards, values = self._play(
            self.actions.wait_for(np.reshape(actions, (-1, 1))), self.np_random, stepped
        )
        if not math.isfinite(rewards.sum()):
            raise self._overflow()
        if self.render_mode:
            values = {key: array.copy() for key, array in values.items()}  # the history holds the originals
        self.elapsed += 1
        if len(resetting):
            if held is not None:
                self.state.overwrite(resetting, held)
            self._restart(resetting)
            for array in (rewards, *values.values()):
                array[resetting] = 0
        terminated = stepped & (self._in_epochs and self.dynamics.ends_epoch(self.state))
        truncated = self.elapsed >= self._step_limit
        finished = terminated | truncated
        info = _with_masks(values, stepped)
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            self._finished = finished.nonzero()[0]
        elif finished.any():
            info |= {"final_obs": self.observe(), "_final_obs": finished}
            info |= {"final_info": _with_masks(values, finished), "_final_info": finished.copy()}
            self._restart(finished.nonzero()[0])
        return self.observe(), rewards, terminated, truncated, info

    def observe(self) -> np.ndarray:
        return stacked(*self.dynamics.observe(self.state))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method or read an attribute, once: all the environments share it."""
        found = getattr(self, f"single_{name}" if name in _SPACES else name)
        if name == "render":
            return found() or (None,) * self.num_envs
        return (found(*args, **kwargs) if callable(found) else found,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute that all the environments share. A list or tuple repeats its value for each."""
        value = values
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or not all(_same(x, values[0]) for x in values):
                raise ValueError(
                    f"the {self.num_envs} environments share their attributes: give {name} one value, "
                    "or a list with the same value for each"
                )
            value = values[0]
        if name.removeprefix("single_") in _SPACES:
            raise ValueError(f"{name} cannot be set: change it with a wrapper")
        if name in PRICES:
            self.set_prices(**{name: finite(name, value)})
        else:
            setattr(self, name, value)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from aoi_gym.envs.rendering import draw_age  # loads Matplotlib

        history, frames = list(self._history), []
        for index, elapsed in enumerate(self.elapsed.tolist()):
            episode = [
                (
                    Step(*(part[index] for part in np.broadcast_arrays(*dataclasses.astuple(step)))),
                    conditions[index],
                )
                for step, conditions in history[max(len(history) - elapsed, 0) :]
            ]
            frames.append(draw_age(episode, self.state.age[index], self.dynamics.condition_name))
        return tuple(frames)

    def close_extras(self, **_: Any) -> None:
        if self.meter is not None:
            self.meter.write()

    def _restart(self, which: Indices) -> None:
        if not self.recording:
            self.state.overwrite(which, self._start(self.np_random, len(which)))
        self.elapsed[which] = 0

    def _one_seed(self, seed: int | Sequence[int | None] | None) -> int | None:
        if seed is None or isinstance(seed, int | np.integer):
            return seed if seed is None else int(seed)
        if len(seed) != self.num_envs:
            raise ValueError(
                f"give one seed, or one for each of the {self.num_envs} environments, got {seed}"
            )
        given = [whole("a seed", each, 0) for each in seed if each is not None]
        return int(np.random.SeedSequence(given).generate_state(1, np.uint64)[0]) if given else None


def _same(one: Any, other: Any) -> bool:
    return one is other or np.array_equal(one, other)


def _with_masks(values: dict[str, Array], mask: Flags) -> dict[str, Any]:
    return values | {f"_{key}": mask.copy() for key in values}
