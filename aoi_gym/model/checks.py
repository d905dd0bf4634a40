"""Input checks whose errors name the cause and the fix."""

import difflib
import math
import numbers
from collections.abc import Iterable

import numpy as np

from aoi_gym.model.types import Array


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


def one_of(what: str, name: object, known: Iterable[str]) -> str:
    """Return `name` if it is known; otherwise refuse it and suggest the nearest."""
    choices = list(known)
    if isinstance(name, str) and name in choices:
        return name
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    raise ValueError(f"unknown {what} {name!r}: {hint}(choose from {', '.join(choices) or 'none'})")


def store(frozen: object, **fields: object) -> None:
    """Set checked fields from a frozen dataclass's `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
