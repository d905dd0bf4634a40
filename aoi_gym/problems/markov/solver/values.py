"""The value function, and the greedy gaps under it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.problems.markov.chain import read_cubics
from aoi_gym.problems.markov.solver.problem import FiniteProblem

_ROUNDING = 3e-14  # relative; costs closer than this are equal, and the shorter gap wins
_BLOCK = 1 << 20  # numbers at a time, which bounds the memory
_GOLDEN = (math.sqrt(5) - 1) / 2
_SECTIONS = 30  # golden-section steps; a minimum at a kink needs the bracket narrowed to 1e-6 of its width
_ROWS = 800  # sending ages at which the targets are found; their error falls with the square of the spacing
_SAME_TARGET = 0.05  # relative; neighbouring rows' targets this close are interpolated as one


class Targets(NamedTuple):
    """The gaps worth waiting for (local minima of the cost), by state and sending age.

    Gaps and costs both increase along the last axis, which is padded with infinity. A sender whose
    feedback comes after w either sends at once or waits for the first target past w.
    """

    gaps: Array
    costs: Array


class Values:
    """R(state, age) of docs/theory/markov.md, net of `smooth_area`, at given prices of time and of a sample.

    Past the grid it is extrapolated in proportion to the penalty, with slopes `far_slopes`.
    """

    def __init__(
        self, problem: FiniteProblem, table: Array, far_slopes: Array, time_price: float, sample_price: float
    ):
        self.problem, self.table, self._far_slopes = problem, table, far_slopes
        self.time_price, self.sample_price = time_price, sample_price
        self._cubics = problem.grid.cubics(table)

    def at(self, age: Array) -> Array:
        """The values at these ages, with the states on a new last axis."""
        values = read_cubics(self._cubics, *self.problem.grid.locate(age))
        if age.max(initial=0) > self.problem.grid.ages[-1]:
            values += self.problem.rise_past_grid(age)[..., None] * self._far_slopes
        return values

    def cost(self, state: Indices | int, sent_at: Array, gap: Array) -> Array:
        """The Q-value of `gap` after a packet in `state`. `sent_at` is the sending age, or 0 if ACKed."""
        age = sent_at + gap
        ahead = np.einsum("...s,...s->...", self.problem.scenario.chain.after(state, gap), self.at(age))
        return self.problem.smooth_area(age) - self.time_price * gap + ahead

    def rounding(self, sent_at: Array, gap: Array) -> Array:
        """The rounding error of `cost`. Smaller differences count as ties."""
        age = sent_at + gap
        sizes = np.interp(age, self.problem.grid.ages, np.abs(self.table).max(axis=1))
        area = np.abs(self.problem.scenario.penalty.integral(age))
        return _ROUNDING * (sizes + area + abs(self.time_price) * gap)

    def targets(self, problem: FiniteProblem, sent_at: Array) -> Targets:
        """Bracket every local minimum of `cost` among the problem's trial gaps, and refine it."""
        ages, gaps, n_states = sent_at[:, None], problem.trial_gaps[None], len(problem.packets)
        if len(kinks := problem.grid.ages[problem.grid.is_kink]):
            to_kinks = np.where(kinks > ages, np.minimum(kinks - ages, gaps[0, -1]), gaps[0, -1])
            gaps = np.sort(np.hstack([np.repeat(gaps, len(ages), axis=0), to_kinks]), axis=1)
        blocks = range(0, len(ages), step := 1 + _BLOCK // (gaps.shape[1] * n_states**2))
        states, rows = np.arange(n_states)[:, None, None], [slice(start, start + step) for start in blocks]
        costs = np.hstack([self.cost(states, ages[r], gaps[r] if len(kinks) else gaps) for r in rows])
        costs[~np.isfinite(costs)] = np.inf
        rounding = self.rounding(ages, gaps)
        falls = np.diff(costs, append=np.inf) < -rounding
        state, row, before = np.nonzero(falls[..., :-1] & ~falls[..., 1:])
        bracket = np.broadcast_to(gaps, rounding.shape)[
            row, np.minimum(before + np.arange(3)[:, None], gaps.shape[1] - 1)
        ]
        shortest = np.array([packet.round_trip.values[0] for packet in problem.packets])
        reachable = bracket[2] > shortest[state] / 2  # the true round trip may be shorter than its first atom
        state, row, before, bracket = (
            state[reachable],
            row[reachable],
            before[reachable],
            bracket[:, reachable],
        )
        gap, cost, tie = bracket[1], costs[state, row, before + 1], rounding[row, before + 1]
        if len(state):
            closer, lower = self._golden_section(state, sent_at[row], bracket[0], bracket[2], tie)
            is_better = (lower < cost - tie) | ((lower < cost + tie) & (closer < gap * (1 - 1e-4)))
            gap, cost = np.where(is_better, closer, gap), np.where(is_better, lower, cost)
        group = state * len(ages) + row
        listed = _padded(group, n_states * len(ages), cost)
        best_ahead = np.minimum.accumulate(listed[:, ::-1], axis=1)[:, ::-1]
        keep = cost <= best_ahead[np.isfinite(listed)] + tie
        tables = (_padded(group[keep], len(listed), part[keep]) for part in (gap, cost))
        return Targets(*(table.reshape(n_states, len(ages), -1) for table in tables))

    def _golden_section(
        self, state: Indices, sent_at: Array, low: Array, high: Array, tie: Array
    ) -> tuple[Array, Array]:
        best = low + _GOLDEN * (high - low)
        lowest = self.cost(state, sent_at, best)
        for _ in range(_SECTIONS):
            trial = low + high - best
            cost = self.cost(state, sent_at, trial)
            is_shorter = trial < best
            wins = cost < lowest + np.where(is_shorter, tie, -tie)
            loser = np.where(wins, best, trial)
            low, high = np.where(wins == is_shorter, [low, loser], [loser, high])
            best, lowest = np.where(wins, trial, best), np.where(wins, cost, lowest)
        return best, lowest


def _padded(group: Indices, n_groups: int, values: Array) -> Array:
    """One row of values for each group, padded with at least one infinity. `group` must be sorted."""
    column = np.arange(len(group)) - np.searchsorted(group, group)
    table = np.full((n_groups, column.max(initial=-1) + 2), np.inf)
    table[group, column] = values
    return table


class BestGaps:
    """The greedy policy at any age. Targets are interpolated between ages, and their costs recomputed."""

    def __init__(self, values: Values):
        self.values, grid = values, values.problem.grid
        self._rows = grid.split(np.full(len(grid.widths), max(_ROWS // len(grid.widths), 1)))
        self._targets = values.targets(values.problem, self._rows.ages).gaps

    @cached_property
    def longest_wait(self) -> float:
        longest = 0.0
        for state, targets in zip(self.values.problem.scenario.states, self._targets, strict=True):
            gaps = targets if state.loss else targets[0]
            least_trip = state.forward.lower + state.backward.lower
            longest = max(longest, gaps[np.isfinite(gaps)].max(initial=0) - least_trip)
        return float(longest)

    def __call__(self, state: Indices, sent_at: Array, round_trip: Array) -> tuple[Array, Array]:
        """The best gap, and its cost."""
        gap, cost = round_trip.copy(), self.values.cost(state, sent_at, round_trip)

        def consider(which: Indices, target: Array) -> None:
            is_ahead = np.isfinite(target) & (target > round_trip[which])
            which = which[is_ahead]
            target = np.minimum(target[is_ahead], round_trip[which] + self.longest_wait)
            waiting = self.values.cost(state[which], sent_at[which], target)
            wins = waiting < cost[which] - self.values.rounding(sent_at[which], target)
            gap[which[wins]], cost[which[wins]] = target[wins], waiting[wins]

        row, fraction = self._rows.locate(sent_at)
        before, after = (self._next_target(state, near, round_trip) for near in (row, row + (fraction > 0)))
        width = self._rows.widths[row]
        is_same = np.abs(after - before) <= 1.01 * width + _SAME_TARGET * np.minimum(before, after)
        consider(np.flatnonzero(is_same), (before + fraction * (after - before))[is_same])
        # Where neighbouring rows disagree, try each row's target both as a fixed gap and as a fixed age.
        apart = np.flatnonzero(~is_same & np.isfinite(np.minimum(before, after)))
        if len(apart):
            before, after, past = before[apart], after[apart], (fraction * width)[apart]
            for target in (before, before - past, after, after + width[apart] - past):
                consider(apart, target)
        return gap, cost

    def _next_target(self, state: Indices, row: Indices, round_trip: Array) -> Array:
        targets = self._targets.reshape(-1, self._targets.shape[2])
        index, found = state * len(self._rows.ages) + row, np.full(len(row), np.inf)
        for column in targets.T[-2::-1]:
            target = column.take(index)
            found = np.where(target >= round_trip, target, found)
        return found
