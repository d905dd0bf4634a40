"""A user's function as a penalty. It may accept only scalars, and may fail at ages that never occur."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, SupportsFloat, cast

import numpy as np

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.quadrature import Function
from aoi_gym.numerics.ramps import Ramp, find_ramps
from aoi_gym.numerics.table import Table
from aoi_gym.numerics.types import Array, Real
from aoi_gym.penalties.base import Penalty, probe_growth_rate

ScalarFunction = Callable[[float], SupportsFloat]
AgeFunction = ScalarFunction | Function  # called with arrays if it supports them

_LEAST_FALL = 1e-6  # relative; a smaller decrease is rounding error
_HUGE = 1e100  # a function that exceeds this and then overflows is taken as unbounded


class _Point(NamedTuple):
    age: float
    value: float


class UserFunction:
    """Wraps the function. `values` is constant from the first age at which it decreases or fails.

    That is not yet an error, since tables extend past the ages that occur. `require_sound` raises it.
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
                    pass  # it fails at some age, and the loop below finds which
            return np.array([self._one_value(age) for age in ages.tolist()])

    def values(self, ages: Array) -> Array:
        order = np.argsort(ages)
        order = order[ages[order] < self._held_from]
        asked, found = ages[order], self.raw_values(ages[order]) if len(order) else np.empty(0)
        # Retry tiny ages at twice the age: log(1 − a^age), for one, fails where a^age rounds to 1.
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


@dataclass(frozen=True)
class CustomPenalty(Penalty):
    """Tabulates `function` around the typical age `scale`."""

    kind = "callable"
    strictly_increasing = False
    function: AgeFunction
    scale: float = field(compare=False, repr=False)

    def __hash__(self) -> int:
        return id(self.function)  # it may be unhashable

    def __call__(self, age: Real) -> Real:
        return self._table(age)

    def integral(self, age: Real) -> Real:
        return self._table.integral(age)

    def checked_integral(self, age: Real) -> Real:
        area = self._table.integral(age)
        self._function.require_sound(age)
        return area

    def jumps(self, up_to: float) -> Atoms:
        self._table.cover(up_to)
        return self._table.jumps.select(self._table.jumps.values <= up_to)

    def ramps(self, up_to: float) -> list[Ramp]:
        table = self._table
        table.cover(up_to)
        edges = table.edges[1 : table.edges.searchsorted(up_to)]
        smallest = 1e-7 * self._function.typical_size  # as for jumps
        return find_ramps(lambda age: table(age) - table.jumps.mass_up_to(age), edges, smallest)

    def integral_error(self, age: Array) -> Array:
        self._table.cover(age.max())
        return self._table.errors.mass_up_to(age)

    def error_near_zero(self, forward: Delay) -> float:
        """The table's first cell is linear. Estimate what a pole at zero adds, by fitting a power law."""
        first_cell = self._table.first_cell
        chance = float(forward.excess_atoms.mass_up_to(np.array(first_cell - forward.lower)))
        near, far = np.diff(self._function.values(first_cell * np.array([1.0, 2.0, 4.0]))).tolist()
        if not (chance and near > far > 0):
            return 0.0
        order = math.log2(near / far)
        if order > 0.999 and forward.point_masses.mass_up_to(first_cell - forward.lower):
            return math.inf
        return 2 * chance * first_cell * near * order / (1 - far / near) / max(1 - order, 1e-3)

    @cached_property
    def growth_rate(self) -> float:
        return probe_growth_rate(self._function.raw_values, self.scale)

    @cached_property
    def _function(self) -> UserFunction:
        return UserFunction(self.function, self.scale)

    @cached_property
    def _table(self) -> Table:
        rounding = 1e-13 * self._function.typical_size  # a formula may lose three of its 16 digits
        return Table(self._function.values, self.scale, rounding, with_jumps=True, adaptive=True)
