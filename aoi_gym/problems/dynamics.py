"""How a kind of problem moves. The same arithmetic runs one environment on floats and many on arrays."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Self

import numpy as np

from aoi_gym.numerics.types import Flags, Indices, Real
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.columns import Columns
from aoi_gym.problems.scales import Scales
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.trial import TRIAL_STEPS, Trial


class BaseState:
    """A subclass is a dataclass with `age`, `ack` and whatever else it needs, all floats or all arrays.

    A step gives a field a new value, and never writes into the array that it held.
    """

    __slots__ = ()
    __dataclass_fields__: ClassVar[dict[str, Any]]
    age: Any
    ack: Any

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def select(self, which: Flags | Indices) -> Self:
        return type(self)(**{name: values[which] for name, values in self.as_dict().items()})

    def overwrite(self, which: Indices, part: Self) -> None:
        for name in self.__dataclass_fields__:
            merged = getattr(self, name).copy()
            merged[which] = getattr(part, name)
            setattr(self, name, merged)


@dataclass(slots=True)
class Step(Generic[Real]):
    """What happened between one decision and the next."""

    age: Real  # at its start
    wait: Real
    forward: Real
    backward: Real
    delivered: Real  # 1.0 or 0.0
    penalty: Real  # ∫p
    duration: Real
    sent: Any = 1.0  # 0.0 where a step can end without a sample
    idle: Any = 0.0  # forced, after the feedback; how long it lasts depends on nothing before


# From a step and the state after it, to that step's mean penalty and duration.
ExpectedStep = Callable[[Step, Any], tuple[Any, Any]]


class Dynamics(ABC):
    """The caller keeps the state. `count` is the number of environments, or None for one on floats.

    Attributes:
        has_optimum: False if the scenario does not describe the link, as on a log.
        has_shadow: No wait changes the delays and losses, so a control variate can meet the same ones.
        has_idle: A step can end with `idle` time.
        condition_name: What `condition` tells, such as "state", if figures should show it.
        conditions_to_meet: Those that a score must have met often, since they hold for many steps.
        can_stall: Time can stand still for ever under a policy that does not wait.
        more_infos: Fields of `Step` that an environment's `info` should also hold.
        warm_up_steps: In which a run forgets its start, if its epochs are not independent.
        trial_envs: Few enough that each sees a link change state.
    """

    columns: Columns
    has_optimum = True
    has_shadow = False
    has_idle = False
    can_stall = False
    conditions_to_meet: Sequence[int] = ()
    condition_name: ClassVar[str | None] = None
    more_infos: ClassVar[tuple[str, ...]] = ()
    warm_up_steps = 0
    trial_envs: int | None = 32

    def __init__(self, scenario: BaseScenario):
        self.scenario: Any = scenario
        penalty = scenario.penalty
        is_checked = type(penalty).checked_integral is not Penalty.checked_integral
        self.integral = penalty.checked_integral if is_checked else penalty.integral  # saves a call

    @abstractmethod
    def start(self, rng: np.random.Generator, count: int | None) -> Any:
        """A state just after an ACK."""

    @abstractmethod
    def advance(self, state: Any, wait: Any, rng: np.random.Generator) -> Step:
        """Move `state` on to the next decision."""

    @abstractmethod
    def observe(self, state: Any) -> tuple[Any, ...]:
        """A value for each of `columns`."""

    def ends_epoch(self, state: Any) -> Any:
        """Whether the future from here is independent of the past: a bool, or an array of them."""
        return state.ack == 1

    def start_epoch(self, rng: np.random.Generator, count: int | None) -> Any:
        """A state as at the end of an epoch."""
        return self.start(rng, count)

    @property
    @abstractmethod
    def steps_per_epoch(self) -> float:
        """Roughly. Scoring sizes its simulations by it."""

    def condition(self, state: Any) -> Any:
        """A small whole number, or an array of them, by which figures tell states apart."""
        return 0 * state.ack

    def link_met(self, state: Any) -> Any:
        """Which of the scenario's links the last packet met, by its index."""
        return 0 * state.ack

    def expected_step(self) -> ExpectedStep:
        raise ValueError("reward='expected' is not available for this kind of problem: use 'sampled'")

    def model_scales(self) -> Scales:
        """For `scales="model"`, which may read the true delays."""
        return self.measured_scales()

    def measured_scales(self) -> Scales:
        return self.trial.scales(self.scenario.penalty, self.scenario.max_rate)

    @cached_property
    def trial(self) -> Trial:
        return self.run_trial(self.trial_envs, TRIAL_STEPS)

    def run_trial(self, count: int | None, steps: int) -> Trial:
        """The seed is fixed, so that a saved model finds the same scales in any process."""
        rng, rows = np.random.default_rng(0), []
        states = [dataclasses.replace(state := self.start(rng, count))]
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(steps // (count or 1)):
                step = self.advance(state, self._trial_wait(state), rng)
                rows.append((step.penalty, step.duration, state.age, step.delivered))
                states.append(dataclasses.replace(state))
        penalties, round_trips, ages, delivered = (np.ravel(column) for column in zip(*rows, strict=True))
        if not np.isfinite(penalties).all():
            raise OverflowError("the penalty overflows on this link: use one that grows more slowly")
        return Trial(penalties, round_trips, ages, delivered, states)

    def _trial_wait(self, state: Any) -> Any:
        return 0 * state.age
