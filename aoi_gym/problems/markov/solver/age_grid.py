"""The grid of ages for the value function, with cubic interpolation between its nodes."""

import math
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.problems.markov.chain import read_cubics
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.packets import kinks_of
from aoi_gym.problems.scales import Scales

_LEAST_REACH = 0.4  # of a cell's width; nearer neighbours would give its cubic large weights
# The least and most doublings that the grid extends past the scenario's time scales. A longer grid cuts the
# extrapolation error in proportion, but rounding error in P(age) grows with the square of its length.
_FAR_OCTAVES = (10, 20)
_E_FOLDINGS = 16  # of an exponential penalty, after which the values are proportional to it
_MOST_PIECES = 32  # per cell; enough for an exponential, and caps a sigmoid, which would need hundreds
_LARGEST_AREA = 1e150  # leaves room for a long round trip before overflow


class Stencil(NamedTuple):
    """Interpolation at an age: four nodes and their weights, on the last axis."""

    nodes: Indices
    weights: Array


class AgeGrid:
    """Each cell's cubic interpolates its two ends and two neighbouring nodes, never across a kink."""

    def __init__(self, ages: Array, is_kink: Flags):
        self.ages, self.is_kink, self.widths = ages, is_kink, np.diff(ages)
        self.middles = ages[:-1] + self.widths / 2
        cell, reach = np.arange(len(self.widths)), _LEAST_REACH * self.widths
        barriers = np.union1d(np.flatnonzero(is_kink), [0, len(cell)])
        piece = np.searchsorted(barriers, cell, side="right")
        first, last = barriers[piece - 1], barriers[piece]
        left = np.searchsorted(ages, ages[:-1] - reach, side="right") - 1
        right = np.searchsorted(ages, ages[1:] + reach)
        further = np.searchsorted(ages, ages.take(right, mode="clip") + reach)
        # Values propagate from older ages to younger, so a second left neighbour could be unstable.
        has_left = left >= first
        extra = np.where(has_left, [left, right], [right, further])
        self._nodes = np.column_stack([cell, cell + 1, *np.where(extra <= last, extra, cell)])
        self._to_powers = np.zeros((len(cell), 4, 4))
        position = (ages[self._nodes] - ages[:-1, None]) / self.widths[:, None]
        used = 2 + (extra <= last).sum(axis=0)
        for count in (2, 3, 4):
            powers = position[used == count, :count, None] ** np.arange(count)
            self._to_powers[used == count, :count, :count] = np.linalg.inv(powers)
        self._weights = np.ascontiguousarray(self._to_powers.swapaxes(0, 1))

    def locate(self, age: Array) -> tuple[Indices, Array]:
        """Each age's cell, and its fraction of the way through. Ages past the last count as the last."""
        cell = np.searchsorted(self.ages[1:-1], age, side="right")
        return cell, np.minimum((age - self.ages.take(cell)) / self.widths.take(cell), 1)

    def stencil(self, age: Array) -> Stencil:
        cell, fraction = self.locate(age)
        return Stencil(self._nodes.take(cell, axis=0), read_cubics(self._weights, cell, fraction))

    def cubics(self, values: Array) -> Array:
        """The cubics' coefficients, indexed [power, cell, column], for a row of values at each node."""
        return np.ascontiguousarray((self._to_powers @ values[self._nodes]).swapaxes(0, 1))

    def split(self, pieces: Indices) -> "AgeGrid":
        """Cut each cell into this many equal ones."""
        cell = np.repeat(np.arange(len(pieces)), pieces)
        step = np.arange(len(cell)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        ages = np.append(self.ages[cell] + self.widths[cell] * step / pieces[cell], self.ages[-1])
        return AgeGrid(ages, np.append(self.is_kink[cell] & (step == 0), False))


def first_grid(scenario: MarkovScenario, scales: Scales, penalty_unit: float, pacing: float) -> AgeGrid:
    penalty, bulk_end = scenario.penalty, max(scales.max_wait, scenario.time_to_delivery().max(), pacing)
    first = shortest_trip(scenario) / 4
    bulk = np.geomspace(first, bulk_end, 2 + math.ceil(2 * math.log2(bulk_end / first)))
    reach = max(d.expect(penalty.integral).reach for s in scenario.states for d in (s.forward, s.backward))
    octaves = np.clip(math.ceil(math.log2(reach / bulk_end)), *_FAR_OCTAVES)
    ages = np.concatenate([[0], bulk, bulk_end * 2.0 ** np.arange(1, octaves + 1)])
    if rate := penalty.growth_rate:
        ages = np.unique(np.minimum(ages, 2 * max(scales.time, pacing) + _E_FOLDINGS / rate))
    ages = ages[np.abs(penalty.integral(ages)) < _LARGEST_AREA]
    kinks = kinks_of(scenario, ages[-1], pacing)
    is_clear = np.abs(ages[:, None] - kinks).min(axis=1, initial=np.inf) > 1e-3 * ages
    ages = np.union1d(np.append(ages[is_clear], ages[-1]), kinks)
    grid = AgeGrid(ages, np.isin(ages, kinks))
    # A cubic fits a steep penalty badly, so split cells until it roughly doubles across each, or less.
    beyond = np.maximum(ages, scenario.mean_round_trip)
    smooth = penalty(beyond) - penalty.jumps(ages[-1]).mass_up_to(beyond)
    height = smooth - smooth[0] + max(abs(smooth[0]), penalty_unit)
    return grid.split(np.clip(np.ceil(np.diff(np.log2(height)) - 0.1), 1, _MOST_PIECES).astype(np.intp))


def shortest_trip(scenario: MarkovScenario) -> float:
    return min(state.mean_round_trip for state in scenario.states if state.mean_round_trip)
