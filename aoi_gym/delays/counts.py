"""Integer-valued delays, which may be unbounded."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from aoi_gym.checks import finite, store
from aoi_gym.delays.base import Delay
from aoi_gym.numerics import quadrature
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Array

_LISTED_OCTAVES = 20  # the first 2^20 values are enumerated (8 MB); the rest are treated as continuous
_MASS_TOLERANCE = 1e-7  # the probabilities of a count in the millions have only about eight digits


@dataclass(frozen=True)
class CountDelay(Delay):
    @abstractmethod
    def _pmf(self, excess: Array) -> Array: ...

    @property
    def _first_likely(self) -> float:
        """An excess below which the mass is negligible."""
        return 0.0

    @property
    def unit(self) -> float:
        return 1.0

    @cached_property
    def is_discrete(self) -> bool:
        return len(self.point_masses.values) == len(self.excess_atoms.values)

    @cached_property
    def point_masses(self) -> Atoms:
        return self.excess_atoms.select(self.excess_atoms.values < self._tail_edges[0])

    @cached_property
    def excess_atoms(self) -> Atoms:
        for octaves in range(8, _LISTED_OCTAVES + 1, 4):
            values = self._first_likely + np.arange(2.0**octaves + 1)
            weights = self._pmf(values)
            has_ended = weights[len(values) // 2 :].sum() < quadrature.NEGLIGIBLE_MASS
            if has_ended and weights.sum() > 1 - _MASS_TOLERANCE:
                break
        else:
            tail = self._tail_rule(self._tail_edges)
            values, weights = np.append(values, tail.values), np.append(weights, tail.weights)
        if abs(weights.sum() - 1) > _MASS_TOLERANCE:
            raise ValueError("the distribution has too many integer values: use a continuous one")
        return quadrature.without_far_tail(Atoms(values, weights / weights.sum()), self.unit)

    def excess_atoms_cut_at(self, points: Array) -> Atoms:
        edges = self._tail_edges
        if self.is_discrete or points.max(initial=0) <= edges[0]:
            return self.excess_atoms
        tail = self._tail_rule(np.union1d(edges, points[points > edges[0]]))
        return quadrature.without_far_tail(Atoms(*map(np.append, self.point_masses, tail)), self.unit)

    def _beyond(self, last: float) -> Atoms:
        if not self.is_discrete:
            return super()._beyond(last)
        values = last + 1 + np.arange(2.0**_LISTED_OCTAVES)
        return Atoms(values, np.ones_like(values))

    @cached_property
    def _tail_edges(self) -> Array:
        return self._first_likely + quadrature.octave_edges(self.unit, _LISTED_OCTAVES) + 0.5

    def _tail_rule(self, edges: Array) -> Atoms:
        def density(excess: Array) -> Array:
            below = np.floor(excess)
            return self._pmf(below) * (1 - (excess - below)) + self._pmf(below + 1) * (excess - below)

        nodes, weights = quadrature.gauss_rule(density, edges[:-1], edges[1:])
        return Atoms(nodes.ravel(), weights.ravel())


@dataclass(frozen=True)
class Geometric(CountDelay):
    """The number of tries, from 1 up, until the first success; each succeeds with probability `p`."""

    kind = "geometric"
    p: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < finite("p", self.p) <= 1:
            raise ValueError(f"p is the chance that a try succeeds and must lie in (0, 1], got {self.p!r}")
        store(self, p=float(self.p))

    @property
    def lower(self) -> float:
        return self.shift + 1

    @property
    def upper(self) -> float:
        return self.lower if self.p == 1 else math.inf

    @property
    def has_all_moments(self) -> bool:
        return True

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return (rng.geometric(self.p, size) - 1).astype(np.float64)

    def _pmf(self, excess: Array) -> Array:
        return self.p * np.exp(scipy.special.xlog1py(excess, -self.p))

    def _excess_log_mgf(self, rate: float) -> float:
        if self.p == 1:
            return 0.0
        if rate >= -math.log1p(-self.p):
            return math.inf
        return -math.log1p(-math.expm1(rate) * (1 - self.p) / self.p)
