"""How a link moves between its states: in continuous time, or once for each packet."""

import math
from functools import cached_property

import numpy as np
import scipy

from aoi_gym.checks import finite_array
from aoi_gym.numerics.types import Array, Indices

_ROW_SLACK = 1e-7  # relative; as for a discrete delay's probabilities, so that thirds can be typed
_SQUARINGS = 200  # 2²⁰⁰ moves settle a chain whose rates are up to 50 orders of magnitude apart
_CELLS = 64  # cubic pieces of exp(rates·gap) per doubling of the gap, which leaves errors near 1e-10
_FIRST_CELL = 2.0**-10  # in mean times between moves; one cubic is exact to rounding up to here
_SERIES_TERMS = 6  # Taylor terms of the matrix exponential, for the shortest gaps
_SETTLED = 1e-13  # the table ends once it is this close to the stationary distribution
_THIRDS_TO_POWERS = np.linalg.inv(np.vander(np.arange(4) / 3, increasing=True))


def checked_rates(given: object, n_states: int) -> Array:
    """The rates, with zeros on the diagonal."""
    rates = _square("rates", given, n_states)
    diagonal = rates.diagonal().copy()
    np.fill_diagonal(rates, 0)
    _refuse_negative("rates", rates)
    for state, (entry, rest) in enumerate(zip(diagonal, rates.sum(axis=1), strict=True)):
        if entry and abs(entry + rest) > _ROW_SLACK * rest:
            raise ValueError(
                f"rates[{state}][{state}] must be 0 or minus the rest of its row ({0 - rest:.10g}), "
                f"got {entry:.10g}; for probabilities per packet, use transitions"
            )
    return rates


def checked_transitions(given: object, n_states: int) -> Array:
    transitions = _square("transitions", given, n_states)
    _refuse_negative("transitions", transitions)
    for state, total in enumerate(transitions.sum(axis=1)):
        if abs(total - 1) > _ROW_SLACK:
            raise ValueError(f"each row of transitions must sum to 1, but row {state} sums to {total:.10g}")
    return transitions


def _square(name: str, given: object, n_states: int) -> Array:
    matrix = finite_array(name, given, 2)
    if matrix.shape != (n_states, n_states):
        rows, columns = matrix.shape
        raise ValueError(
            f"{name} must be {n_states}×{n_states}, a row and a column for each state, got {rows}×{columns}"
        )
    return matrix


def _refuse_negative(name: str, matrix: Array) -> None:
    for row, column in np.argwhere(matrix < 0):
        raise ValueError(
            f"{name} must not be negative, but {name}[{row}][{column}] is {matrix[row, column]:g}"
        )


def squared(probabilities: Array) -> Array:
    """The two-step transition matrix, with rows renormalized so that rounding does not accumulate."""
    return _with_unit_rows(probabilities @ probabilities)


def long_run_shares(probabilities: Array) -> Array:
    """The stationary distribution of a transition matrix. Squaring keeps tiny probabilities accurate."""
    power = (probabilities + np.eye(len(probabilities))) / 2  # the lazy chain is aperiodic
    for _ in range(_SQUARINGS):
        power = squared(power)
        if (np.abs(power - power[0]) <= 1e-14 * power).all():
            break
    return power.mean(axis=0)


def read_cubics(cubics: Array, piece: Indices, fraction: Array) -> Array:
    """Evaluate piecewise cubics, indexed [power, piece, column]. The columns become a new last axis."""
    values, fraction = cubics[3].take(piece, axis=0), fraction[..., None]
    for power in (2, 1, 0):
        values *= fraction
        values += cubics[power].take(piece, axis=0)
    return values


def _with_unit_rows(matrices: Array) -> Array:
    return matrices / matrices.sum(axis=-1, keepdims=True)


