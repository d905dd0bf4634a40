"""For the solvers on a grid of ages: quadrature rules for a packet's delays, and the ages of kinks."""

import math
from typing import Any, NamedTuple

import numpy as np

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.sums import compress, pairwise_sums
from aoi_gym.numerics.types import Array
from aoi_gym.penalties.base import Penalty
from aoi_gym.problems.scenario import BaseScenario

_ONE_BIG_JUMP = 2.0**40  # times the longest gap; past that one delay dominates, so its tail is added apart
_NEGLIGIBLE = 1e-11  # a share of the probability and of the expected penalty, far below the tolerance
_FINER = 4  # a single delay's rule has this many times more cells than the round trip's
_MOST_CELLS = 256  # caps that, since summing two rules takes quadratic time
_NEAR_A_POLE = 2.0**-12  # a delivery can bring the age to zero, where a penalty may need much finer cells
_MOST_KINKS = 96  # refinement finds any others, at the price of more rounds
_FAINTEST_KINK = 1e-5  # as a share of the penalty's jumps
_USUAL_SPREAD = 6  # e-foldings that the cells cover; delays that spread wider get more in proportion


class Packet(NamedTuple):
    forward: Atoms
    round_trip: Atoms
    tail_cost: float  # what the round trips beyond the rule add to E P(round trip)
    tail_time: float  # and to its mean
    cost_error: float  # from the tails and the delays' own rules; refining does not reduce it


def packet_of(state: Any, penalty: Penalty, cells: int, longest_gap: float) -> Packet:
    """`state` has the two delays and their `mean_round_trip`. Two atoms per cell.

    No wait follows a delay past `longest_gap`, so those are compressed apart.
    """
    delays = (state.forward, state.backward)
    # Cells are uniform across the bulk of the delays, and widen geometrically beyond it.
    units = [delay.unit for delay in delays if delay.lower < delay.upper]
    resolution = min(state.mean_round_trip, sum(units)) / 2

    def reduce(atoms: Atoms, count: int, resolution: float = resolution) -> Atoms:
        near, far = atoms.select(atoms.values <= longest_gap), atoms.select(atoms.values > longest_gap)
        if len(near.values) > 1:
            spread = math.log1p(np.ptp(near.values) / resolution)
            near = compress(*near, round(count * max(spread / _USUAL_SPREAD, 1)), resolution)
        far = compress(*far, count, longest_gap)
        weights = np.append(near.weights, far.weights)
        return Atoms(np.append(near.values, far.values), weights / weights.sum())

    bulks = [_bulk(delay, penalty, 2 * cells, longest_gap) for delay in delays]
    tails = [
        d.expect(penalty.integral, beyond=bulk.values[-1]) for d, bulk in zip(delays, bulks, strict=True)
    ]
    forward, backward = (reduce(bulk, min(_FINER * cells, _MOST_CELLS)) for bulk in bulks)
    round_trip = reduce(Atoms(*pairwise_sums(forward, backward)), cells)
    doubts = [delay.misplacement for delay in delays]
    misplaced = sum(
        float(np.abs(penalty(2 * d.values + state.mean_round_trip)) @ d.weights)
        for d in doubts
        if len(d.values)
    )
    return Packet(
        reduce(bulks[0], 2 * cells, _NEAR_A_POLE * resolution),
        round_trip,
        tail_cost=sum(tail.value for tail in tails),
        tail_time=state.mean_round_trip - float(round_trip.values @ round_trip.weights),
        cost_error=sum(tail.error for tail in tails) + misplaced,
    )


def _bulk(delay: Delay, penalty: Penalty, cuts: int, longest_gap: float) -> Atoms:
    """The delay without its far tail. Its own rule suits smooth functions, so it is cut finer for kinks."""
    reach = min(delay.expect(penalty.integral).reach, _ONE_BIG_JUMP * longest_gap)
    spread = math.log1p(min(max(reach - delay.lower, delay.unit), longest_gap) / delay.unit)
    points = delay.unit * np.expm1(spread * np.arange(1, cuts) / cuts)
    atoms = delay.excess_atoms_cut_at(points).shifted(delay.lower)
    atoms = atoms.select(atoms.values <= reach * (1 + 1e-12))
    shares = np.array([atoms.weights, np.abs(penalty.integral(atoms.values)) * atoms.weights])
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    return atoms.select((beyond > _NEGLIGIBLE * beyond[:, :1]).max(axis=0))


def kinks_of(scenario: BaseScenario, oldest: float, pacing: float) -> Array:
    """The sending ages from which a delivery, perhaps after retries, can fall exactly on a jump."""
    jumps = _heaviest(scenario.penalty.jumps(oldest))
    if not len(jumps.values):
        return np.empty(0)
    forwards, retries = [], []
    for state in scenario._links():
        forward = _corners(state.forward)
        forwards.append(Atoms(-forward.values, (1 - state.loss) * forward.weights))
        trips, weights = pairwise_sums(_point_masses(state.forward), _point_masses(state.backward))
        retries.append(Atoms(-np.maximum(trips, pacing), state.loss * weights))
        if pacing > state.forward.lower + state.backward.lower:
            retries.append(Atoms.point(-pacing, state.loss))

    def earlier(ages: Atoms, steps: list[Atoms]) -> Atoms:
        values, weights = pairwise_sums(ages, Atoms(*map(np.concatenate, zip(*steps, strict=True))))
        keep = (values > 1e-9 * jumps.values[0]) & (values < oldest) & (weights > _FAINTEST_KINK)
        return _heaviest(Atoms.merged(values[keep], weights[keep]))

    found = [earlier(Atoms(jumps.values, jumps.weights / jumps.weights.sum()), forwards)]
    while len(found[-1].values) and len(found) < _MOST_KINKS:
        found.append(earlier(found[-1], retries))
    kinks = _heaviest(Atoms.merged(*map(np.concatenate, zip(*found, strict=True)))).values
    return kinks[np.diff(kinks, prepend=0) > 1e-9 * kinks]


def _corners(delay: Delay) -> Atoms:
    """Where a delay's distribution function is not smooth."""
    atoms, ends = _point_masses(delay), [end for end in (delay.lower, delay.upper) if math.isfinite(end)]
    spread = 0.0 if delay.is_discrete else 0.5
    return Atoms.merged(np.append(atoms.values, ends), np.append(atoms.weights, [spread] * len(ends)))


def _point_masses(delay: Delay) -> Atoms:
    return _heaviest(delay.point_masses.shifted(delay.lower))


def _heaviest(atoms: Atoms) -> Atoms:
    return atoms.select(np.sort(np.argsort(-atoms.weights, kind="stable")[:_MOST_KINKS]))
