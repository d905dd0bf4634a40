"""The best gap at any feedback, off the grid too."""

from functools import cached_property

import numpy as np

from aoi_gym.model.types import Array, Indices
from aoi_gym.solver.markov.values import Values

_ROWS = 800  # sending ages at which the targets are found; their error falls with the square of the spacing
_SAME_TARGET = 0.05  # neighbouring rows whose targets are nearer than this share hold the same one


class BestGaps:
    """Targets are interpolated between sending ages, but their costs are not: each is worked out anew."""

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
        # Where the rows disagree, each one's target may be a fixed gap or a fixed age.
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
