"""Observations as a network should see them: unit-free, and with the long tails drawn in."""

from typing import Any

import numpy as np
from gymnasium import spaces

_GAIN = 2.0
_LARGEST = 500.0  # more than the logarithm of any float32


def feature_space(scaled: bool, with_waited: bool) -> spaces.Box:
    largest = _LARGEST if scaled else np.finfo(np.float32).max
    high = np.array([largest, largest, 1, largest][: 3 + with_waited], np.float32)
    return spaces.Box(np.full_like(high, -1 if scaled else 0), high)


def features(observations: np.ndarray, time_scale: float | None, waited: Any = None) -> np.ndarray:
    """Scale [age, backward delay, ack] unless `time_scale` is None, and append `waited` if given."""
    result = np.empty((*observations.shape[:-1], 3 if waited is None else 4), np.float32)
    result[..., :3] = observations
    if waited is not None:
        result[..., 3] = waited if time_scale is None else np.minimum(_GAIN * waited / time_scale, _LARGEST)
    if time_scale is not None:
        result[..., :2] = _GAIN * np.log1p(result[..., :2] * (_GAIN / time_scale)) - 1
        result[..., 2] = 2 * result[..., 2] - 1
    return result
