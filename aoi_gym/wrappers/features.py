"""Observations as a network should see them: unit-free, and with the long tails drawn in."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from aoi_gym.checks import store
from aoi_gym.numerics.types import Array
from aoi_gym.problems.columns import FLOAT32, TIME, Columns, stacked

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

    columns: Columns
    time_scale: float | None
    has_extra_age: bool = False
    shadow_threshold: float = 0.0
    _gains: ClassVar[list[tuple[int, bool, float]]]  # set on each instance, but kept out of the saved fields
    _counts: ClassVar[list[tuple[int, float]]]

    def __post_init__(self) -> None:
        scale, highs = self.time_scale, list(enumerate(self.columns.highs))
        counts = [(i, high) for i, high in highs if scale and 1 < high < TIME]
        others = [each for each in highs if each not in counts]
        gains = [(i, high == TIME, 2 / scale if high == TIME else 1 / high) for i, high in others if scale]
        store(self, _gains=gains, _counts=counts)

    def space(self) -> spaces.Box:
        low, high, largest = np.zeros(len(self.columns)), np.array(self.columns.highs), TIME
        if self.time_scale is not None:
            low, high, largest = low - 1, np.where(high > 1, _LARGEST, 1), _LARGEST
        if self.has_extra_age:
            low, high = np.append(low, -largest), np.append(high, largest)
        return spaces.Box(low.astype(np.float32), high.astype(np.float32))

    def batch(self, observations: np.ndarray, extra_age: Array | float = 0.0) -> np.ndarray:
        columns = observations[:, : len(self.columns)].astype(np.float32, copy=False).T
        return stacked(*self._scaled(list(columns), extra_age, np.log1p))

    def one(self, observation: np.ndarray, extra_age: float) -> np.ndarray:
        """In plain Python, which is ten times faster than NumPy for one observation."""
        return np.fromiter(self._scaled(observation.tolist(), extra_age, math.log1p), FLOAT32)

    def _scaled(self, values: list[Any], extra_age: Any, log1p: Callable) -> list[Any]:
        """A time t becomes 2·log(1 + 2t / time_scale) − 1, and any other column runs from −1 to 1.

        A count does so by its log-odds, since a unit matters most when there are nearly none or nearly all.
        """
        for index, high in self._counts:
            room = high - values[index]
            odds = log1p(2 * values[index]) - log1p(room + abs(room))  # twice the room, if there is any
            values[index] = odds / math.log1p(2 * high)
        for index, is_time, gain in self._gains:
            value = values[index] * gain
            values[index] = 2.0 * (log1p(value) if is_time else value) - 1.0
        if self.has_extra_age:
            if self.time_scale is not None:
                extra_age = extra_age * (_EXTRA_AGE_GAIN / self.time_scale)
                if type(extra_age) is not float or extra_age > _LARGEST:  # NumPy is slow on one number
                    extra_age = np.minimum(extra_age, _LARGEST)
            values.append(extra_age)
        return values
