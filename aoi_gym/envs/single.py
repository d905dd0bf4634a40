"""One environment, for any kind of problem. The model itself is in `problems/`."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from aoi_gym.envs import task
from aoi_gym.problems.columns import FLOAT32


class AoISamplingEnv(task.Task[float], gym.Env[np.ndarray, np.ndarray]):
    """A sensor chooses how long to wait before each sample, to keep a receiver's information fresh.

    One step runs from the arrival of one feedback to the next: wait, sample, forward delay, delivery or
    loss, backward delay. `reset` starts just after an ACK.

    ## Observation

    It is float32, with times in the scenario's unit.

    | Index | Meaning |
    |---|---|
    | 0 | the receiver's age now |
    | 1 | the backward delay of the feedback that has just arrived |
    | 2 | 1 for an ACK, 0 for a NACK |
    | 3 onwards | what another kind of problem adds; `columns` names them all |

    ## Action

    It is one number from −1 to 1.

    | Action | Wait |
    |---|---|
    | up to −0.5 | exactly 0 |
    | −0.5 to 1 | rising to `max_wait`, linearly and then exponentially |

    `env.unwrapped.wait_for(action)` and `action_for(wait)` convert. A finite action out of range is
    clipped. NaN and infinity raise `ValueError`.

    ## Reward

    −∫p(age)dt + time_price·duration − sample_price·(1 − max_rate·duration). At the default prices the
    oracle is optimal and earns zero on average. `info` holds the step's actual `penalty` (∫p), `duration`
    and `wait`, and with a rate limit `cost` = 1 − max_rate·duration. After `reset` all are zero.

    ## Episode end

    Truncated after 1,000 steps. With `episode="epoch"`, also terminated at the end of each epoch: in the
    paper's problem, at each ACK.

    ## Arguments

    | Argument | Meaning |
    |---|---|
    | `scenario` | a name, a TOML or JSON file, a dict or a `Scenario` |
    | `forward`, `backward`, `loss`, `penalty`, `max_rate`, `battery` | replace the scenario's fields |
    | `time_price`, `sample_price` | numbers, which need no solver; by default the solver's |
    | `reward` | "sampled" (the default), or "expected", which uses the model to average out a step's luck |
    | `episode` | "continuing" (the default) or "epoch" |
    | `max_wait` | the longest wait; by default from the scales |
    | `scales` | "model" (the default) takes them from the true delays, "measured" from a zero-wait trial |
    | `trace`, `timeout` | replay a delay log, in ms; a scenario then gives only penalty and rate limit |
    | `link` | any other `aoi_gym.Link` to carry the packets |
    | `meter` | True keeps the exact regret in `meter`; a folder also gets its running totals |
    | `hide_state` | leave a Markov link's state out of the observation |
    | `render_mode` | "rgb_array" draws the age, with waits, samples, deliveries and losses |

    `env.unwrapped.set_prices(time_price=, sample_price=)` changes the prices later.

    >>> import gymnasium as gym
    >>> env = gym.make("aoi_gym:AoISampling-v0", scenario="constant", loss=0)
    >>> observation, info = env.reset(seed=0)
    >>> observation.tolist()
    [3.0, 1.0, 1.0]
    >>> env.step(env.unwrapped.action_for(0.0))[4]["duration"]
    3.0
    """

    metadata = task.METADATA

    def _set_spaces(self, observation: gym.spaces.Box, action: gym.spaces.Box) -> None:
        self.observation_space, self.action_space = observation, action

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if seed is not None:
            super().reset(seed=seed)
        if self.recording is None or self.state is None:
            self.state = self._start(self._np_random or self.np_random, None)
        if self.render_mode:
            self._history.clear()
        # Minari stores the infos of a reset and of a step in the same arrays.
        return np.fromiter(self.dynamics.observe(self.state), FLOAT32), self._no_step.copy()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if (state := self.state) is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        try:
            value = action.item()
        except (AttributeError, ValueError):
            if np.size(action) != 1:
                raise ValueError(f"an action is one number, got shape {np.shape(action)}") from None
            value = np.asarray(action, dtype=np.float64).item()
        reward, info = self._play(self.actions.wait_for_one(value), self._np_random)  # type: ignore[arg-type]
        if type(reward) is not float:
            reward, info["penalty"] = float(reward), float(info["penalty"])
        if not math.isfinite(reward):
            raise self._overflow()
        dynamics = self.dynamics
        terminated = self._in_epochs and dynamics.ends_epoch(state)
        return np.fromiter(dynamics.observe(state), FLOAT32), reward, terminated, False, info

    def observe(self) -> np.ndarray:
        return np.fromiter(self.dynamics.observe(self.state), FLOAT32)

    def close(self) -> None:
        if self.meter is not None:
            self.meter.write()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from aoi_gym.envs.rendering import draw_age  # loads Matplotlib

        return draw_age(
            list(self._history), self.state.age if self.state else 0.0, self.dynamics.condition_name
        )
