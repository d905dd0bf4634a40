"""Quadrature rules for the delays of a packet in one state."""

from typing import NamedTuple

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.delay import Delay
from aoi_gym.model.markov import LinkState
from aoi_gym.model.penalty import Penalty
from aoi_gym.solver.compression import compress, pairwise_sums

_ONE_BIG_JUMP = 2.0**40  # longest gaps; past that a delay dwarfs all else, and its tail is added by itself
_NEGLIGIBLE = 1e-11  # a share of the probability and of the expected penalty, far below the tolerance
_FINER = 4  # the rule of a single delay has this many times the cells, as it costs far less to use


class Packet(NamedTuple):
    forward: Atoms
    round_trip: Atoms
    tail_cost: float  # what the round trips beyond the rule add to E P(round trip)
    tail_time: float  # and to its mean
    tail_error: float  # of `tail_cost`


def packet_of(state: LinkState, penalty: Penalty, cells: int, longest_gap: float) -> Packet:
    """Two atoms to a cell. Delays past `longest_gap` are followed by no wait, and get cells of their own."""
    delays = (state.forward, state.backward)
    # Cells are even across the bulk of the delays, and widen geometrically beyond it.
    resolution = min(state.mean_round_trip, sum(delay.unit for delay in delays if delay.lower < delay.upper))

    def reduce(atoms: Atoms, count: int) -> Atoms:
        near, far = atoms.select(atoms.values <= longest_gap), atoms.select(atoms.values > longest_gap)
        near, far = compress(*near, count, resolution / 2), compress(*far, count, longest_gap)
        weights = np.append(near.weights, far.weights)
        return Atoms(np.append(near.values, far.values), weights / weights.sum())

    bulks = [_bulk(delay, penalty, _ONE_BIG_JUMP * longest_gap) for delay in delays]
    tails = [
        d.expect(penalty.integral, beyond=bulk.values[-1]) for d, bulk in zip(delays, bulks, strict=True)
    ]
    forward, backward = (reduce(bulk, _FINER * cells) for bulk in bulks)
    round_trip = reduce(Atoms(*pairwise_sums(forward, backward)), cells)
    return Packet(
        forward,
        round_trip,
        tail_cost=sum(tail.value for tail in tails),
        tail_time=state.mean_round_trip - float(round_trip.values @ round_trip.weights),
        tail_error=sum(tail.error for tail in tails),
    )


def _bulk(delay: Delay, penalty: Penalty, cutoff: float) -> Atoms:
    atoms = delay.excess_atoms.shifted(delay.lower)
    atoms = atoms.select(atoms.values <= min(delay.expect(penalty.integral).reach, cutoff) * (1 + 1e-12))
    shares = np.array([atoms.weights, np.abs(penalty.integral(atoms.values)) * atoms.weights])
    beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    return atoms.select((beyond > _NEGLIGIBLE * beyond[:, :1]).max(axis=0))
