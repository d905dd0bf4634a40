"""Learn the price of time and the price of a sample from experience, with no model."""

import math

import numpy as np
from scipy import special

from aoi_gym.model.types import Array

_KEPT = 128  # largest values that gauge the tail: Hill's index then has a standard error of 9%
_REPLACED = 8  # largest values that the tail stands in for; the rest are common enough to trust
_TAIL_DEPTH = 4.0  # a lognormal tail falls off from a power law, so follow it only until e^4 times rarer
_HEAVIEST_INDEX = 1.3  # of 1/shape: caps the correction at about elevenfold
_PROPORTIONAL_GAIN = 0.5  # damps the integrator: the price overshoots once and does not swing


class HeavyTailMean:
    """A running mean that allows for the tail it has not seen yet.

    Under a heavy tail the sample mean is usually too low, and now and then far too high. So the few largest
    values are replaced by their expectation under a Pareto tail with Hill's index. The correction is
    bounded, and fades as the sample grows or the tail lightens.
    """

    def __init__(self) -> None:
        self.count, self.rest = 0, 0.0
        self.largest = np.empty(0)

    def add(self, values: Array) -> None:
        self.count += len(values)
        pooled = np.sort(np.append(self.largest, values))
        self.rest, self.largest = self.rest + float(pooled[:-_KEPT].sum()), pooled[-_KEPT:]

    @property
    def value(self) -> float:
        largest = self.largest
        if self.count < 16 * _KEPT or largest[0] <= 0:
            return (self.rest + float(largest.sum())) / self.count
        growth = _TAIL_DEPTH * (min(float(np.log(largest[1:] / largest[0]).mean()), _HEAVIEST_INDEX) - 1)
        factor = _TAIL_DEPTH * special.exprel(growth) + math.exp(growth)
        tail = _REPLACED * largest[-_REPLACED - 1] * factor
        return float(self.rest + largest[:-_REPLACED].sum() + tail) / self.count

    @property
    def state(self) -> Array:
        return np.append([self.count, self.rest], self.largest)

    @state.setter
    def state(self, state: Array) -> None:
        self.count, self.rest, self.largest = int(state[0]), float(state[1]), state[2:].copy()


class PriceLearner:
    """The time price is Σpenalty / Σduration. The sample price is a PI controller on the rate.

    What the policy cannot change is averaged over all experience, and the rest over the last `memory` steps.
    """

    def __init__(self, max_rate: float | None, penalty_scale: float, memory: int):
        self._max_rate, self._penalty_scale, self._memory = max_rate, penalty_scale, memory
        self.time_price = self.sample_price = 0.0
        self._fixed_penalty, self._fixed_duration = HeavyTailMean(), 0.0
        self._recent = np.zeros(4)  # decaying sums: steps, penalty, duration; and the smoothed excess rate
        self._integral = 0.0

    @property
    def fixed_duration(self) -> float:
        return self._fixed_duration / self._fixed_penalty.count

    def update(self, fixed: tuple[Array, Array], controlled: tuple[Array, Array], exploration: float) -> None:
        """Learn from some steps' (penalty, duration), split by whether the policy has a say in them.

        `exploration` is how much longer these steps were, on average, than the deterministic policy's.
        """
        steps, duration = len(fixed[0]), controlled[1].sum()
        self._fixed_penalty.add(fixed[0])
        self._fixed_duration += float(fixed[1].sum())
        decay = math.exp(-steps / self._memory)
        # The controller must see the policy as it is now, or the lag makes it swing.
        self._recent *= [decay, decay, decay, decay**4]
        self._recent[:3] += steps, controlled[0].sum(), duration
        penalty, mean_duration = self._recent[1:3] / self._recent[0]
        self.time_price = float((self._fixed_penalty.value + penalty) / (self.fixed_duration + mean_duration))
        if self._max_rate:
            excess_rate = 1 - self._max_rate * (self.fixed_duration + duration / steps - exploration)
            self._recent[3] += (1 - decay**4) * excess_rate
            self._integral = max(self._integral + excess_rate * (1 - decay), 0.0)
            multiplier = max(self._integral + _PROPORTIONAL_GAIN * self._recent[3], 0.0)
            self.sample_price = float(self._penalty_scale * multiplier / self._max_rate)

    @property
    def state(self) -> Array:
        numbers = [self.time_price, self.sample_price, self._fixed_duration, self._integral]
        return np.concatenate([numbers, self._recent, self._fixed_penalty.state])

    @state.setter
    def state(self, state: Array) -> None:
        self.time_price, self.sample_price, self._fixed_duration, self._integral = state[:4].tolist()
        self._recent, self._fixed_penalty.state = state[4:8].copy(), state[8:]
