"""The base class of age penalties."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.ramps import Ramp
from aoi_gym.numerics.types import Array, Real


@dataclass(frozen=True)
class Penalty(ABC):
    """A non-decreasing function p of the age. Both methods take a float or an array."""

    kind: str = field(default="", init=False, repr=False)  # a field, so that `EnvSpec` serialises it
    strictly_increasing: ClassVar[bool] = True
    is_piecewise_constant: ClassVar[bool] = False  # it changes only at its `jumps`

    @abstractmethod
    def __call__(self, age: Real) -> Real:
        """p(age)."""

    @abstractmethod
    def integral(self, age: Real) -> Real:
        """P(age), the integral of p from 0."""

    def checked_integral(self, age: Real) -> Real:
        """Like `integral`, but raises at ages where a user's function is invalid. For ages that occur."""
        return self.integral(age)

    @property
    def growth_rate(self) -> float:
        """r if p grows like exp(r·age), and 0 if it grows more slowly."""
        return 0.0

    def jumps(self, up_to: float) -> Atoms:
        """The ages at which p jumps and by how much; complete up to the given age."""
        return Atoms.empty()

    def ramps(self, up_to: float) -> list[Ramp]:
        """The steep but continuous rises of p; complete up to the given age."""
        return []

    def integral_error(self, age: Array) -> Array:
        """How far `integral` may be off, beyond rounding."""
        return np.zeros_like(age)

    def error_near_zero(self, forward: Delay) -> float:
        """How far E P(forward) may be off because p has a pole at zero; infinite if it has no integral."""
        return 0.0


def probe_growth_rate(function: Callable[[Array], Array], age: float) -> float:
    """Estimate `growth_rate` by doubling the age until the function levels off or overflows."""
    values: list[float] = []
    for _ in range(64):  # an exponential overflows long before
        value = float(function(np.array([age]))[0])
        if not math.isfinite(value):
            break
        if values and value - values[-1] <= 1e-9 * abs(value):
            return 0.0
        values.append(value)
        age *= 2
    else:
        return 0.0
    if len(values) < 3 or values[-3] <= 0:
        return 0.0
    # For an exponential, each doubling of the age raises log p twice as much as the one before.
    earlier, last = np.diff(np.log(values[-3:]))
    return float(last / (age / 4)) if last > 1.95 * earlier else 0.0
