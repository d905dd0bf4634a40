"""Adaptive refinement: split age cells with large Bellman residuals, and add quadrature points."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.problems.markov.solver.policy import Policy, bellman_residual
from aoi_gym.problems.markov.solver.problem import FiniteProblem
from aoi_gym.problems.markov.solver.values import Values
from aoi_gym.problems.optimum import AccuracyWarning, require_finite

TOLERANCE = 1e-4  # relative
_GOAL = 4e-6  # for each of the two sources of error
_RATE_GOAL = 1e-4  # relative; the rate is first-order in the policy, where the average is second-order
_SAFETY = 3  # errors need not fall steadily, and a cell's middle need not be its worst point
_LEAST_ERROR = 2e-6  # relative; two levels can agree by chance
_ROUNDING = 1e-10  # of the penalty's rise
_LEVELS = 5  # each costs twice the one before
_MOST_ROUNDS = 24
_MOST_AGES = 1200  # the linear system grows with the square of ages × states
_MOST_VALUES = 6000
_UNVISITED = 0.02  # a little weight on every age, since other policies are scored at ages this one avoids

Result = TypeVar("Result")


class Estimate(NamedTuple, Generic[Result]):
    """The answer on one finite problem."""

    result: Result
    average_penalty: float
    sampling_rate: float
    values: Values
    visits: Array
    policy_at: Callable[[Array], Policy]  # the same policy, for other sending ages
    error: float = 0.0


def refine(
    problem: FiniteProblem, estimate: Callable[[FiniteProblem, Result], Estimate[Result]], start: Result
) -> Estimate[Result]:
    """Refine until the answer converges. `estimate` is warm-started from its last result."""
    change, last_moved, drift, coarser = np.inf, np.inf, np.inf, None
    most_ages = min(_MOST_AGES, _MOST_VALUES // len(problem.packets))
    for done in range(_MOST_ROUNDS):
        latest = estimate(problem, start)
        require_finite(latest.average_penalty, latest.sampling_rate)
        start, size = latest.result, problem.size(latest.average_penalty)
        if coarser is not None:
            moved = abs(latest.average_penalty - coarser.average_penalty)
            # Two levels can agree by chance, so assume that a level cuts the error eightfold at best.
            change, last_moved = max(moved, last_moved / 8), moved
            drift, coarser = abs(latest.sampling_rate / coarser.sampling_rate - 1), None
        errors = _cell_errors(latest, size)
        # Coarse quadrature makes the values noisy, so relax the goal: splitting cells would not help.
        goal = _GOAL * size * 4 ** max(2 - problem.level, 0)
        must_go_up = _MOST_ROUNDS - done <= 3 - problem.level
        if errors.sum() > goal and len(errors) < most_ages and not must_go_up:
            # A cubic's error falls with the fourth power of the width, and at a kink with the second.
            excess = errors * (errors > goal / 4 / len(errors)).sum() / (goal / 2)
            pieces = np.clip(np.ceil(excess ** (1 / 3)), 1, 4).astype(np.intp)
            order = np.argsort(-errors)
            pieces[order[np.cumsum(pieces[order] - 1) > most_ages - len(errors) + 3]] = 1
            problem = dataclasses.replace(problem, grid=problem.grid.split(pieces))
        elif (change > _GOAL * size or drift > _RATE_GOAL) and problem.level < _LEVELS - 1:
            coarser, problem = latest, problem.at_level(problem.level + 1)
        else:
            break
    error = _SAFETY * (change + errors.sum()) + _LEAST_ERROR * size + _unrefined_error(latest) + latest.error
    return latest._replace(error=float(error))


def finished(estimate: Estimate[Result], policy: str) -> Estimate[Result]:
    """Warn if the tolerance is missed. Round a negligible average to zero, since gaps divide by it."""
    problem, average = estimate.values.problem, estimate.average_penalty
    if abs(average) < _ROUNDING * problem.penalty_unit:
        estimate = estimate._replace(average_penalty=0.0, error=estimate.error + abs(average))
    if not estimate.error <= TOLERANCE * problem.size(average):
        warnings.warn(
            f"the solver did not reach its relative tolerance of {TOLERANCE:g} for {policy}: "
            f"its average penalty is {estimate.average_penalty:.9g} ± {estimate.error:.2g}",
            AccuracyWarning,
            stacklevel=7,
        )
    return estimate


def _cell_errors(estimate: Estimate[Result], size: float) -> Array:
    """Each cell's part of the error: the Bellman residual at its midpoint, weighted by its visits."""
    values, problem = estimate.values, estimate.values.problem
    scenario, ages = problem.scenario, problem.grid.middles
    residual = np.abs(bellman_residual(problem, values, ages, estimate.policy_at(ages)))
    residual = np.maximum(residual - values.rounding(ages, np.zeros(1))[:, None], 0)
    octaves = np.minimum(problem.grid.widths / (ages + scenario.mean_round_trip), 1)
    # At unvisited ages, measure the residual relative to the penalty there.
    height = size + problem.penalty_unit + np.abs(scenario.penalty(ages) - values.time_price)
    anywhere = _UNVISITED * estimate.sampling_rate * octaves / 10 * size / height
    visits = (estimate.visits[:-1] + estimate.visits[1:]) / 2
    return (residual * (visits + anywhere[:, None])).sum(axis=1)


def _unrefined_error(estimate: Estimate[Result]) -> float:
    """From rounding, extrapolated tails and a callable's table, which are the same at every level."""
    problem = estimate.values.problem
    penalty = problem.scenario.penalty
    error = estimate.visits.sum(axis=1) @ estimate.values.rounding(problem.grid.ages, np.zeros(1))
    for state, packet, visits in zip(
        problem.scenario.states, problem.packets, estimate.visits.T, strict=True
    ):
        error += visits.sum() * (packet.cost_error + penalty.error_near_zero(state.forward))
        ages = problem.grid.ages[:, None] + packet.round_trip.values
        error += (1 - state.loss) * visits @ penalty.integral_error(ages) @ packet.round_trip.weights
    return float(error)
