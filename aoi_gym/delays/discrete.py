"""Delays that take finitely many values."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aoi_gym.checks import finite_array, non_negative, probabilities, store
from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Array


def _delay_values(name: str, values: object) -> tuple[float, ...]:
    array = finite_array(name, values)
    if not len(array):
        raise ValueError(f"{name} is empty: give at least one delay")
    if array.min() < 0:
        raise ValueError(f"{name} must not be negative, got {array.min():g}")
    return tuple(array.tolist())


@dataclass(frozen=True)
class _FiniteDelay(Delay):
    @property
    @abstractmethod
    def _atoms(self) -> Atoms: ...

    @cached_property
    def lower(self) -> float:
        return self.shift + float(self._atoms.values[0])

    @property
    def upper(self) -> float:
        return self.shift + float(self._atoms.values[-1])

    @property
    def unit(self) -> float:
        return self._excess_moment(1) or self.lower or 1.0

    @cached_property
    def excess_atoms(self) -> Atoms:
        return self._atoms.shifted(-self._atoms.values[0])

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self._atoms.weights)[:-1]

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return self.excess_atoms.values[np.searchsorted(self._cumulative, rng.random(size), side="right")]


@dataclass(frozen=True)
class Constant(_FiniteDelay):
    """Always `value`."""

    kind = "constant"
    value: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, value=non_negative("value", self.value))

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms.point(self.value)


@dataclass(frozen=True)
class Discrete(_FiniteDelay):
    """`values[i]` with probability `probs[i]`."""

    kind = "discrete"
    values: Sequence[float]
    probs: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        values = _delay_values("values", self.values)
        store(self, values=values, probs=probabilities("probs", self.probs, "values", len(values)))

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms.merged(np.array(self.values), np.array(self.probs) / sum(self.probs))


@dataclass(frozen=True)
class Empirical(_FiniteDelay):
    """One of `samples`, drawn uniformly."""

    kind = "empirical"
    samples: Sequence[float] = field(repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, samples=_delay_values("samples", self.samples))

    @cached_property
    def _atoms(self) -> Atoms:
        values, counts = np.unique(self.samples, return_counts=True)
        return Atoms(values, counts / len(self.samples))

    @cached_property
    def _excess_samples(self) -> Array:
        return np.array(self.samples) - self._atoms.values[0]

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return self._excess_samples[rng.integers(len(self.samples), size=size)]
