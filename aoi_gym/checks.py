"""Input checks whose errors name the cause and the fix."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.typos import likely_meant

Built = TypeVar("Built")


def finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    return float(value)


def non_negative(name: str, value: object) -> float:
    if (number := finite(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {value!r}")
    return number


def positive(name: str, value: object) -> float:
    if (number := finite(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, got {value!r}")
    return number


def rate_limit(max_rate: object) -> float | None:
    """A positive rate, or None for no limit, which infinity also means."""
    if max_rate is None or (isinstance(max_rate, numbers.Real) and float(max_rate) == math.inf):
        return None
    return positive("max_rate", max_rate)


def whole(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def finite_array(name: str, value: object, dimensions: int = 1) -> Array:
    expected = "a list of numbers" if dimensions == 1 else "a list of equally long rows of numbers"
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be {expected}") from None
    if array.ndim != dimensions or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be {expected}, got {str(value)[:60]!r}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity: remove those entries")
    return array.astype(np.float64)


def probabilities(name: str, value: object, outcomes: str, count: int) -> tuple[float, ...]:
    """One for each of the `count` entries of `outcomes`."""
    array = finite_array(name, value)
    if len(array) != count:
        raise ValueError(f"{outcomes} has {count} entries and {name} {len(array)}: give one for each")
    if array.min() < 0:
        raise ValueError(f"{name} must not be negative, got {array.min():g}")
    if abs(array.sum() - 1) > 1e-7:  # allows for single precision
        raise ValueError(f"{name} must sum to 1, but sum to {array.sum():.10g}")
    return tuple(array.tolist())


def one_of(what: str, name: object, known: Iterable[str]) -> str:
    """Return `name` if it is known; otherwise refuse it and, if it looks like a typo, say of what."""
    choices = list(known)
    if isinstance(name, str) and name in choices:
        return name
    meant, listed = likely_meant(str(name), choices), f"choose from {', '.join(choices) or 'none'}"
    advice = f"did you mean {meant!r}? ({listed})" if meant else listed
    raise ValueError(f"unknown {what} {name!r}: {advice}")


def labelled(label: str, build: Callable[[], Built]) -> Built:
    """Say which part of the input a refusal is about."""
    try:
        return build()
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from None


def store(frozen: object, **fields: object) -> None:
    """Set checked fields from a frozen dataclass's `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
