"""A user's own function as a penalty."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.checks import Array
from aoi_gym.model.penalty import Penalty, probe_growth_rate
from aoi_gym.model.table import Table


@dataclass(frozen=True)
class CustomPenalty(Penalty):
    """Tabulates `function` around the typical age `scale`, and refuses it wherever it is seen to fall."""

    kind = "callable"
    strictly_increasing = False
    function: Callable[[Any], Any]
    scale: float = field(compare=False, repr=False)

    def __hash__(self) -> int:
        return id(self.function)  # it may be unhashable

    def __call__(self, age: Any) -> Any:
        return self._table(age)

    def integral(self, age: Any) -> Any:
        return self._table.integral(age)

    def jumps(self, up_to: float) -> Atoms:
        self._table.cover(up_to)
        return self._table.jumps.select(self._table.jumps.values <= up_to)

    def integral_error(self, age: Array) -> Array:
        self._table.cover(age.max())
        return self._table.errors.mass_up_to(age)

    @cached_property
    def growth_rate(self) -> float:
        return probe_growth_rate(self._evaluate, self.scale)

    @cached_property
    def _typical_size(self) -> float:
        value = float(self._evaluate(np.array([self.scale]))[0])
        if not math.isfinite(value):
            raise ValueError(f"the penalty is {value} at age {self.scale:g}: it must be finite at every age")
        return abs(value)

    @cached_property
    def _table(self) -> Table:
        return Table(self._checked, self.scale, 1e-13 * self._typical_size, with_jumps=True)

    def _evaluate(self, ages: Array) -> Array:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            if self._takes_arrays:
                try:
                    return np.array(self.function(ages.copy()), dtype=np.float64)
                except (ArithmeticError, ValueError):
                    pass  # at some age; the loop below finds which
            return np.array([self._evaluate_one(age) for age in ages.tolist()])

    def _evaluate_one(self, age: float) -> float:
        try:
            return float(self.function(age))
        except OverflowError:
            return math.inf
        except (ZeroDivisionError, ValueError):
            return math.nan
        except TypeError as error:
            raise ValueError(f"the penalty must take one age and return one number: {error}") from error

    @cached_property
    def _takes_arrays(self) -> bool:
        ages = self.scale * np.array([0.3, 1.0, 2.5])
        try:
            together = np.asarray(self.function(ages.copy()), dtype=np.float64)
        except Exception:  # scalar-only code fails on an array in many ways
            return False
        apart = [self._evaluate_one(age) for age in ages.tolist()]
        return together.shape == ages.shape and np.allclose(together, apart, rtol=1e-9, atol=0)

    def _checked(self, ages: Array) -> Array:
        values = self._evaluate(ages)
        for index in np.flatnonzero(~np.isfinite(values) & (ages > 0)):
            values[index] = self._stand_in(ages[index], values[index])
        order = np.argsort(ages)
        ordered = values[order]
        highest = np.fmax.accumulate(ordered)
        with np.errstate(invalid="ignore"):
            fallen = ordered < highest - 1e-6 * (np.abs(highest) + self._typical_size)
        if fallen.any():
            at = int(fallen.argmax())
            raise ValueError(
                f"the penalty must be non-decreasing, but falls from {highest[at]:.7g} to "
                f"{ordered[at]:.7g} by age {ages[order][at]:.7g}; if it is a utility, negate it"
            )
        return values

    def _stand_in(self, age: float, value: float) -> float:
        """A value for an age at which the formula broke down in floating point."""
        if age < 1e-6 * self.scale:  # such as log(1 − a^age), where a^age rounds to 1
            return float(self._checked(np.array([2 * age]))[0])
        if age > self.scale:
            last_age, last_value, levelled_off = self._breakdown
            if age > last_age and levelled_off:  # such as exp(age) / (1 + exp(age))
                return last_value
            if value == math.inf:
                return value
        raise ValueError(f"the penalty is {value} at age {age:.7g}: it must be a number at every age")

    @cached_property
    def _breakdown(self) -> tuple[float, float, bool]:
        """The last doubling of the age with a finite value, that value, and whether it had levelled off."""
        age, before, value = self.scale, math.nan, math.nan
        while age < 1e300 and math.isfinite(following := float(self._evaluate(np.array([age]))[0])):
            age, before, value = 2 * age, value, following
        return age / 2, value, abs(value - before) <= 1e-9 * abs(value)
