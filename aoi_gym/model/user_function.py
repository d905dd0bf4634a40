"""Calling a user's penalty, which may take only scalars, and may break down at ages that never occur."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple, SupportsFloat, cast

import numpy as np

from aoi_gym.model.quadrature import Function
from aoi_gym.model.types import Array, Real

ScalarFunction = Callable[[float], SupportsFloat]
AgeFunction = ScalarFunction | Function  # called with whole arrays if that proves to work

_LEAST_FALL = 1e-6  # relative; a smaller one is the rounding of a formula that cancels
_HUGE = 1e100  # a function that gets this far before it overflows does grow without bound


class _Point(NamedTuple):
    age: float
    value: float


class UserFunction:
    """From the first age at which the function falls or fails, `values` holds it level.

    Tables reach further than the ages that matter, so that alone is no error. `require_sound` makes it one.
    """

    def __init__(self, function: AgeFunction, scale: float):
        self._function, self._scale = function, scale
        self._takes_arrays = self._try_an_array()
        self._held_from, self._held_value, self._fault = math.inf, 0.0, ""
        self.typical_size = abs(self._last_finite(scale).value)

    def require_sound(self, age: Real) -> None:
        if self._fault and np.max(age, initial=0) >= self._held_from:
            raise ValueError(self._fault)

    def raw_values(self, ages: Array) -> Array:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            if self._takes_arrays:
                try:
                    return self._all_values(ages)
                except (ArithmeticError, ValueError):
                    pass  # at some age; the loop below finds which
            return np.array([self._one_value(age) for age in ages.tolist()])

    def values(self, ages: Array) -> Array:
        order = np.argsort(ages)
        order = order[ages[order] < self._held_from]
        asked, found = ages[order], self.raw_values(ages[order]) if len(order) else np.empty(0)
        # Such as log(1 − a^age), where a^age rounds to 1.
        for index in np.flatnonzero(~np.isfinite(found) & (asked > 0) & (asked < 1e-6 * self._scale)):
            found[index] = self.values(2 * asked[index : index + 1])[0]
        highest = np.fmax.accumulate(np.where(np.isfinite(found), found, -np.inf))
        fallen = found < highest - _LEAST_FALL * (np.abs(highest) + self.typical_size)
        if (unsound := (fallen | ~np.isfinite(found)) & (asked > 0)).any():
            first = int(unsound.argmax())
            self._hold(float(asked[first]), float(found[first]), float(highest[first]))
        result = np.full(len(ages), self._held_value)
        result[order] = np.where(asked < self._held_from, found, self._held_value)
        return result

    def _hold(self, age: float, value: float, highest: float) -> None:
        self._held_from, self._held_value = age, highest
        if math.isfinite(value):
            self._fault = (
                f"the penalty must be non-decreasing, but falls from {highest:.7g} to {value:.7g} by age "
                f"{age:.7g}: negate a utility, or rewrite a formula that loses its digits"
            )
            return
        last_age, last_value = self._last_finite(age)
        self._held_value = max(highest, last_value)
        earlier = float(self.raw_values(np.array([last_age / 2]))[0])
        if last_value > _HUGE:
            self._held_value, self._fault = math.inf, ""
        elif math.isnan(value) and abs(last_value - earlier) < 1e-9 * abs(last_value):
            self._fault = ""  # it had levelled off, as exp(age) / (1 + exp(age)) does
        else:
            self._fault = self._failure(age, value)

    def _failure(self, age: float, value: float) -> str:
        where = f"at age {age:.7g}, which this link can reach"
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore", over="raise"):
                warnings.simplefilter("ignore")
                cast(ScalarFunction, self._function)(age)
        except (OverflowError, FloatingPointError):
            return (
                f"the penalty's formula overflows on the way {where}: rewrite it, such as with "
                "scipy.special.expit(x) for 1 / (1 + exp(-x)), or numpy.logaddexp(0, x) for log(1 + exp(x))"
            )
        except (ArithmeticError, ValueError) as error:
            where += f" ({type(error).__name__}: {' '.join(str(error).split())})"
        return f"the penalty fails or gives {value} {where}: define it there"

    def _last_finite(self, age: float) -> _Point:
        for halvings in range(40):  # down to 1e-12 of the age
            if math.isfinite(value := float(self.raw_values(np.array([age / 2**halvings]))[0])):
                return _Point(age / 2**halvings, value)
        raise ValueError(self._failure(age, float(self.raw_values(np.array([age]))[0])))

    def _all_values(self, ages: Array) -> Array:
        return np.array(cast(Function, self._function)(ages.copy()), dtype=np.float64)

    def _one_value(self, age: float) -> float:
        try:
            return float(cast(ScalarFunction, self._function)(age))
        except (ArithmeticError, ValueError):
            return math.nan
        except TypeError as error:
            raise ValueError(f"the penalty must take one age and return one number: {error}") from error

    def _try_an_array(self) -> bool:
        ages = self._scale * np.array([0.3, 1.0, 2.5])
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                together = self._all_values(ages)
            except Exception:  # scalar-only code fails on an array in many ways
                return False
            apart = [self._one_value(age) for age in ages.tolist()]
            return together.shape == ages.shape and np.allclose(together, apart, rtol=1e-9, atol=0)
