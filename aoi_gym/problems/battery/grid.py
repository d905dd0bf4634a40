"""A battery scenario on a finite grid of ages: the value of any policy, and a better policy.

With K(a) = E P(a + Y′), where Y′ is the time to a delivery if energy were free, the value V of
docs/theory/battery.md is kept as R = V + P − K. That takes the heavy tails out of it, and leaves

    R(b, a) = min over w of  ∫₀ʷ e^(−rt)·[K′(a + t) − g + r·R(b + 1, a + t)] dt + e^(−rw)·S(b, a + w)
    S(b, u) = (1 − α)·(c + E R(b′, W)) + α·E R(b′, u + W) − g·E W

where c is the cost of a zero-wait epoch. R is linear between the grid's ages, at which a policy may send.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Array, Flags
from aoi_gym.problems.battery.dynamics import true_scales
from aoi_gym.problems.battery.scenario import BatteryScenario, arrival_odds
from aoi_gym.problems.independent.solver.epoch import Epoch
from aoi_gym.problems.packets import kinks_of, packet_of

_BULK = 6  # time scales, beyond which the cells widen faster
_BULK_GROWTH, _FAR_GROWTH = 0.08, 0.35  # from one cell to the next, at the coarsest
_FAR_OCTAVES = (10, 24)  # past the bulk: the more if the delays reach that far
_E_FOLDINGS = 20  # of an exponential penalty, after which the values are in proportion to it
_LARGEST_AREA = 1e150  # leaves room before overflow
_COARSEST_CELLS, _MOST_CELLS = 12, 96  # of the round trip's quadrature rule
_FADED = 30  # e^(−rt) counts up to this many mean times between units
_BLOCK = 1 << 18  # numbers at a time, which bounds the memory
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_COST, _SAMPLES, _AVERAGE = range(3)  # the first columns of a sweep; then come the E R(b′, W) of each level


class FreeEnergy:
    """What does not depend on the grid: K, c and the first grid. `threshold` is an age to have on it."""

    def __init__(self, scenario: BatteryScenario, threshold: float = 0.0):
        self.scenario, self.scales, penalty = scenario, true_scales(scenario), scenario.penalty
        self.area: Callable[[Array], Array] = penalty.integral
        self.epoch_cost = self.cost_error = 0.0
        if scenario.mean_round_trip:
            epoch = Epoch(scenario._endless, level=2, threshold=max(threshold, self.scales.time))
            self.area, self.epoch_cost = epoch.at_delivery.integral, epoch.totals(0.0).cost
            self.cost_error = epoch.cost_error
        self.ages = self._first_ages(threshold)

    def _first_ages(self, threshold: float) -> Array:
        scenario, penalty, time = self.scenario, self.scenario.penalty, self.scales.time
        bulk_end = max(_BULK * time, 2 * threshold)
        span = math.log1p(2 * bulk_end / time)
        bulk = time / 2 * np.expm1(np.linspace(0, span, math.ceil(span / _BULK_GROWTH)))
        if growth := penalty.growth_rate:
            far = np.array([bulk_end])
            while growth * (far[-1] - bulk_end) < _E_FOLDINGS:
                far = np.append(far, far[-1] + min(_FAR_GROWTH * far[-1], _FAR_GROWTH / growth))
            far = far[1:]
        else:
            reach = max(
                delay.expect(penalty.integral).reach for delay in (scenario.forward, scenario.backward)
            )
            octaves = np.clip(math.log2(max(reach / bulk_end, 1)), *_FAR_OCTAVES)
            far = bulk_end * np.exp(np.arange(_FAR_GROWTH, octaves * math.log(2), _FAR_GROWTH))
        ages = np.append(bulk, far)
        ages = ages[np.abs(penalty.integral(2 * ages)) < _LARGEST_AREA]
        fixed = np.union1d(kinks_of(scenario, bulk_end, 0.0), [0.0, threshold])
        return np.union1d(ages[np.abs(ages[:, None] - fixed).min(axis=1) > 1e-3 * ages], fixed)


class LongRun(NamedTuple):
    """Of one policy. The tables are by age, and by level from 0."""

    sends: Flags
    average_penalty: float
    sampling_rate: float
    sending: Array  # S


class Grid:
    """Each step up in `level` halves the cells."""

    def __init__(self, free: FreeEnergy, level: int):
        self.free, self.scenario = free, (scenario := free.scenario)
        self.capacity, self.rate = scenario.battery.capacity, scenario.battery.rate
        count = len(free.ages) - 1
        self.ages = np.interp(np.arange((count << level) + 1) / 2**level, np.arange(count + 1), free.ages)
        self._set_cells()
        trips = Atoms.point()
        if scenario.mean_round_trip:
            cells = min(_COARSEST_CELLS << level, _MOST_CELLS)
            trips = packet_of(scenario, scenario.penalty, cells, _BULK * free.scales.time).round_trip
        odds = trips.weights[:, None] * arrival_odds(self.rate * trips.values, self.capacity)
        odds = odds[:, : np.flatnonzero(odds.sum(axis=0) > 1e-14)[-1] + 1]
        # By the number of units that arrive, and by the level from which the sample is sent.
        self._arrivals = np.arange(odds.shape[1])[:, None]
        self._next_level = np.clip(np.arange(self.capacity + 1) - 1 + self._arrivals, 0, self.capacity)
        self._after_trip = self._stencils(trips.values, odds, self.ages if scenario.loss else self.ages[:1])

    def _set_cells(self) -> None:
        """Waiting through a cell: R(b) = cost − g·time + near·R(b + 1) + far·R′(b + 1) + stays·R′(b).

        A prime marks the cell's end. The last cell has no end, and a full battery has a row of its own.
        """
        rate, area, ages, widths = self.rate, self.free.area, self.ages, np.append(np.diff(self.ages), np.inf)
        growth = self.scenario.penalty.growth_rate
        spans = np.minimum(widths, _FADED / max(rate - growth, growth / 10))
        times, here = spans[:, None] * (_NODES + 1) / 2, area(ages)
        rises = area((ages[:, None] + times).ravel()).reshape(times.shape) - here[:, None]
        inside = rate * spans / 2 * ((np.exp(-rate * times) * rises) @ _WEIGHTS)
        self.cost = inside + np.exp(-rate * spans) * (area(ages + spans) - here)
        self.stays, self.time = np.exp(-rate * widths), -np.expm1(-rate * widths) / rate
        self.far = self.time / widths - self.stays
        self.near = rate * self.time - self.far
        self.near[-1] = rate / (rate - growth)
        self.full_cost, self.widths = np.append(np.diff(here), 0.0), np.append(widths[:-1], 0.0)

    def _stencils(self, trips: Array, odds: Array, starts: Array) -> list[tuple[np.ndarray, Array]]:
        """For each start, the nodes around start + W, and their weights by the number of arrivals."""
        ages, reached = self.ages, starts[:, None] + trips
        cell = np.minimum(ages.searchsorted(reached, side="right") - 1, len(ages) - 2)
        share = np.minimum((reached - ages[cell]) / self.widths[cell], 1)
        beyond = np.exp(self.scenario.penalty.growth_rate * np.maximum(reached - ages[-1], 0))
        keys = np.stack([cell, cell + 1]) + len(ages) * np.arange(len(starts))[:, None]
        pairs, rows = np.unique(keys, return_inverse=True)
        columns = np.broadcast_to(np.arange(len(trips)), keys.shape)
        shares = np.stack([1 - share, share * beyond])
        weights = scipy.sparse.csr_array((shares.ravel(), (rows.ravel(), columns.ravel()))) @ odds
        ends = pairs.searchsorted(len(ages) * np.arange(len(starts) + 1)).tolist()
        nodes = pairs % len(ages)
        return [(nodes[first:last], weights[first:last].T) for first, last in itertools.pairwise(ends)]

    def _mean_after_trip(self, node: int, values: np.ndarray) -> np.ndarray:
        """E values(b′, age + W), by level. `values` is by age, level and column."""
        nodes, weights = self._after_trip[node]
        by_arrivals = weights @ values[nodes].reshape(len(nodes), -1)
        return by_arrivals.reshape(-1, *values.shape[1:])[self._arrivals, self._next_level].sum(axis=0)

    def evaluate(self, sends: Flags) -> LongRun:
        """Only a delivery lowers the age, so one sweep back from the oldest gives every value in terms of g
        and of the values after a delivery. Those then follow from one small linear system."""
        loss, levels = self.scenario.loss, np.arange(self.capacity + 1)
        after_sending = np.zeros((len(levels), 3 + len(levels)))
        after_sending[:, :3] = (1 - loss) * self.free.epoch_cost, 1, -self.scenario.mean_round_trip
        after_sending[:, 3:] = (1 - loss) * np.eye(len(levels))
        values = np.zeros((len(self.ages) + 1, *after_sending.shape))
        for node, own in zip(range(len(self.ages) - 1, -1, -1), self._same_age_inverses(sends), strict=True):
            later = values[node + 1]
            known = self.stays[node] * later
            known[:-1] += self.far[node] * later[1:]
            known[:, _COST] += self.cost[node]
            known[:, _AVERAGE] -= self.time[node]
            known[-1] = later[-1]
            known[-1, _COST] += self.full_cost[node]
            known[-1, _AVERAGE] -= self.widths[node]
            if sends[node].any():
                sent = after_sending + loss * self._mean_after_trip(node, values) if loss else after_sending
                np.copyto(known, sent, where=sends[node, :, None])
            np.matmul(own, known, out=values[node])

        # No sample is sent from level 0, and values are relative to those from a full battery.
        delivered = self._mean_after_trip(0, values)[1:]
        system = np.eye(self.capacity) - delivered[:, 4:]
        system[:, -1] = -delivered[:, _AVERAGE]
        solved = np.linalg.solve(system, delivered[:, :2])
        average, rate = solved[-1].tolist()
        weights = np.concatenate([[1, 0, average, 0], solved[:-1, _COST], [0]])
        table, sending = (values @ weights)[..., None], np.tile(after_sending @ weights, (len(self.ages), 1))
        for node in range(len(self.ages) if loss else 0):
            sending[node] += loss * self._mean_after_trip(node, table)[:, 0]
        return LongRun(sends, average, rate, sending)

    def _same_age_inverses(self, sends: Flags) -> Iterator[np.ndarray]:
        """From the oldest age back. A node's values rest on each other, where a unit arrives or a loss is
        noticed within its own cell."""
        size, loss = self.capacity + 1, self.scenario.loss
        levels = np.arange(size)
        for last in range(len(self.ages), 0, -(block := 1 + _BLOCK // size**2)):
            nodes = np.arange(max(last - block, 0), last)
            matrices = np.tile(np.eye(size), (len(nodes), 1, 1))
            matrices[:, levels[:-1], levels[1:]] -= self.near[nodes, None] * ~sends[nodes, :-1]
            if loss:
                own = np.array([self._weights_at(node) for node in nodes.tolist()])
                for arrivals, next_levels in enumerate(self._next_level):
                    matrices[:, levels, next_levels] -= loss * own[:, arrivals, None] * sends[nodes]
            yield from np.linalg.inv(matrices)[::-1]

    def _weights_at(self, node: int) -> Array:
        nodes, weights = self._after_trip[node]
        return weights[:, nodes == node].sum(axis=1)

    def improve(self, run: LongRun) -> tuple[Flags, Array]:
        """The best ages to send at, given what sending is worth under `run`.

        Also returns the value, at each age and level below the full one, of waiting for the next unit.
        """
        sends, waiting = np.zeros_like(run.sends), np.zeros_like(run.sending)
        tie = 1e-12 * (np.abs(run.sending).max(axis=1) + self.free.scales.time * self.free.scales.penalty)
        steps, stays = self.full_cost - run.average_penalty * self.widths, np.ones_like(self.stays)
        steps[-1] = np.inf  # a full battery has nothing to wait for
        for level in range(self.capacity, 0, -1):
            value, waited, values, waits = 0.0, 0.0, [], []
            columns = (column[::-1].tolist() for column in (steps, stays, run.sending[:, level] - tie))
            for step, stay, sending in zip(*columns, strict=True):
                value, waited = step + stay * value, step + stay * waited
                value = sending if sending < value else value
                values.append(value)
                waits.append(waited)
            best, waiting[:, level] = np.array(values[::-1]), waits[::-1]
            sends[:, level] = best == run.sending[:, level] - tie
            steps = self.cost - run.average_penalty * self.time + self.near * best
            steps[:-1] += self.far[:-1] * best[1:]
            stays = self.stays
        return sends, waiting[:, :-1]

    def from_thresholds(self, thresholds: Array | float) -> Flags:
        """The policy that sends from these ages on, by level from 1."""
        sends = np.zeros((len(self.ages), self.capacity + 1), dtype=bool)
        sends[:, 1:] = self.ages[:, None] >= thresholds
        return sends
