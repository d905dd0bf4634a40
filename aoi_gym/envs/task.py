"""What the single and the vector environment share: their arguments, spaces, prices and reward."""

import copy
import os
from collections import deque
from typing import Any, Generic, Never

import numpy as np
from gymnasium import spaces

from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.dynamics import Dynamics, Step
from aoi_gym.envs.options import REWARDS, Unset, refuse_unknown
from aoi_gym.model.catalogue import ScenarioLike, load_scenario
from aoi_gym.model.checks import finite, non_negative, one_of
from aoi_gym.model.link import Link, RandomLink
from aoi_gym.model.scales import scales_of
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.specs import DelayLike, PenaltyLike
from aoi_gym.model.types import Array, Real
from aoi_gym.solver.advantage import ExpectedStep, solution_of
from aoi_gym.traces.fit import fit_scenario
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.reading import read_trace
from aoi_gym.traces.trace import Trace

METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}
_RENDERED_STEPS = 16  # more would crowd the picture


def observation_space() -> spaces.Box:
    largest = np.finfo(np.float32).max
    return spaces.Box(np.zeros(3, np.float32), np.array([largest, largest, 1], np.float32))


def action_space() -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (1,), np.float32)


class Task(Generic[Real]):
    """The arguments are documented on `AoISamplingEnv`."""

    _n_envs: int | None = None  # None for a single environment

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        *,
        forward: DelayLike | Unset = Unset.UNSET,
        backward: DelayLike | Unset = Unset.UNSET,
        loss: float | Unset = Unset.UNSET,
        penalty: PenaltyLike | Unset = Unset.UNSET,
        max_rate: float | Unset | None = Unset.UNSET,
        trace: Trace | str | os.PathLike[str] | None = None,
        timeout: float | None = None,
        link: Link | None = None,
        max_wait: float | None = None,
        time_price: float | None = None,
        sample_price: float | None = None,
        reward: str = "sampled",
        episode: str = "continuing",
        render_mode: str | None = None,
        **unknown: Never,
    ):
        refuse_unknown(unknown)
        fields: dict[str, object] = {"forward": forward, "backward": backward, "loss": loss}
        fields |= {"penalty": penalty, "max_rate": max_rate}
        overrides = {name: value for name, value in fields.items() if value is not Unset.UNSET}
        self._ends_at_ack = one_of("episode", episode, ("continuing", "epoch")) == "epoch"
        is_expected = one_of("reward", reward, REWARDS) == "expected"
        self.render_mode = render_mode and one_of("render_mode", render_mode, ["rgb_array"])
        self.scenario, self.link = _scenario_and_link(scenario, trace, timeout, link, overrides)
        self.has_optimum = isinstance(self.link, RandomLink)
        if is_expected and not self.has_optimum:
            raise ValueError("reward='expected' needs a scenario's distributions: use 'sampled' on this link")
        self.scales = scales_of(self.scenario)
        self.actions = ActionMap.for_scales(self.scales, max_wait)
        self.dynamics: Dynamics[Real] = Dynamics(self.link, self.scenario.penalty, self._n_envs)
        self.expected_step = ExpectedStep(self.scenario) if is_expected else None
        self._max_rate = self.scenario.max_rate or 0.0
        self._history: deque[Step] = deque(maxlen=_RENDERED_STEPS)
        self._time_price = self._sample_price = 0.0
        if time_price is None:
            time_price = self._default_time_price()
        if sample_price is None and self._max_rate and self.has_optimum:
            sample_price = solution_of(self.scenario).sample_price
        self.set_prices(time_price, sample_price)
        self._set_spaces(observation_space(), action_space())

    def _set_spaces(self, observation: spaces.Box, action: spaces.Box) -> None:
        raise NotImplementedError

    @property
    def max_wait(self) -> float:
        return self.actions.max_wait

    @property
    def time_price(self) -> float:
        return self._time_price

    @property
    def sample_price(self) -> float:
        return self._sample_price

    def set_prices(self, time_price: float | None = None, sample_price: float | None = None) -> None:
        """Change the prices in the reward. One that is not given stays as it is."""
        self._time_price, self._sample_price = (
            self._time_price if time_price is None else finite("time_price", time_price),
            self._sample_price if sample_price is None else non_negative("sample_price", sample_price),
        )
        self.duration_price = self._time_price + self._sample_price * self._max_rate

    def wait_for(self, action: Any) -> Any:
        """The wait that an action, or a batch of them, stands for."""
        return self.actions.wait_for(action)

    def action_for(self, wait: Any) -> np.ndarray:
        """The action that stands for a wait, or a batch of them."""
        return self.actions.action_for(wait)

    def reward_for(self, penalty: Real, duration: Real) -> Real:
        """The reward of a step with this ∫p and duration, at the current prices."""
        return self.duration_price * duration - penalty - self._sample_price

    def _play(self, rng: np.random.Generator, wait: Real) -> tuple[Real, dict[str, Real]]:
        penalty, duration = self.dynamics.advance(rng, wait)
        info = {"penalty": penalty, "duration": duration, "wait": wait}
        if self._max_rate:
            info["cost"] = 1 - self._max_rate * duration
        if self.expected_step is not None:
            penalty = self.expected_step(self.dynamics.last_step.age, wait)
            duration = wait + self.scenario.mean_round_trip
        if self.render_mode:
            self._history.append(self.dynamics.last_step)
        return self.reward_for(penalty, duration), info

    def _overflow(self) -> OverflowError:
        age, wait, forward, backward, _ = self.dynamics.last_step
        return OverflowError(
            f"the penalty overflowed by age {np.max(age + wait + forward + backward):.4g}: "
            "lower max_wait, or use a penalty that grows more slowly"
        )

    def _default_time_price(self) -> float:
        if self.has_optimum:
            return solution_of(self.scenario).average_penalty
        # No optimum is known on this link, so time is worth what zero-wait pays for it in a short trial.
        dynamics, rng = (
            Dynamics[Array](copy.copy(self.link), self.scenario.penalty, 64),
            np.random.default_rng(0),
        )
        dynamics.start(rng)
        penalty, duration = np.sum([dynamics.advance(rng, np.zeros(64)) for _ in range(500)], axis=(0, 2))
        return float(penalty / duration)


def _scenario_and_link(
    source: ScenarioLike | None,
    trace: Trace | str | os.PathLike[str] | None,
    timeout: float | None,
    link: Link | None,
    overrides: dict[str, Any],
) -> tuple[Scenario, Link]:
    if trace is None:
        if timeout is not None:
            raise ValueError("timeout applies to a trace: give trace= too, or leave it out")
        scenario = load_scenario("default" if source is None else source, **overrides)
        return scenario, link or RandomLink(scenario)
    if clashing := sorted({"forward", "backward", "loss"} & set(overrides)) + ["link"] * (link is not None):
        raise ValueError(
            f"a trace is the link, with its own delays and loss: leave out {', '.join(clashing)}"
        )
    if source is not None:
        given = load_scenario(source)
        overrides = {"penalty": given.penalty, "max_rate": given.max_rate} | overrides
    trace = trace if isinstance(trace, Trace) else read_trace(trace)
    replay = TraceLink(trace, timeout)
    return fit_scenario(trace, **overrides), replay
