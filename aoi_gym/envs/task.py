"""What every environment shares: its arguments, spaces, prices and reward."""

import os
from collections import deque
from pathlib import Path
from typing import Any, ClassVar, Generic

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from aoi_gym.checks import finite, non_negative, one_of
from aoi_gym.delays.kinds import DelayLike
from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.arguments import REWARDS, TraceLike, Unset, refuse_unknown, scenario_and_link
from aoi_gym.envs.meter import Meter
from aoi_gym.envs.meter_files import imposed_folder
from aoi_gym.envs.recording import Decisions, RareRecording, Recorder, Recording
from aoi_gym.numerics.types import Flags, Real
from aoi_gym.penalties.kinds import PenaltyLike
from aoi_gym.problems.catalogue import ScenarioLike, kind_flags, kind_of
from aoi_gym.problems.dynamics import Dynamics, Step
from aoi_gym.problems.independent.model import reward as lagrangian
from aoi_gym.problems.links import Link
from aoi_gym.problems.rare_packets import rare_packets
from aoi_gym.problems.solving import solution_of

METADATA = {"render_modes": ["rgb_array"], "render_fps": 4}
_RENDERED_STEPS = 16  # more would crowd the picture


class Task(Generic[Real]):
    """The arguments are documented on `AoISamplingEnv`."""

    np_random: np.random.Generator
    state: Any = None  # of the kind's own type; None before the first reset
    meter: Meter | None = None  # `close` reads it, even if an argument was refused
    last_step: Step[Real]
    last_expected: tuple[Real, Real]  # with the expected reward, the last step's penalty and duration
    _n_envs: int | None = None  # None for a single environment
    _default_kind: ClassVar[str | None] = None  # None takes the scenario's

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        *,
        forward: DelayLike | Unset = Unset.UNSET,
        backward: DelayLike | Unset = Unset.UNSET,
        loss: float | Unset = Unset.UNSET,
        penalty: PenaltyLike | Unset = Unset.UNSET,
        max_rate: float | Unset | None = Unset.UNSET,
        trace: "TraceLike | None" = None,
        timeout: float | None = None,
        link: Link | None = None,
        max_wait: float | None = None,
        time_price: float | None = None,
        sample_price: float | None = None,
        reward: str = "sampled",
        episode: str | None = "continuing",
        scales: str = "model",
        render_mode: str | None = None,
        meter: bool | str | os.PathLike[str] = False,
        kind: str | None = None,
        **options: Any,
    ):
        fields: dict[str, object] = {"forward": forward, "backward": backward, "loss": loss}
        fields |= {"penalty": penalty, "max_rate": max_rate}
        overrides = {name: value for name, value in fields.items() if value is not Unset.UNSET}
        overrides |= {name: options.pop(name) for name in list(options) if name in kind_flags()}
        is_expected = one_of("reward", reward, REWARDS) == "expected"
        self.is_measured = one_of("scales", scales, ("model", "measured")) == "measured"
        self.render_mode = render_mode and one_of("render_mode", render_mode, ["rgb_array"])
        self.scenario, self.link = scenario_and_link(
            kind or self._default_kind, scenario, trace, timeout, link, overrides
        )
        self.kind = kind_of(self.scenario)
        refuse_unknown(options, self.kind)
        self.dynamics = dynamics = self._make_dynamics(options)
        self.columns, self.has_optimum = dynamics.columns, dynamics.has_optimum
        self._in_epochs = self._chooses_epochs(episode)
        self.expected_step = dynamics.expected_step() if is_expected else None
        self.scales = dynamics.measured_scales() if self.is_measured else dynamics.model_scales()
        self.actions = ActionMap.for_scales(self.scales, max_wait)
        self._start = dynamics.start_epoch if self._in_epochs else dynamics.start
        self.recording: Recorder | None = None
        self._max_rate = self.scenario.max_rate or 0.0
        self._has_more_infos = bool(self._max_rate or dynamics.more_infos)
        self._no_step = self._info_of_no_step()
        self._history: deque[tuple[Step[Real], Any]] = deque(maxlen=_RENDERED_STEPS)
        self._time_price = self._sample_price = 0.0
        is_priced_by_solver = time_price is None or (sample_price is None and bool(self._max_rate))
        self.uses_model = is_expected or not self.is_measured or is_priced_by_solver
        self.meter = self._make_meter(meter)
        self._watcher: Recorder | Meter | None = self.meter  # it takes each step in the dynamics' place
        if time_price is None:
            time_price = self._default_time_price()
        if sample_price is None and self._max_rate and self.has_optimum:
            sample_price = solution_of(self.scenario).sample_price
        self.set_prices(time_price, sample_price)
        self._set_spaces(self.columns.space(), spaces.Box(-1.0, 1.0, (1,), np.float32))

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
        self.beta = self._time_price + self._sample_price * self._max_rate
        if self.meter is not None:
            self.meter.labels.update(time_price=self._time_price, sample_price=self._sample_price)

    def wait_for(self, action: ArrayLike) -> Any:
        """The wait that an action stands for, as a float; or an array of them for a batch."""
        return self.actions.wait_for(action)

    def action_for(self, wait: ArrayLike) -> np.ndarray:
        """The action that stands for a wait, or a batch of them."""
        return self.actions.action_for(wait)

    def reward_for(self, penalty: Real, duration: Real) -> Real:
        """The reward of a step with this ∫p and duration, at the current prices."""
        return lagrangian(penalty, duration, self.beta, self._sample_price)

    def start_recording(
        self, steps: int, rare_share: float | None = None, kind: type[Recording] = Recording
    ) -> None:
        """Keep this many waits in each environment, or those after as many `rare_packets` of each kind.

        Meanwhile no price is learned, the meter stands still, and a reset leaves the age and the link
        alone. So the record is one unbroken run, however the wrappers above cut it into episodes.
        """
        if self.recording is None:
            self._rng_before, self.state = self.np_random, None  # so that the next reset is a real one
        steps *= self._n_envs or 1
        self.recording = self._watcher = (
            kind(steps)
            if rare_share is None
            else RareRecording(rare_packets(self.scenario, rare_share), steps)
        )

    def is_recorded(self) -> bool:
        return self.recording is not None and self.recording.is_done

    def recorded(self) -> list[Decisions]:
        return [] if self.recording is None else self.recording.decisions()

    def stop_recording(self) -> None:
        """Random numbers go on from where they were before."""
        self.np_random, self.recording, self._watcher = self._rng_before, None, self.meter

    def observe(self) -> np.ndarray:
        raise NotImplementedError

    def _set_spaces(self, observation: spaces.Box, action: spaces.Box) -> None:
        raise NotImplementedError

    def _play(
        self, wait: Real, rng: np.random.Generator, is_real: Flags | None = None
    ) -> tuple[Real, dict[str, Real]]:
        state = self.state
        if self._watcher is None:
            step = self.last_step = self.dynamics.advance(state, wait, rng)
        else:
            step = self.last_step = self._watcher.advance(self.dynamics, state, wait, rng, is_real)
        penalty, duration = step.penalty, step.duration
        info = {"penalty": penalty, "duration": duration, "wait": step.wait}
        if self._has_more_infos:
            if self._max_rate:
                info["cost"] = 1 - self._max_rate * duration
            for name in self.dynamics.more_infos:
                info[name] = getattr(step, name)
        if self.expected_step is not None:
            penalty, duration = self.last_expected = self.expected_step(step, state)
        if self.render_mode:
            self._history.append((step, self.dynamics.condition(state)))
        return lagrangian(penalty, duration, self.beta, self._sample_price), info

    def _overflow(self) -> OverflowError:
        return OverflowError(
            f"the penalty overflowed by age {np.max(self.last_step.age + self.last_step.duration):.4g}: "
            "lower max_wait, or use a penalty that grows more slowly"
        )

    def _info_of_no_step(self) -> dict[str, float]:
        names = "penalty", "duration", "wait", *["cost"] * bool(self._max_rate), *self.dynamics.more_infos
        return dict.fromkeys(names, 0.0)

    def _chooses_epochs(self, episode: str | None) -> bool:
        """None takes epochs wherever they can be learned one by one."""
        if episode is None:  # on a log, a wait also changes later epochs
            return self.kind.has_epochs and self.has_optimum and not self.columns.hides_state
        if one_of("episode", episode, ("continuing", "epoch")) == "continuing":
            return False
        if self.columns.hides_state:
            raise ValueError("the end of an epoch would give the hidden state away: use episode='continuing'")
        if not self.kind.has_epochs:
            raise ValueError(f"a run of {self.scenario.env_id} never starts afresh: use episode='continuing'")
        return True

    def _make_dynamics(self, options: dict[str, Any]) -> Dynamics:
        if self.link is None:
            return self.kind.dynamics(self.scenario, **options)
        dynamics = self.kind.dynamics(self.scenario, link=self.link, **options)
        if self._n_envs is None and not getattr(self.link, "serves_any_count", False):
            dynamics.trial_envs = None  # a user's link need only serve the environment that it was given to
        return dynamics

    def _make_meter(self, meter: bool | str | os.PathLike[str]) -> Meter | None:
        if not isinstance(meter, bool | str | os.PathLike) or meter == "":
            raise ValueError(f"meter is True, False or a folder, got {meter!r}")
        if not self.has_optimum:
            if meter:
                raise ValueError("a trace or a custom link has no exact optimum: leave out meter")
            return None
        folders = [] if isinstance(meter, bool) else [str(Path(meter).resolve())]
        folders += filter(None, [imposed_folder(self.scenario)])
        return Meter(self.scenario, set(folders), self.uses_model) if meter or folders else None

    def _default_time_price(self) -> float:
        if self.has_optimum:
            return solution_of(self.scenario).average_penalty
        # No optimum is known on this link, so time is worth what zero-wait pays for it.
        return self.dynamics.run_trial(64, 32_000).average_penalty
