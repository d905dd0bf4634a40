"""Quadrature rules for one scenario's delays, their sums and its retries."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.sums import compress, pairwise_sums, sum_retries
from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.scenario import Scenario

# Past this many mean round trips one delay dwarfs all others, so its tail can be added by itself.
_ONE_BIG_JUMP = 2.0**44
_NEGLIGIBLE = 1e-12  # a share of the probability and of the expected penalty, far below the tolerance
_COARSEST_CELLS = 128  # a sum of two rules then has 65,000 pairs, which take milliseconds
_FINEST_SHARE = 1 / 256  # of a typical delay: cells are uniform below it, and widen geometrically above


class _Sum(NamedTuple):
    is_backward: tuple[bool, ...]  # for each term
    with_retries: bool


class QuadratureRules:
    """Each step up in `level` doubles the number of atoms."""

    def __init__(self, scenario: Scenario, level: int):
        self._scenario, self._cells = scenario, _COARSEST_CELLS << level
        self._delays = (scenario.forward, scenario.backward)
        self._sums: dict[_Sum, Atoms] = {}
        self.cutoff = _ONE_BIG_JUMP * scenario.typical_age

    def of(self, terms: Sequence[Delay], with_retries: bool) -> Atoms:
        """The sum of the scenario's delays in `terms`, followed by failed round trips if `with_retries`."""
        if not terms:
            return self._retries if with_retries else Atoms.point()
        key = _Sum(tuple(term is not self._scenario.forward for term in terms), with_retries)
        if key not in self._sums:
            last = self._backward if key.is_backward[-1] else self._forward
            self._sums[key] = self._reduce(*pairwise_sums(self.of(terms[:-1], with_retries), last))
        return self._sums[key]

    def _reduce(self, values: Array, weights: Array) -> Atoms:
        typical = min(self._scenario.typical_age, sum(delay.unit for delay in self._delays))
        return compress(values, weights, self._cells, typical * _FINEST_SHARE)

    def _areas(self, atoms: Atoms) -> Array:
        return np.abs(self._scenario.penalty.integral(atoms.values)) * atoms.weights

    @cached_property
    def _forward(self) -> Atoms:
        return self._single(self._scenario.forward)

    @cached_property
    def _backward(self) -> Atoms:
        return self._single(self._scenario.backward)

    def _single(self, delay: Delay) -> Atoms:
        atoms = delay.excess_atoms.shifted(delay.lower)
        reach = min(delay.expect(self._scenario.penalty.integral).reach, self.cutoff)
        atoms = atoms.select(atoms.values <= reach * (1 + 1e-12))
        beyond = np.cumsum([atoms.weights[::-1], self._areas(atoms)[::-1]], axis=1)[:, ::-1]
        return self._reduce(*atoms.select((beyond > _NEGLIGIBLE * beyond[:, :1]).max(axis=0)))

    @cached_property
    def _retries(self) -> Atoms:
        trip = self.of(self._delays, with_retries=False)

        def negligible(factor: Atoms) -> bool:
            if factor.weights.sum() > _NEGLIGIBLE:
                return False
            return not _NEGLIGIBLE * self._areas(trip).sum() < self._areas(factor).sum() < math.inf

        return sum_retries(trip, self._scenario.loss, self._reduce, negligible)
