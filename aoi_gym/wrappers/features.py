"""Observations as a network should see them: unit-free, and with the long tails drawn in."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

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

    def space(self) -> spaces.Box:
        low, high, largest = np.zeros(len(self.columns)), np.array(self.columns.highs), TIME
        if self.time_scale is not None:
            low, high, largest = low - 1, np.where(high == TIME, _LARGEST, 1), _LARGEST
        if self.has_extra_age:
            low, high = np.append(low, -largest), np.append(high, largest)
        return spaces.Box(low.astype(np.float32), high.astype(np.float32))

    def batch(self, observations: np.ndarray, extra_age: Array | float = 0.0) -> np.ndarray:
        columns = observations[:, : len(self.columns)].astype(np.float32, copy=False).T
        return stacked(*self._scaled(list(columns), extra_age, np.log1p, np.minimum))

    def one(self, observation: np.ndarray, extra_age: float) -> np.ndarray:
        """In plain Python, which is ten times faster than NumPy for one observation."""
        return np.array(self._scaled(observation.tolist(), extra_age, math.log1p, min), FLOAT32)

    def _scaled(self, values: list[Any], extra_age: Any, log1p: Callable, minimum: Callable) -> list[Any]:
        """A time t becomes 2·log(1 + 2t / time_scale) − 1, and any other column runs from −1 to 1."""
        for index, is_time, gain in self._gains:
            value = values[index] * gain
            values[index] = 2.0 * (log1p(value) if is_time else value) - 1.0
        if self.has_extra_age:
            scale = self.time_scale
            values.append(minimum(extra_age * (_EXTRA_AGE_GAIN / scale), _LARGEST) if scale else extra_age)
        return values

    @cached_property
    def _gains(self) -> list[tuple[int, bool, float]]:
        if self.time_scale is None:
            return []
        highs = enumerate(self.columns.highs)
        return [
            (index, high == TIME, 2 / self.time_scale if high == TIME else 1 / high) for index, high in highs
        ]
