"""Penalties whose integral has a closed form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aoi_gym.checks import finite, finite_array, non_negative, positive, store
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Real
from aoi_gym.penalties.base import Penalty


def _refuse_decreasing(name: str, value: float) -> float:
    if finite(name, value) <= 0:
        raise ValueError(
            f"{name} must be positive, got {value!r}: a decreasing or constant penalty never rewards a sample"
        )
    return float(value)


@dataclass(frozen=True)
class Linear(Penalty):
    """`slope`·age."""

    kind = "linear"
    slope: float = 1.0

    def __post_init__(self) -> None:
        store(self, slope=_refuse_decreasing("slope", self.slope))

    def __call__(self, age: Real) -> Real:
        return self.slope * age

    def integral(self, age: Real) -> Real:
        return 0.5 * self.slope * age * age


@dataclass(frozen=True)
class Power(Penalty):
    """scale·age^exponent."""

    kind = "power"
    exponent: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        store(self, exponent=_refuse_decreasing("exponent", self.exponent))
        store(self, scale=_refuse_decreasing("scale", self.scale))

    def __call__(self, age: Real) -> Real:
        return self.scale * np.power(age, self.exponent)

    def integral(self, age: Real) -> Real:
        return self.scale / (self.exponent + 1) * age * np.power(age, self.exponent)


@dataclass(frozen=True)
class Exponential(Penalty):
    """exp(`rate`·age) − 1."""

    kind = "exponential"
    rate: float

    def __post_init__(self) -> None:
        store(self, rate=_refuse_decreasing("rate", self.rate))

    @property
    def growth_rate(self) -> float:
        return self.rate

    def __call__(self, age: Real) -> Real:
        return np.expm1(self.rate * age)

    def integral(self, age: Real) -> Real:
        return self(age) / self.rate - age


@dataclass(frozen=True)
class Log(Penalty):
    """ln(1 + age)."""

    kind = "log"

    def __call__(self, age: Real) -> Real:
        return np.log1p(age)

    def integral(self, age: Real) -> Real:
        return (1 + age) * np.log1p(age) - age


@dataclass(frozen=True)
class Staircase(Penalty):
    """A step function: `levels[i]`, where i is the number of `edges` at or below the age."""

    kind = "staircase"
    strictly_increasing = False
    is_piecewise_constant = True
    edges: Sequence[float]
    levels: Sequence[float]

    def __post_init__(self) -> None:
        edges, levels = finite_array("edges", self.edges), finite_array("levels", self.levels)
        if len(levels) != len(edges) + 1:
            raise ValueError(f"{len(edges)} edges need {len(edges) + 1} levels, got {len(levels)}")
        non_negative("edges", float(edges.min(initial=0)))
        if (np.diff(edges) <= 0).any():
            raise ValueError(f"edges must be strictly increasing, got {edges.tolist()}")
        if (np.diff(levels) < 0).any():
            raise ValueError(f"levels must be non-decreasing, got {levels.tolist()}")
        store(self, edges=tuple(edges.tolist()), levels=tuple(levels.tolist()))

    @cached_property
    def _jumps(self) -> Atoms:
        return Atoms.merged(np.array(self.edges), np.diff(self.levels))

    def jumps(self, up_to: float) -> Atoms:
        return self._jumps

    def __call__(self, age: Real) -> Real:
        return np.array(self.levels)[np.searchsorted(self.edges, age, side="right")]

    def integral(self, age: Real) -> Real:
        return self.levels[0] * age + self._jumps.shortfall(age)


@dataclass(frozen=True)
class Deadline(Penalty):
    """1 from `age` on, and 0 before. Its average is the share of time for which the data is too old."""

    kind = "deadline"
    strictly_increasing = False
    is_piecewise_constant = True
    age: float

    def __post_init__(self) -> None:
        store(self, age=positive("age", self.age))

    def jumps(self, up_to: float) -> Atoms:
        return Atoms.point(self.age)

    def __call__(self, age: Real) -> Real:
        return np.heaviside(age - self.age, 1.0)

    def integral(self, age: Real) -> Real:
        return np.maximum(age - self.age, 0.0)


# Li₂(1 − e^−x) = x − x²/4 + x³·(these, in powers of x²); double precision for x ≤ ln 2.
_DILOGARITHM = (1 / 36, -1 / 3600, 1 / 211680, -1 / 10886400, 1 / 526901760, -691 / 16999766784000)


@dataclass(frozen=True)
class Information(Penalty):
    """½·log₂(1 − correlation^(2·age)): minus the mutual information with a Gauss-Markov source."""

    kind = "information"
    correlation: float

    def __post_init__(self) -> None:
        store(self, correlation=positive("correlation", self.correlation))
        if self.correlation >= 1:
            raise ValueError(f"correlation must lie strictly between 0 and 1, got {self.correlation:g}")

    def __call__(self, age: Real) -> Real:
        x = -2 * math.log(self.correlation) * age
        with np.errstate(divide="ignore"):
            return np.where(x < 1, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))[()] / math.log(4)

    def integral(self, age: Real) -> Real:
        # A dilogarithm, by its series and reflection formula. This is faster than scipy.special.spence.
        decay = -2 * math.log(self.correlation)
        x = decay * age + 1e-300
        y = -np.log(-np.expm1(-x))
        small = np.minimum(x, y)
        square, series = small * small, 0.0
        for coefficient in reversed(_DILOGARITHM):
            series = series * square + coefficient
        series = small + square * (small * series - 0.25)
        return np.where(x < y, -x * y - series, series - math.pi**2 / 6)[()] / (math.log(4) * decay)
