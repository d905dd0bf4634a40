"""Policy iteration on finer and finer grids, until the answer settles."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.problems.battery.grid import FreeEnergy, Grid, LongRun
from aoi_gym.problems.battery.scenario import BatteryScenario
from aoi_gym.problems.optimum import AccuracyWarning, Performance, require_finite

_TOLERANCE, _GOAL = 1e-4, 1e-6  # relative
_LEVELS = 7
_WORK, _MOST_WORK = (
    2.5e5,
    2e7,
)  # ages × levels²: reach for the goal within the first, and the tolerance beyond
_LEAST_WORK = 100  # of one age, however few the levels, if there is a delay
_OFF_GRID = 3e-3  # relative: what a threshold's distance from the nearest age can cost on the first grid
_SETTLED = 1e-8  # a relative gain in one iteration
_MOST_ITERATIONS = 50
_LEAST_SIZE = 1e-5  # of the penalty's rise: an average nearer zero is held to an absolute tolerance


class Refined(NamedTuple):
    performance: Performance
    grid: Grid
    run: LongRun


def solve_battery(scenario: BatteryScenario) -> Refined:
    def optimal(grid: Grid, coarser: LongRun | None) -> LongRun:
        if coarser is None:
            sends = grid.from_thresholds(grid.free.scales.time * np.linspace(1.5, 0.5, grid.capacity))
        else:
            sends = np.repeat(coarser.sends, 2, axis=0)[:-1]
        run = grid.evaluate(sends)
        for _ in range(_MOST_ITERATIONS):
            if np.array_equal(sends := grid.improve(run)[0], run.sends):
                break
            before, run = run, grid.evaluate(sends)
            # Levels that a policy seldom meets can still be changing when its average is not.
            has_settled = (before.sends != sends).sum(axis=0).max() <= 2
            if has_settled and before.average_penalty - run.average_penalty < _SETTLED * _size(grid, run):
                break
        return run

    return _refine(FreeEnergy(scenario), optimal, "the optimum")


def threshold_performance(scenario: BatteryScenario, threshold: float) -> Performance:
    free = FreeEnergy(scenario, threshold)
    return _refine(
        free, lambda grid, _: grid.evaluate(grid.from_thresholds(threshold)), f"threshold {threshold:g}"
    ).performance


@np.errstate(all="ignore")
def best_threshold(scenario: BatteryScenario) -> float:
    """The average need not be convex in it, so scan before searching."""
    free = FreeEnergy(scenario)
    first_ages, coarse = free.ages, Grid(free, 0)
    ages = first_ages[first_ages <= free.scales.max_wait]
    scan = [coarse.evaluate(coarse.from_thresholds(age)).average_penalty for age in ages]
    low, nearest, high = ages.take(np.nanargmin(scan) + np.arange(-1, 2), mode="clip").tolist()

    def average(threshold: float) -> float:
        free.ages = np.union1d(first_ages, [threshold])
        grid = Grid(free, 1)
        return grid.evaluate(grid.from_thresholds(threshold)).average_penalty

    found = scipy.optimize.minimize_scalar(average, None, (low, high), options={"xatol": 1e-3 * high})
    return min(nearest, float(found.x), key=average)  # the first may be a kink


def _refine(free: FreeEnergy, run_on: Callable[[Grid, LongRun | None], LongRun], policy: str) -> Refined:
    run, figures, change, last_moved = None, [], math.inf, 0.0
    least_work = _LEAST_WORK if free.scenario.mean_round_trip else 1
    for level in range(_LEVELS):
        with np.errstate(all="ignore"):
            run = run_on(grid := Grid(free, level), run)
        require_finite(run.average_penalty, run.sampling_rate)
        figures.append(np.array([run.average_penalty, run.sampling_rate]))
        size, next_work = _size(grid, run), 2 * len(grid.ages) * max(grid.capacity**2, least_work)
        if level:
            # The error falls with the square of the cells, but two levels can agree by chance.
            moved = abs(figures[-1][0] - figures[-2][0])
            change, last_moved = max(moved, last_moved / 4, size * _OFF_GRID / 4**level), moved
        is_enough = change <= _TOLERANCE * size and next_work > _WORK
        if level >= 2 and (change <= _GOAL * size or is_enough or next_work > _MOST_WORK):
            break
    assert run is not None
    average, rate = (figures[-1] + (figures[-1] - figures[-2]) / 3).tolist()  # Richardson's extrapolation
    error = change + 1e-7 * size + free.cost_error * rate * (1 - free.scenario.loss)
    if error > 1.01 * _TOLERANCE * size:
        warnings.warn(
            f"the solver did not reach its relative tolerance of {_TOLERANCE:g} for {policy}: "
            f"its average penalty is {average:.9g} ± {error:.2g}",
            AccuracyWarning,
            stacklevel=7,
        )
    return Refined(Performance(average, rate, float(error)), grid, run)


def _size(grid: Grid, run: LongRun) -> float:
    return max(abs(run.average_penalty), _LEAST_SIZE * grid.free.scales.penalty)
