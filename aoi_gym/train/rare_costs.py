"""What our learners add to the shaped environment, so that they also learn where costs are rare.

Under a deadline that one packet in a thousand misses, nearly every sampled reward says that waiting is free,
and all rewards are tiny beside the penalty's rise. The trial's spacing is then the deadline itself, which
makes the shadow a source of noise. On a battery, the rare cost is a long wait for energy.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aoi_gym.envs.actions import NO_WAIT
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.independent.model import transition
from aoi_gym.wrappers.shaping import Shaping

_BINS_PER_E_FOLD, _BINS = 32, 1024
_LARGEST_GAIN = 1000.0
_MARGIN = 0.1  # below `NO_WAIT`, in which a policy can rest at zero-wait
_LARGE_LOSS, _DEPTH_COST = 0.3, 0.1  # in scaled rewards


class _Histogram:
    """Of times. Each bin stands at the mean of those in it."""

    def __init__(self, task: Task):
        self._integral = task.scenario.penalty.integral
        self._unit = float(task.dynamics.trial.round_trips.mean()) / 2 or task.scales.time
        self._counts, self._sums = np.zeros((2, _BINS))

    def _add(self, times: Array) -> tuple[Array, Array]:
        """Returns the times and the counts of the bins in use."""
        bins = np.minimum(_BINS_PER_E_FOLD * np.log1p(times / self._unit), _BINS - 1).astype(np.intp)
        self._counts += np.bincount(bins, minlength=_BINS)
        self._sums += np.bincount(bins, times, _BINS)
        used = self._counts.nonzero()[0]
        return self._sums[used] / self._counts[used], self._counts[used]

    def get_state(self) -> dict[str, Any]:
        return {"counts": self._counts, "sums": self._sums}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._counts[:], self._sums[:] = state["counts"], state["sums"]


class DrawnPackets(_Histogram):
    """How long the learner's own packets took from a send to the next delivery.

    No wait changes a packet's fate, so any of those spans could have followed this wait. Charging a wait its
    mean cost over them all keeps each epoch's mean cost, and lets every step learn from the rare ones.
    """

    _lost_time: Any = 0.0  # for each environment, its round trips since the last delivery

    def extra_penalty(self, step: Step[Array], shadow_wait: Array) -> Array:
        """What the wait adds to ∫p until the next delivery, less what the shadow's would add."""
        spans, counts = self._add((self._lost_time + step.forward)[step.delivered > 0])
        self._lost_time = (self._lost_time + step.forward + step.backward) * (1 - step.delivered)
        differs, extra = step.wait != shadow_wait, np.zeros(len(step.wait))
        age, integral = step.age[differs, None] + spans, self._integral
        added = integral(age + step.wait[differs, None]) - integral(age + shadow_wait[differs, None])
        extra[differs] = added @ counts / max(counts.sum(), 1)
        return extra

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"lost_time": self._lost_time}

    def set_state(self, state: Mapping[str, Any]) -> None:
        super().set_state(state)
        self._lost_time = state["lost_time"]


class DrawnIdles(_Histogram):
    """How long the learner has had to stand idle. A step that ends so is charged the mean over them all."""

    def mean_costs(self, step: Step[Array]) -> tuple[Array, Array]:
        """The step's penalty and duration."""
        penalty, duration, idles = step.penalty.copy(), step.duration.copy(), step.idle > 0
        if idles.any():
            times, counts = self._add(idle := step.idle[idles])
            age = (step.forward + step.backward + (step.age + step.wait) * (1 - step.delivered))[idles]
            mean_area = self._integral(age[:, None] + times) @ counts / counts.sum()
            penalty[idles] += mean_area - self._integral(age + idle)
            duration[idles] += times @ counts / counts.sum() - idle
        return penalty, duration


def better_shadow(task: Task, spacing: float) -> float:
    """`spacing`, or the least that the rate limit allows if that does better on the trial's own packets."""
    trial, integral = task.dynamics.trial, task.scenario.penalty.integral

    def average_penalty(threshold: float) -> float:
        age, penalty, time = trial.states[0].age, 0.0, 0.0
        for state, trip in zip(
            trial.states[1:], trial.round_trips.reshape(len(trial.states) - 1, -1), strict=True
        ):
            wait = np.maximum(threshold - age, 0)
            fate = np.maximum(trip - state.backward, 0), state.backward, state.ack
            age, _, cost = transition(integral, integral(age), age, wait, *fate)
            penalty, time = penalty + cost.sum(), time + (wait + trip).sum()
        return penalty / time

    # The retries fill a part of the time between deliveries.
    trip, delivery = float(trial.round_trips.mean()), trial.delivery
    least = max(trial.least_spacing(task.scenario.max_rate) - trip * (1 / delivery - 1), 0.0)
    return (
        least
        if spacing <= trial.least_spacing(task.scenario.max_rate)
        else min(spacing, least, key=average_penalty)
    )


def price_height(task: Task) -> float:
    """The whole price of time, above the penalty of the freshest data."""
    floor = float(task.scenario.penalty(task.dynamics.trial.ages.min() or task.scales.time / 1000))
    return max(task.beta - floor, 0.0)


def fit_gains_to_price(shaping: Shaping) -> None:
    """Where time is cheap beside the penalty's rise, so is every small mistake: scale the rewards up.

    The sample price is then small too, and would swing wildly in steps that suit the rise.
    """
    if shaping.prices is not None:
        rise = shaping.task.scales.penalty
        shaping.gain = max(rise / max(2 * price_height(shaping.task), rise / _LARGEST_GAIN), 1.0)
        shaping.prices.controller_gain = min(2 / shaping.gain, 1.0)


def depth_in_zero_wait(actions: np.ndarray) -> np.ndarray:
    """All actions below `NO_WAIT` are alike, so a policy that strays there stays, unless depth costs it."""
    return np.maximum(NO_WAIT - _MARGIN - actions, 0)


def for_critics(rewards: np.ndarray, actions: np.ndarray, gain: float) -> np.ndarray:
    """Rewards from `DrawnPackets`, less most of what the gain adds to large losses, which would take up all
    of a critic's fit.

    The best policy stays, since it does no worse than the shadow at any step, and these rewards hold no luck.
    """
    added = np.maximum(-rewards, 0) * (1 - 1 / gain)
    spared = added - _LARGE_LOSS * np.log1p(added / _LARGE_LOSS)
    return rewards + spared - _DEPTH_COST * depth_in_zero_wait(actions)
