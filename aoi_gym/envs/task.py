"""What every environment shares: its arguments, spaces, prices and reward."""

import os
from collections import deque
from functools import cached_property
from typing import Any, ClassVar, Generic, Never

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from aoi_gym.checks import finite, non_negative, one_of
from aoi_gym.delays.kinds import DelayLike
from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.arguments import REWARDS, Unset, refuse_unknown
from aoi_gym.envs.expected import ExpectedCosts
from aoi_gym.envs.links import scenario_and_link
from aoi_gym.envs.recording import Decisions, Recording
from aoi_gym.model.link import Link, RandomLink
from aoi_gym.numerics.types import Real
from aoi_gym.penalties.kinds import PenaltyLike
from aoi_gym.problems.catalogue import ScenarioLike
from aoi_gym.problems.columns import Layout
from aoi_gym.problems.independent.model import Dynamics, Renewal, Step
from aoi_gym.problems.independent.scales import Scales, scales_of
from aoi_gym.problems.markov.link import MarkovLink
from aoi_gym.problems.markov.scales import markov_max_wait
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.trial import Trial, zero_wait_trial
from aoi_gym.solver.lookup import optimum_of
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.trace import Trace

METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}
_RENDERED_STEPS = 16  # more would crowd the picture


class Task(Generic[Real]):
    """The arguments are documented on `AoISamplingEnv`."""

    is_markov: ClassVar[bool] = False
    np_random: np.random.Generator
    last_expected: tuple[Real, Real]  # with the expected reward, the last step's penalty and round trip
    _n_envs: int | None = None  # None for a single environment
    _hide_state = False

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
        scales: str = "model",
        render_mode: str | None = None,
        **unknown: Never,
    ):
        refuse_unknown(unknown, ["hide_state"] * self.is_markov)
        fields: dict[str, object] = {"forward": forward, "backward": backward, "loss": loss}
        fields |= {"penalty": penalty, "max_rate": max_rate}
        overrides = {name: value for name, value in fields.items() if value is not Unset.UNSET}
        self._in_epochs = one_of("episode", episode, ("continuing", "epoch")) == "epoch"
        is_expected = one_of("reward", reward, REWARDS) == "expected"
        self.is_measured = one_of("scales", scales, ("model", "measured")) == "measured"
        self.render_mode = render_mode and one_of("render_mode", render_mode, ["rgb_array"])
        self.scenario, self.link = scenario_and_link(scenario, trace, timeout, link, overrides)
        self.has_optimum = isinstance(self.link, RandomLink | MarkovLink)
        self._check_link(is_expected)
        self.layout = Layout.of(self.scenario, self._hide_state)
        self.scales = self._find_scales()
        self.actions = ActionMap.for_scales(self.scales, max_wait)
        self.renewal_state = self.trial.renewal_state if self.is_markov else None
        renewal = self.renewal() if self._in_epochs else None
        self.dynamics: Dynamics[Real] = Dynamics(self.link, self.scenario.penalty, self._n_envs, renewal)
        self.expected_step = ExpectedCosts(self.scenario) if is_expected else None
        self.recording: Recording[Real] | None = None
        self._max_rate = self.scenario.max_rate or 0.0
        self._no_step = dict.fromkeys(["penalty", "duration", "wait"] + ["cost"] * bool(self._max_rate), 0.0)
        self._history: deque[tuple[Step[Real], Any]] = deque(maxlen=_RENDERED_STEPS)
        self._time_price = self._sample_price = 0.0
        is_priced_by_solver = time_price is None or (sample_price is None and bool(self._max_rate))
        self.uses_model = is_expected or not self.is_measured or is_priced_by_solver
        if time_price is None:
            time_price = self._default_time_price()
        if sample_price is None and self._max_rate and self.has_optimum:
            sample_price = optimum_of(self.scenario).sample_price
        self.set_prices(time_price, sample_price)
        self._set_spaces(self.layout.space(), spaces.Box(-1.0, 1.0, (1,), np.float32))

    @cached_property
    def trial(self) -> Trial:
        # A user's link need only serve the form of environment that it was given to.
        if self._n_envs is None and not isinstance(self.link, RandomLink | MarkovLink | TraceLink):
            return zero_wait_trial(self.link, self.scenario, n_envs=None)
        return zero_wait_trial(self.link, self.scenario)

    def renewal(self) -> Renewal | None:
        if self.renewal_state is None or not isinstance(self.scenario, MarkovScenario):
            return None
        return Renewal(self.renewal_state, RandomLink(self.scenario.states[self.renewal_state]))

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

    def wait_for(self, action: ArrayLike) -> Any:
        """The wait that an action stands for, as a float; or an array of them for a batch."""
        return self.actions.wait_for(action)

    def action_for(self, wait: ArrayLike) -> np.ndarray:
        """The action that stands for a wait, or a batch of them."""
        return self.actions.action_for(wait)

    def reward_for(self, penalty: Real, duration: Real) -> Real:
        """The reward of a step with this ∫p and duration, at the current prices."""
        return self.duration_price * duration - penalty - self._sample_price

    def start_recording(self) -> None:
        """Keep every wait. Meanwhile no price is learned, and a reset leaves the age and the link alone.

        So the record is one unbroken run, however the wrappers above cut it into episodes.
        """
        self.recording = Recording(self.np_random, self.renewal_state)

    def close_recording(self) -> bool:
        assert self.recording is not None
        return self.recording.close()

    def stop_recording(self) -> list[Decisions]:
        """What each environment went through. Random numbers go on from where they were before."""
        assert self.recording is not None
        recording, self.recording = self.recording, None
        self.np_random = recording.rng_before
        return recording.decisions()

    def observe(self) -> np.ndarray:
        raise NotImplementedError

    def _set_spaces(self, observation: spaces.Box, action: spaces.Box) -> None:
        raise NotImplementedError

    def _play(self, wait: Real) -> tuple[Real, dict[str, Real]]:
        dynamics = self.dynamics
        if self.recording is not None:
            self.recording.add(dynamics.state, wait)
        penalty, duration = dynamics.advance(self.np_random, wait)
        info = {"penalty": penalty, "duration": duration, "wait": wait}
        if self._max_rate:
            info["cost"] = 1 - self._max_rate * duration
        if self.expected_step is not None:
            penalty, round_trip = self.expected_step(dynamics.last_step.age, wait, dynamics.state.link_state)
            duration = wait + round_trip
            self.last_expected = penalty, round_trip
        if self.render_mode:
            self._history.append((dynamics.last_step, dynamics.state.link_state))
        return self.duration_price * duration - penalty - self._sample_price, info

    def _overflow(self) -> OverflowError:
        age, wait, forward, backward, _ = self.dynamics.last_step
        return OverflowError(
            f"the penalty overflowed by age {np.max(age + wait + forward + backward):.4g}: "
            "lower max_wait, or use a penalty that grows more slowly"
        )

    def _check_link(self, is_expected: bool) -> None:
        if self.is_markov and not isinstance(self.link, MarkovLink):
            raise ValueError(
                "AoIMarkov-v0 needs a scenario with states, and no trace or link: use AoISampling-v0"
            )
        if isinstance(self.scenario, MarkovScenario) and not self.is_markov:
            raise ValueError("this scenario has a Markov link: use AoIMarkov-v0 or AoIMarkovShaped-v0")
        if is_expected and not self.has_optimum:
            raise ValueError("reward='expected' needs a scenario's distributions: use 'sampled' on this link")
        if self._hide_state not in (True, False):
            raise ValueError(f"hide_state must be True or False, got {self._hide_state!r}")
        if self._hide_state and self._in_epochs:
            raise ValueError("the end of an epoch would give the hidden state away: use episode='continuing'")

    def _find_scales(self) -> Scales:
        scenario = self.scenario
        if self.is_measured:
            return self.trial.scales(scenario.penalty, scenario.max_rate)
        if isinstance(scenario, MarkovScenario):
            measured = self.trial.scales(scenario.penalty, scenario.max_rate)
            return measured._replace(max_wait=markov_max_wait(scenario))
        return scales_of(scenario)

    def _default_time_price(self) -> float:
        if self.has_optimum:
            return optimum_of(self.scenario).average_penalty
        # No optimum is known on this link, so time is worth what zero-wait pays for it.
        return zero_wait_trial(self.link, self.scenario, 64, 32_000).average_penalty
