"""What our learners add to the shaped environment, so that they also learn where costs are rare.

Under a deadline that one packet in a thousand misses, nearly every sampled reward says that waiting is free,
and all rewards are tiny beside the penalty's rise. The trial's spacing is then the deadline itself, which
makes the shadow a source of noise.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.independent.model import transition

_BINS_PER_E_FOLD, _BINS = 32, 1024
_LARGEST_GAIN = 1000.0


class DrawnPackets:
    """The packets that the learner has met so far, as a histogram.

    No wait changes a packet's fate, so any of them could have followed this wait. Averaging a step's cost
    over them all keeps its mean, and lets every step learn from the rare ones.
    """

    def __init__(self, task: Task):
        self._integral = task.scenario.penalty.integral
        self._unit = float(task.dynamics.trial.round_trips.mean()) / 2 or task.scales.time
        self._counts, self._sums = np.zeros((2, _BINS))

    def extra_penalty(self, step: Step[Array], shadow_age: Array, shadow_wait: Array) -> Array:
        """The mean of the step's ∫p, less the shadow's."""
        # The age that the wait raised stays until the delivery, or through the round trip of a loss.
        spans = step.forward + (1 - step.delivered) * step.backward
        bins = np.minimum(_BINS_PER_E_FOLD * np.log1p(spans / self._unit), _BINS - 1).astype(np.intp)
        self._counts += np.bincount(bins, minlength=_BINS)
        self._sums += np.bincount(bins, spans, _BINS)
        used = self._counts.nonzero()[0]
        spans, shares, integral = self._sums[used] / self._counts[used], self._counts[used], self._integral
        extra = integral(shadow_age) - integral(step.age)
        sampled, shadow_sampled = step.age + step.wait, shadow_age + shadow_wait
        later = integral(sampled[:, None] + spans) - integral(shadow_sampled[:, None] + spans)
        return extra + later @ shares / shares.sum()

    def get_state(self) -> dict[str, Any]:
        return {"counts": self._counts, "sums": self._sums}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._counts[:], self._sums[:] = state["counts"], state["sums"]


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


def reward_gain(task: Task) -> float:
    """Where time is cheap beside the penalty's rise, so is every small mistake: this makes up for it."""
    rise = task.scales.penalty
    return max(rise / max(2 * price_height(task), rise / _LARGEST_GAIN), 1.0)
