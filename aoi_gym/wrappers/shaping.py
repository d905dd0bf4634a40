"""The reward that a learner sees, on floats or arrays: priced, scaled, and less the control variate."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic

import numpy as np

from aoi_gym.checks import one_of, whole
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Flags, Real
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.independent.model import reward as lagrangian
from aoi_gym.problems.independent.model import transition
from aoi_gym.wrappers.features import Features
from aoi_gym.wrappers.prices import Experience, LearnPrices, PriceLearner, Tail

_BATCH = 256  # steps between price updates: enough to spread NumPy's overhead
_HEAVY_SPREADS = (6, 12)  # of the trial's round trips, over which the reward's gain fades


class Shaping(Generic[Real]):
    """The arguments are documented on `LearningWrapper`.

    The control variate is the reward of a shadow: a sender that meets the same delays and losses, with waits
    of its own. No action changes it, so taking it away keeps the best policy. What noise is left grows with
    the difference in their waits. So with measured scales the shadow keeps the trial's typical spacing,
    and otherwise it never waits.
    """

    extra_age: Real  # over the shadow's, from waiting longer since the last delivery
    last_costs: tuple[Real, Real]  # the penalty and the duration that the last reward was made of

    def __init__(
        self,
        task: Task[Real],
        scale: bool,
        learn_prices: LearnPrices,
        control_variate: bool | None,
        memory: int,
        tail: Tail,
    ):
        if isinstance(learn_prices, str) and learn_prices != "time":
            raise ValueError(f"learn_prices must be True, False or 'time', got {learn_prices!r}")
        has_shadow = task.dynamics.has_shadow
        if control_variate and not has_shadow:
            raise ValueError("the control variate needs delays that waiting cannot change: turn it off here")
        self.task: Task[Real] = task
        if task.meter is not None:
            task.meter.labels["uses_aids"] = True
        self.control_variate = has_shadow if control_variate is None else control_variate
        scenario, waits = task.scenario, self.control_variate and task.is_measured
        threshold = task.dynamics.trial.typical_spacing(scenario.penalty, scenario.max_rate) if waits else 0.0
        self.features = Features(
            task.columns, task.scales.time if scale else None, self.control_variate, threshold
        )
        self._shadow_threshold = threshold
        # A learner may set these: a factor for the rewards, and estimates of a step's costs with less noise.
        self.gain = 1.0
        self.mean_costs: Callable[[Step[Real]], tuple[Real, Real]] | None = None
        self.extra_penalty: Callable[[Step[Real], Real], Real] | None = None
        self._reward_scale = task.scales.time * task.scales.penalty / _reward_gain(task) if scale else 1.0
        self._integral = task.scenario.penalty.integral
        is_dual, memory = task.is_measured or task.kind.defaults.always_dual, whole("memory", memory, 1)
        if tail is not None:
            one_of("tail", tail, ("fitted", "pareto"))
        if tail == "fitted" and not (self.control_variate and task.expected_step is None):
            tail = None  # the fit corrects the shadow's costs, and only if they hold the delays drawn
        held_by = task if learn_prices == "time" else None
        learner = PriceLearner(
            scenario.max_rate, task.scales.penalty, memory, tail, self._integral, is_dual, held_by
        )
        self.prices = learner if learn_prices else None
        self._pending: list[Real] = []  # for each step in turn, its six parts of `Experience`
        self._pending_steps, self._pending_per_update = 0, 6 * -(-_BATCH // getattr(task, "num_envs", 1))

    def set_shadow(self, threshold: float) -> None:
        """Before the first step, since the prices rest on all of the shadow's."""
        self._shadow_threshold, self.features = threshold, replace(self.features, shadow_threshold=threshold)

    def reward(self, penalty: Real, stepped: Flags | None = None) -> Real:
        """Of the step just taken, whose ∫p was `penalty`. `stepped` is false where a step only reset."""
        task, integral = self.task, self._integral
        step = task.last_step
        forward, backward, delivered, duration = step.forward, step.backward, step.delivered, step.duration
        if task.expected_step is not None:
            penalty, duration = task.last_expected
        elif self.mean_costs is not None:
            penalty, duration = self.mean_costs(step)
        if self.control_variate:
            age = abs(step.age - self.extra_age)  # the shadow's; only rounding could make it negative
            early = self._shadow_threshold - age
            own_wait = (early + abs(early)) * 0.5  # the positive part, for a float or an array
            if task.expected_step is None:
                shadow = transition(integral, integral(age), age, own_wait, forward, backward, delivered)[2]
                shadow_duration = own_wait + (forward + backward)
            else:
                shadow, shadow_duration = task.expected_step(
                    replace(step, age=age, wait=own_wait), task.state
                )
            duration = step.wait - own_wait
        else:
            shadow = shadow_duration = 0 * duration
        penalty = penalty - shadow if self.extra_penalty is None else self.extra_penalty(step, own_wait)
        if stepped is not None:
            weight: Any = stepped.astype(np.float64)
            shadow, forward, backward, shadow_duration, penalty, duration, delivered = (
                weight * x for x in (shadow, forward, backward, shadow_duration, penalty, duration, delivered)
            )
        if self.control_variate:
            self.extra_age = (self.extra_age + duration) * (1.0 - delivered)
        self.last_costs = penalty, duration
        if self.prices is not None and task.recording is None:
            self._pending += shadow, forward, backward, shadow_duration, penalty, duration
            self._pending_steps += 1 if stepped is None else int(np.count_nonzero(stepped))
            if len(self._pending) >= self._pending_per_update:
                self.update_prices()
        reward = self.reward_for(penalty, duration)
        return reward if stepped is None else reward * weight

    def reward_for(self, penalty: Real, duration: Real) -> Real:
        """The reward of `last_costs` at the current prices."""
        # The shadow takes as many samples as the sender, so their price cancels.
        sample_price = 0.0 if self.control_variate else self.task.sample_price
        return lagrangian(penalty, duration, self.task.beta, sample_price) / self._reward_scale * self.gain

    def update_prices(self) -> None:
        """Learn from the steps that are still waiting for their batch."""
        if self.prices is not None and self._pending_steps:
            shadow, forward, backward, *others = (_joined(self._pending[part::6]) for part in range(6))
            sums = (float(x.sum()) for x in others)
            self.prices.update(Experience(self._pending_steps, shadow, forward, backward, *sums))
            self.task.set_prices(*self.prices.prices)
        self._pending, self._pending_steps = [], 0


def _joined(values: list[Any]) -> np.ndarray:
    if len(values) == 1:
        return np.ravel(values[0])
    return np.concatenate(values) if isinstance(values[0], np.ndarray) else np.fromiter(values, np.float64)


def _reward_gain(task: Task) -> float:
    """Under a heavy tail the trial's scales are too small, so the rewards are large enough without it."""
    gain = task.kind.defaults.reward_gain
    return (
        float(np.interp(task.dynamics.trial.spread, _HEAVY_SPREADS, (gain, 1))) if task.is_measured else gain
    )
