"""Input checks whose errors name the cause and the fix."""

import functools
import math
import numbers
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from aoi_gym.numerics.types import Array

Built = TypeVar("Built")

_LONG_NAME = 7  # letters; two edits turn a shorter name into another word, such as `shape` into `scale`
_SHORTEST_NAME = 3  # letters; a shorter name is one edit from too many others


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
    """A positive rate, or None for no limit. Infinity also means no limit."""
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
    """Check that `value` has `count` probabilities, one per entry of `outcomes`, and that they sum to 1."""
    array = finite_array(name, value)
    if len(array) != count:
        raise ValueError(f"{outcomes} has {count} entries and {name} {len(array)}: give one for each")
    if array.min() < 0:
        raise ValueError(f"{name} must not be negative, got {array.min():g}")
    if abs(array.sum() - 1) > 1e-7:  # allows for single precision
        raise ValueError(f"{name} must sum to 1, but sum to {array.sum():.10g}")
    return tuple(array.tolist())


def one_of(what: str, name: object, known: Iterable[str]) -> str:
    """Return `name` if it is known. Otherwise raise, with a suggestion if it looks like a typo."""
    choices = list(known)
    if isinstance(name, str) and name in choices:
        return name
    meant, listed = _likely_meant(str(name), choices), f"choose from {', '.join(choices) or 'none'}"
    advice = f"did you mean {meant!r}? ({listed})" if meant else listed
    raise ValueError(f"unknown {what} {name!r}: {advice}")


def _likely_meant(name: str, choices: list[str]) -> str | None:
    """The choice that `name` misspells or abbreviates, ignoring case and punctuation."""
    typed, *names = ("".join(filter(str.isalnum, each.lower())) for each in [name, *choices])
    stem = typed[:-1] if len(typed) > _SHORTEST_NAME + 1 else typed  # so that `scale` finds `scaling`

    def is_likely(known: str) -> bool:
        if min(len(typed), len(known)) < _SHORTEST_NAME:
            return typed == known
        allowed = 2 if len(known) >= _LONG_NAME else 1
        is_near = abs(len(typed) - len(known)) <= allowed and _edits(typed, known) <= allowed
        return is_near or known.startswith(stem)

    best = min(filter(is_likely, names), key=lambda known: _edits(typed, known), default=None)
    return None if best is None else choices[names.index(best)]


@functools.lru_cache(maxsize=4096)
def _edits(a: str, b: str) -> int:
    """The Damerau–Levenshtein distance. difflib's ratio cannot tell a typo from another short word."""
    if not (a and b):
        return len(a + b)
    least = min(_edits(a[1:], b) + 1, _edits(a, b[1:]) + 1, _edits(a[1:], b[1:]) + (a[0] != b[0]))
    return min(least, _edits(a[2:], b[2:]) + 1) if a[:2] == b[:2][::-1] else least


def labelled(label: str, build: Callable[[], Built]) -> Built:
    """Call `build`, and prefix any ValueError's message with `label`."""
    try:
        return build()
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from None


def store(frozen: object, **fields: object) -> None:
    """Set checked fields from a frozen dataclass's `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
