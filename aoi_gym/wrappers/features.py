"""Observations as a network should see them: unit-free, and with the long tails drawn in."""

from typing import Any

import numpy as np
from gymnasium import spaces

_LARGEST = 500.0  # more than twice the logarithm of any float32


def feature_space(scaled: bool, with_extra_age: bool) -> spaces.Box:
    largest = _LARGEST if scaled else np.finfo(np.float32).max
    least = -1 if scaled else 0
    low, high = np.array([[least, least, least, -largest], [largest, largest, 1, largest]], np.float32)
    return spaces.Box(low[: 3 + with_extra_age], high[: 3 + with_extra_age])


def features(observations: np.ndarray, time_scale: float | None, extra_age: Any = None) -> np.ndarray:
    """Scale [age, backward delay, ack] unless `time_scale` is None, and append `extra_age` if given.

    Saved policies depend on the first three, so changing them needs a new policy format.
    """
    result = np.empty((*observations.shape[:-1], 3 if extra_age is None else 4), np.float32)
    result[..., :3] = observations
    if extra_age is not None:
        result[..., 3] = extra_age_feature(extra_age, time_scale)
    if time_scale is not None:
        result[..., :2] = 2 * np.log1p(result[..., :2] * (2 / time_scale)) - 1
        result[..., 2] = 2 * result[..., 2] - 1
    return result


def extra_age_feature(extra_age: Any, time_scale: float | None) -> Any:
    return extra_age if time_scale is None else np.clip(8 * extra_age / time_scale, -_LARGEST, _LARGEST)