class Chain:
    """A chain with a unique stationary distribution. It may be periodic, and have transient states.

    Attributes:
        move: The transition matrix of one move.
        move_rate: Moves come at this Poisson rate, and some keep the state (uniformization). Zero means
            one move for each packet.
        stationary: The long-run share of each state: of the time, or of the packets.
    """

    def __init__(self, matrix: Array, in_time: bool):
        self.in_time, leaving = in_time, matrix.sum(axis=1)
        self.move_rate = float(leaving.max()) if in_time else 0.0
        if self.move_rate:
            self.move = (matrix + np.diag(self.move_rate - leaving)) / self.move_rate
        else:
            self.move = np.eye(len(matrix)) if in_time else _with_unit_rows(matrix)
        reaches = np.isfinite(scipy.sparse.csgraph.shortest_path((matrix > 0).astype(float), unweighted=True))
        self.is_recurrent = (reaches <= reaches.T).all(axis=1)
        for first, second in np.argwhere(np.outer(self.is_recurrent, self.is_recurrent) & ~reaches):
            raise ValueError(
                f"the chain has no single long-run behaviour: states {first} and {second} never reach "
                "each other; add a way between them, or make two scenarios"
            )
        self.stationary = long_run_shares(self.move) * self.is_recurrent

    def after(self, state: Indices | int, gap: Array) -> Array:
        """Each state's probability, on a new last axis, for a packet sent `gap` after one in `state`."""
        n_states = len(self.move)
        if not self.move_rate:
            return np.broadcast_to(self.move[state], (*np.broadcast(state, gap).shape, n_states))
        cubics = self._cubics
        last_cell = cubics.shape[1] // n_states - 1
        scaled = gap * (self.move_rate / _FIRST_CELL)
        mantissa, exponent = np.frexp(scaled)
        position = np.where(scaled < 1, scaled, 1 + _CELLS * (exponent + 2 * mantissa - 2))
        cell = np.minimum(position, last_cell).astype(np.intp)
        return read_cubics(cubics, cell * n_states + state, position - cell)

    @cached_property
    def relaxation_time(self) -> float:
        """The time constant of convergence to the stationary distribution; zero for a per-packet chain."""
        if not self.move_rate:
            return 0.0
        power, time = self._short_gaps(np.array([_FIRST_CELL]))[0], _FIRST_CELL / self.move_rate
        # At a distance of 1e-4 the slowest mode dominates, and rounding does not yet matter.
        while (memory := self._memory(squared(power))) > 1e-4 and time < math.inf:
            power, time = squared(power), 2 * time
        return time / math.log(self._memory(power) / max(memory, _SETTLED))

    def _memory(self, probabilities: Array) -> float:
        return float(np.abs(probabilities - self.stationary).max())

    def _short_gaps(self, moves: Array) -> Array:
        """exp(rates·gap) by Taylor series, for short gaps given as mean numbers of moves."""
        terms = [
            np.multiply.outer(moves**count / math.factorial(count), np.linalg.matrix_power(self.move, count))
            for count in range(_SERIES_TERMS)
        ]
        return _with_unit_rows(np.sum(terms, axis=0))

    @cached_property
    def _cubics(self) -> Array:
        """exp(rates·gap) as piecewise cubics, indexed [power, cell·states + state, next state].

        Built by repeated squaring, since the rate matrix may not be diagonalizable.
        """
        thirds = np.arange(4) / 3
        pieces = [self._short_gaps(_FIRST_CELL * thirds[None])]
        octave = self._short_gaps(_FIRST_CELL * (1 + (np.arange(_CELLS)[:, None] + thirds) / _CELLS))
        while self._memory(octave[0, 0]) > _SETTLED and len(pieces) < _SQUARINGS:
            pieces.append(octave)
            octave = squared(octave)
        cubics = np.einsum("pt,ctij->pcij", _THIRDS_TO_POWERS, np.concatenate(pieces))
        settled = np.zeros_like(cubics[:, :1])
        settled[0] = self.stationary
        return np.concatenate([cubics, settled], axis=1).reshape(4, -1, len(self.move))
