"""Draws each packet's state, delays and loss on a Markov link."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import cast, overload

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.problems.independent.model import draw
from aoi_gym.problems.markov.chain import squared
from aoi_gym.problems.markov.scenario import LinkState, MarkovScenario

_BLOCK = 512  # random numbers drawn per call, to amortize NumPy's overhead
_DIGIT_BITS = 6  # a move count is split into base-64 digits, with one table lookup for each
_BASE = 1 << _DIGIT_BITS
_MOST_MOVES = 1e18  # the largest mean of NumPy's Poisson draws


class MarkovLink:
    """The caller keeps the state that its last packet met, so one link serves any number of environments.

    With `rates`, the chain makes a Poisson number of moves during a gap. The next state is drawn from
    precomputed powers of the one-move matrix, which is exact and takes time logarithmic in the gap.
    """

    def __init__(self, scenario: MarkovScenario):
        self._states, self._losses, chain = scenario.states, scenario.losses, scenario.chain
        self._move_rate = chain.move_rate
        self._first_state = _thresholds(chain.stationary * (1 - self._losses))
        # Cumulative probabilities, indexed [digit's place][digit][state]. Places are added on demand.
        self._tables: list[Array] = []
        self._lists: list[list[list[list[float]]]] = []
        self._next_power = chain.move
        self._drawn_from: np.random.Generator | None = None
        self._uniforms: Iterator[float] = iter(())
        self._packets: list[Iterator[tuple[float, float, float]]] = []

    @overload
    def start(self, rng: np.random.Generator, count: None) -> tuple[int, float, float]: ...
    @overload
    def start(self, rng: np.random.Generator, count: int) -> tuple[Indices, Array, Array]: ...
    def start(
        self, rng: np.random.Generator, count: int | None
    ) -> tuple[int, float, float] | tuple[Indices, Array, Array]:
        """The state and the two delays of a delivered packet, or of `count` of them."""
        if count is None:
            self._follow(rng)
            state = bisect_right(self._first_state, self._uniform(rng))
            return state, *self._packet(rng, state)[:2]
        states = np.searchsorted(self._first_state, rng.random(count), side="right")
        return states, *self._delays(rng, states)

    @overload
    def send(self, rng: np.random.Generator, state: int, gap: float) -> tuple[int, float, float, float]: ...
    @overload
    def send(
        self, rng: np.random.Generator, state: Indices, gap: Array
    ) -> tuple[Indices, Array, Array, Array]: ...
    def send(
        self, rng: np.random.Generator, state: int | Indices, gap: float | Array
    ) -> tuple[int, float, float, float] | tuple[Indices, Array, Array, Array]:
        """The state, delays and delivery (1.0 or 0.0) of a packet sent `gap` after one in `state`."""
        if isinstance(state, np.ndarray):
            states = self._next_states(rng, state, cast("Array", gap))
            delivered = rng.random(len(states)) >= self._losses[states]
            return states, *self._delays(rng, states), delivered.astype(np.float64)
        self._follow(rng)
        moves = int(rng.poisson(min(self._move_rate * float(gap), _MOST_MOVES))) if self._move_rate else 1
        place = 0
        while moves:
            if place == len(self._lists):
                self._lists.append(self._table(place).tolist())
            state = bisect_right(self._lists[place][moves % _BASE][state], self._uniform(rng))
            moves, place = moves >> _DIGIT_BITS, place + 1
        return state, *self._packet(rng, state)

    def _next_states(self, rng: np.random.Generator, states: Indices, gaps: Array) -> Indices:
        rate, place = self._move_rate, 0
        moves = rng.poisson(np.minimum(rate * gaps, _MOST_MOVES)) if rate else np.ones_like(states)
        while not place or moves.any():
            thresholds = self._table(place)[moves % _BASE, states]
            states = (thresholds <= rng.random((len(states), 1))).sum(axis=1, dtype=np.intp)
            moves, place = moves >> _DIGIT_BITS, place + 1
        return states

    def _table(self, place: int) -> Array:
        if place == len(self._tables):
            powers = np.eye(len(self._states))[None]
            for _ in range(_DIGIT_BITS):
                powers = np.concatenate([powers, powers @ self._next_power])
                self._next_power = squared(self._next_power)
            self._tables.append(_thresholds(powers))
        return self._tables[place]

    def _delays(self, rng: np.random.Generator, states: Indices) -> tuple[Array, Array]:
        forward, backward = np.empty(len(states)), np.empty(len(states))
        for index, state in enumerate(self._states):
            if count := len(here := (states == index).nonzero()[0]):
                forward[here] = state.forward.sample(rng, count)
                backward[here] = state.backward.sample(rng, count)
        return forward, backward

    def _follow(self, rng: np.random.Generator) -> None:
        """Discard the buffered draws if the generator has changed, as it does on reseeding."""
        if rng is not self._drawn_from:
            self._drawn_from, self._uniforms = rng, iter(())
            self._packets = [iter(()) for _ in self._states]

    def _uniform(self, rng: np.random.Generator) -> float:
        while (value := next(self._uniforms, None)) is None:
            self._uniforms = iter(rng.random(_BLOCK).tolist())
        return value

    def _packet(self, rng: np.random.Generator, state: int) -> tuple[float, float, float]:
        while (packet := next(self._packets[state], None)) is None:
            self._packets[state] = iter(_block_of_packets(rng, self._states[state]))
        return packet


def _block_of_packets(rng: np.random.Generator, state: LinkState) -> list[tuple[float, float, float]]:
    return list(zip(*(part.tolist() for part in draw(state, rng, _BLOCK)), strict=True))


def _thresholds(weights: Array) -> Array:
    """Cumulative probabilities for inverse-CDF sampling. A state of weight 0 is never picked."""
    sums = np.cumsum(weights, axis=-1)
    return sums[..., :-1] / sums[..., -1:]
