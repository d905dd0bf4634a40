"""The clouds of one scenario: its delays, their sums and its retries."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.delay import Delay
from aoi_gym.model.scenario import Scenario
from aoi_gym.model.types import Array
from aoi_gym.solver.cloud import compress, pair_up
from aoi_gym.solver.retries import sum_retries

# Past this many mean round trips one delay dwarfs all others, so its tail can be added by itself.
_ONE_BIG_JUMP = 2.0**44
_NEGLIGIBLE = 1e-12  # a share of the probability and of the expected penalty


class Clouds:
    """Each step up in `level` doubles the number of atoms."""

    def __init__(self, scenario: Scenario, level: int):
        self._scenario, self._cells = scenario, 128 << level
        self._delays = (scenario.forward, scenario.backward)
        self._sums: dict[tuple[bool, ...], Atoms] = {}
        self.cutoff = _ONE_BIG_JUMP * scenario.mean_round_trip

    def of(self, terms: Sequence[Delay], with_retries: bool) -> Atoms:
        """The sum of the scenario's delays in `terms`, followed by failed round trips if `with_retries`."""
        if not terms:
            return self._retries if with_retries else Atoms.point()
        key = (with_retries, *(term is not self._delays[0] for term in terms))
        if key not in self._sums:
            self._sums[key] = self._reduce(
                *pair_up(self.of(terms[:-1], with_retries), self._singles[key[-1]])
            )
        return self._sums[key]

    def _reduce(self, values: Array, weights: Array) -> Atoms:
        typical = min(self._scenario.mean_round_trip, sum(delay.unit for delay in self._delays))
        return compress(values, weights, self._cells, typical / 256)

    def _areas(self, atoms: Atoms) -> Array:
        return np.abs(self._scenario.penalty.integral(atoms.values)) * atoms.weights

    @cached_property
    def _singles(self) -> list[Atoms]:
        singles = []
        for delay in self._delays:
            atoms = delay.excess_atoms.shifted(delay.lower)
            reach = min(delay.expect(self._scenario.penalty.integral).reach, self.cutoff)
            atoms = atoms.select(atoms.values <= reach * (1 + 1e-12))
            beyond = np.cumsum([atoms.weights[::-1], self._areas(atoms)[::-1]], axis=1)[:, ::-1]
            singles.append(self._reduce(*atoms.select((beyond > _NEGLIGIBLE * beyond[:, :1]).any(axis=0))))
        return singles

    @cached_property
    def _retries(self) -> Atoms:
        trip = self.of(self._delays, with_retries=False)

        def negligible(factor: Atoms) -> bool:
            if factor.weights.sum() > _NEGLIGIBLE:
                return False
            return not _NEGLIGIBLE * self._areas(trip).sum() < self._areas(factor).sum() < math.inf

        return sum_retries(trip, self._scenario.loss, self._reduce, negligible)
