"""The base classes of delay distributions."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from aoi_gym.checks import non_negative, store
from aoi_gym.numerics import quadrature
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.cells import Cells, adapted_cells
from aoi_gym.numerics.quadrature import Expectation, Function
from aoi_gym.numerics.types import Array


@dataclass(frozen=True)
class Delay(ABC):
    """A non-negative random delay. `shift` is added to every draw.

    Subclasses describe the *excess*: the delay minus its minimum. This avoids losing precision when a
    narrow distribution sits on top of a long fixed latency.
    """

    kind: str = field(default="", init=False, repr=False)  # a field, so that `EnvSpec` serialises it
    shift: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        store(self, shift=non_negative("shift", self.shift))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        excess = self._draw_excess(rng, size)
        return excess + self.lower if self.lower else excess

    @cached_property
    def average(self) -> float:
        return self.moment(1)

    @property
    def lower(self) -> float:
        return self.shift

    @property
    def upper(self) -> float:
        return math.inf

    @property
    def is_discrete(self) -> bool:
        return True

    @property
    def has_all_moments(self) -> bool:
        """Whether all moments are known to be finite. False may also mean unknown."""
        return math.isfinite(self.upper)

    @property
    @abstractmethod
    def unit(self) -> float:
        """A positive, typical size of the excess."""

    @property
    @abstractmethod
    def excess_atoms(self) -> Atoms:
        """The distribution of the excess if it is discrete, and otherwise a quadrature rule for it."""

    @property
    def point_masses(self) -> Atoms:
        """The values of the excess that have positive probability."""
        return self.excess_atoms if self.is_discrete else Atoms.empty()

    @property
    def misplacement(self) -> Atoms:
        """Error bounds on `excess_atoms`: the delays at which it is inexact, weighted by mass × distance."""
        return Atoms.empty()

    @abstractmethod
    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array: ...

    def excess_atoms_cut_at(self, points: Array) -> Atoms:
        """`excess_atoms`, accurate also for a function with kinks or jumps at these non-negative points."""
        return self.excess_atoms

    def excess_shortfall(self, t: Array) -> Array:
        """E max(t − excess, 0), for t ≥ 0."""
        return self.excess_atoms_cut_at(t).shortfall(t)

    def moment(self, order: int) -> float:
        lower = self.lower
        return lower**order + sum(
            math.comb(order, k) * lower ** (order - k) * self._excess_moment(k)
            for k in range(1, order + 1)
            if lower or k == order
        )

    def log_mgf(self, rate: float) -> float:
        """ln E exp(rate·delay), for a positive rate."""
        return rate * self.lower + self._excess_log_mgf(rate)

    def expect(self, function: Function, beyond: float = -math.inf) -> Expectation:
        """E[function(delay); delay > beyond]."""
        atoms = self.excess_atoms
        return self._expect(function, atoms.select(self.lower + atoms.values > beyond), self.lower)

    def _expect(self, function: Function, atoms: Atoms, offset: float) -> Expectation:
        if math.isinf(self.upper):
            return quadrature.expect_unbounded(function, atoms, offset, self.unit)
        with np.errstate(over="ignore"):
            return Expectation(float(function(offset + atoms.values) @ atoms.weights), 0.0, self.upper)

    def _excess_moment(self, order: int) -> float:
        return self._expect(lambda t: t**order, self.excess_atoms, 0.0).value

    def _excess_log_mgf(self, rate: float) -> float:
        growth = self._expect(lambda t: np.expm1(rate * t), self.excess_atoms, 0.0).value
        if math.isinf(growth) and math.isfinite(self.upper):  # finite, but it overflowed
            return float(
                scipy.special.logsumexp(rate * self.excess_atoms.values, b=self.excess_atoms.weights)
            )
        return math.log1p(growth)

    def _log_mgf_with_far_tail(self, rate: float, log_density: Function) -> float:
        """Sum in log space, past the last atom too: exp(rate·excess) can make a negligible tail matter."""
        atoms = self.excess_atoms
        tail = self._beyond(float(atoms.values[-1]))
        with np.errstate(all="ignore"):
            far = np.nan_to_num(rate * tail.values + log_density(tail.values), nan=-np.inf, neginf=-np.inf)
            logs = np.append(rate * atoms.values + np.log(atoms.weights), far + np.log(tail.weights))
        total = float(scipy.special.logsumexp(logs))
        if logs[-1] > total + math.log(1e-16):  # the terms do not decay, so the sum diverges
            return math.inf
        if total > 1 or logs[len(atoms.values) - 1 :].max() > math.log(1e-16):
            return total
        # Near zero, log1p is more precise than logsumexp.
        return math.log1p(np.exp(logs[: len(atoms.values)]) @ -np.expm1(-rate * atoms.values))

    def _beyond(self, last: float) -> Atoms:
        """Nodes and widths for integrating over the excess past its `last` atom."""
        edges = quadrature.octave_edges(self.unit, math.ceil(math.log2(last / self.unit)))
        nodes, widths = quadrature.gauss_rule(np.ones_like, edges[:-1], edges[1:])
        return Atoms(nodes.ravel(), widths.ravel())


@dataclass(frozen=True)
class ContinuousDelay(Delay):
    """A delay with a density. Subclasses define it and the survival function; closed forms add speed."""

    @abstractmethod
    def _density(self, excess: Array) -> Array: ...

    @abstractmethod
    def _survival(self, excess: Array) -> Array: ...

    @property
    def is_discrete(self) -> bool:
        return False

    @cached_property
    def excess_atoms(self) -> Atoms:
        return self._rule(self._cells.edges)

    def excess_atoms_cut_at(self, points: Array) -> Atoms:
        edges = self._cells.edges
        return self._rule(np.union1d(edges, points[points < edges[-1]]))

    @property
    def _extra_edges(self) -> Array:
        """Where the density is known to jump or to peak, as values of the excess."""
        return np.empty(0)

    @cached_property
    def _cells(self) -> Cells:
        span = self.upper - self.lower
        edges = np.append(0.0, quadrature.octave_edges(self.unit, -quadrature.OCTAVES_BELOW))
        edges = np.union1d(edges, self._extra_edges)
        if math.isfinite(span):
            edges = np.append(edges[edges < span], span)
        return adapted_cells(self._density, self._survival, edges, self.unit)

    def _rule(self, edges: Array) -> Atoms:
        """A Gauss rule on a refinement of the cells, scaled to each cell's exact mass."""
        cell_edges, masses = self._cells.edges, self._cells.masses
        cell = np.searchsorted(cell_edges, edges[:-1], side="right") - 1
        nodes, weights = quadrature.gauss_rule(self._density, edges[:-1], edges[1:])
        weights += 1e-300  # avoids 0/0 in a cell whose density is zero at every node
        weights /= np.bincount(cell, weights.sum(axis=1))[cell, None]
        weights *= (masses / masses.sum())[cell, None]
        return quadrature.without_far_tail(Atoms(nodes.ravel(), weights.ravel()), self.unit)
