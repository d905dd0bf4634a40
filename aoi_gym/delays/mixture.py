"""A delay that is drawn from one of several others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.checks import probabilities, store
from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.quadrature import Expectation, Function
from aoi_gym.numerics.types import Array


class _Component(NamedTuple):
    delay: Delay
    weight: float  # positive
    offset: float  # its minimum minus the mixture's minimum


@dataclass(frozen=True, init=False)
class MixedDelay(Delay):
    """The base class of `Mixture` and of SciPy's mixtures."""

    components: Sequence[Delay]
    weights: Sequence[float] = ()

    def __init__(self, delays: Sequence[Delay], weights: Sequence[float] | None, *, shift: float = 0.0):
        super().__init__(shift=shift)
        if weights is None:
            weights = [1 / len(delays)] * len(delays)
        weights = probabilities("weights", weights, "components", len(delays))
        store(self, components=tuple(delays), weights=weights)

    @cached_property
    def _parts(self) -> list[_Component]:
        drawn = [pair for pair in zip(self.components, self.weights, strict=True) if pair[1]]
        least, total = min(delay.lower for delay, _ in drawn), sum(self.weights)
        return [_Component(delay, weight / total, delay.lower - least) for delay, weight in drawn]

    @cached_property
    def lower(self) -> float:
        return self.shift + min(part.delay.lower for part in self._parts)

    @property
    def upper(self) -> float:
        return self.shift + max(part.delay.upper for part in self._parts)

    @property
    def is_discrete(self) -> bool:
        return all(part.delay.is_discrete for part in self._parts)

    @property
    def has_all_moments(self) -> bool:
        return all(part.delay.has_all_moments for part in self._parts)

    @property
    def unit(self) -> float:
        """The smallest of the components' units: a rare slow one would make the grid too coarse."""
        spreads = [part.delay.unit for part in self._parts if part.delay.upper > part.delay.lower]
        return min(spreads, default=self.average or 1.0)

    @cached_property
    def excess_atoms(self) -> Atoms:
        return self._joined(lambda part: part.delay.excess_atoms)

    @cached_property
    def point_masses(self) -> Atoms:
        return self._joined(lambda part: part.delay.point_masses)

    @property
    def misplacement(self) -> Atoms:
        return self._joined(lambda part: part.delay.misplacement.shifted(self.lower - part.delay.lower))

    def excess_atoms_cut_at(self, points: Array) -> Atoms:
        return self._joined(lambda part: part.delay.excess_atoms_cut_at(np.maximum(points - part.offset, 0)))

    def _joined(self, atoms_of: Callable[[_Component], Atoms]) -> Atoms:
        found = [(atoms_of(part), part) for part in self._parts]
        values = [atoms.values + part.offset for atoms, part in found]
        weights = [atoms.weights * part.weight for atoms, part in found]
        return Atoms.merged(np.concatenate(values), np.concatenate(weights))

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        chosen = rng.choice(len(self._parts), size, p=[part.weight for part in self._parts])
        excess = np.empty(size)
        for index in np.unique(chosen).tolist():
            part, here = self._parts[index], chosen == index
            excess[here] = part.offset + part.delay._draw_excess(rng, int(here.sum()))
        return excess

    def excess_shortfall(self, t: Array) -> Array:
        shortfalls = [part.delay.excess_shortfall(np.maximum(t - part.offset, 0)) for part in self._parts]
        return np.average(shortfalls, axis=0, weights=[part.weight for part in self._parts])

    def moment(self, order: int) -> float:
        return sum(
            part.weight * math.comb(order, k) * self.shift ** (order - k) * part.delay.moment(k)
            for part in self._parts
            for k in range(0 if self.shift else order, order + 1)
        )

    def log_mgf(self, rate: float) -> float:
        logs = [math.log(part.weight) + part.delay.log_mgf(rate) for part in self._parts]
        if max(logs) > 0:
            return rate * self.shift + float(scipy.special.logsumexp(logs))
        # Near zero, log1p is more precise than logsumexp.
        growth = sum(part.weight * math.expm1(part.delay.log_mgf(rate)) for part in self._parts)
        return rate * self.shift + math.log1p(growth)

    def expect(self, function: Function, beyond: float = -math.inf) -> Expectation:
        """Component by component, since each tail is extrapolated by its own power law."""
        value = error = reach = 0.0
        for part in self._parts:
            found = part.delay.expect(lambda t: function(t + self.shift), beyond - self.shift)
            value += part.weight * found.value
            error += part.weight * found.error
            reach = max(reach, found.reach)
        return Expectation(value, error, self.shift + reach)
