"""Observations as a network should see them: unit-free, and with the long tails drawn in."""

from dataclasses import dataclass
from math import log1p

import numpy as np
from gymnasium import spaces

from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import FLOAT32, Layout

_LARGEST = 500.0  # more than twice the logarithm of any float32
_EXTRA_AGE_GAIN = 8.0  # the extra age is often a small part of the time scale, and a critic needs it finely


@dataclass(frozen=True)
class Features:
    """Saved policies depend on all but the extra age, so changing those needs a new policy format.

    Attributes:
        time_scale: None leaves the observation as it is.
        has_extra_age: Append by how much the age exceeds the shadow's.
        shadow_threshold: The age until which the shadow waits.
    """

    layout: Layout
    time_scale: float | None
    has_extra_age: bool = False
    shadow_threshold: float = 0.0

    def space(self) -> spaces.Box:
        plain = self.layout.space()
        low, high, largest = plain.low, plain.high, float(plain.high.max())
        if self.time_scale is not None:
            low, high, largest = low - 1, np.minimum(high, _LARGEST), _LARGEST
        if self.has_extra_age:
            low, high = np.append(low, -largest), np.append(high, largest)
        return spaces.Box(low.astype(np.float32), high.astype(np.float32))

    def batch(self, observations: np.ndarray, extra_age: Array | float = 0.0) -> np.ndarray:
        size, scale = self.layout.size, self.time_scale
        result = np.empty((len(observations), size + self.has_extra_age), np.float32)
        for index in range(size):  # by column, which NumPy does several times faster than by short row
            column = observations[:, index].astype(np.float32)
            if scale is not None:
                if index in self.layout.time_columns:
                    column *= 2 / scale
                    np.log1p(column, out=column)
                column *= 2
                column -= 1
            result[:, index] = column
        if self.has_extra_age:
            scaled = (
                extra_age if scale is None else np.minimum(extra_age * (_EXTRA_AGE_GAIN / scale), _LARGEST)
            )
            result[:, size] = scaled
        return result

    def one(self, observation: np.ndarray, extra_age: float) -> np.ndarray:
        """`batch` in plain Python, which is ten times faster for one observation."""
        scale = self.time_scale
        if scale is None or not self.has_extra_age:
            return self._one_of_any_kind(observation.tolist(), extra_age)
        age, backward, ack = observation.tolist()
        extra_age, gain = extra_age * _EXTRA_AGE_GAIN / scale, 2.0 / scale
        age, backward = 2.0 * log1p(age * gain) - 1.0, 2.0 * log1p(backward * gain) - 1.0
        return np.array(
            (age, backward, 2.0 * ack - 1.0, extra_age if extra_age < _LARGEST else _LARGEST), FLOAT32
        )

    def _one_of_any_kind(self, values: list[float], extra_age: float) -> np.ndarray:
        if self.time_scale is not None:
            for index in self.layout.time_columns:
                values[index] = log1p(values[index] * 2 / self.time_scale)
            values = [2 * value - 1 for value in values]
        return np.array(values + [extra_age] * self.has_extra_age, np.float32)
