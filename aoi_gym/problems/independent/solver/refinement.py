"""Raise the resolution until the answer converges, and warn if it does not."""

import warnings
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.penalties.custom import CustomPenalty
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.epoch import Epoch
from aoi_gym.problems.optimum import AccuracyWarning, require_finite

_LEVELS = 4  # each costs up to four times the one before, and the fourth about a second
_LEAST_ERROR = 1e-8  # relative; the quadrature rules and tables are the same at every level


class Metrics(NamedTuple):
    average_penalty: float
    sampling_rate: float
    others: Sequence[float] = ()  # further numbers that must converge, to ten times the tolerance


Result = TypeVar("Result")


class Refined(NamedTuple, Generic[Result]):
    result: Result  # at the last level
    error: float  # a bound on the absolute error of its average penalty
    epoch: Epoch


def refine(
    scenario: Scenario,
    compute: Callable[[Epoch], tuple[Result, Metrics]],
    policy: str,
    threshold: float = 0.0,
) -> Refined[Result]:
    is_custom = isinstance(scenario.penalty, CustomPenalty)
    # A callable is tabulated once and never refined, so it gets a looser tolerance.
    goal, tolerance = (1e-5, 1e-4) if is_custom else (1e-6, 1e-6)
    previous, changes = None, []
    for level in range(_LEVELS):
        with np.errstate(all="ignore"):
            epoch = Epoch(scenario, level, threshold)
            result, metrics = compute(epoch)
        current = np.array([metrics.average_penalty, metrics.sampling_rate, *metrics.others])
        require_finite(*current)
        if previous is not None:
            changes.append(change := np.abs(current - previous))
            relative = _relative(change, current)
            if relative.max() <= goal / 2:
                break
        previous = current
    else:
        # Not converged. The last change may be small by chance, so assume second-order convergence at best.
        change = np.maximum(change, changes[-2] / 4)
        relative = _relative(change, current)
    size = abs(metrics.average_penalty)
    # Two levels can agree on one metric by chance, so use the largest change among the metrics.
    error = 2 * max(change[0], size * min(relative.max(), tolerance / 4)) + _LEAST_ERROR * size
    error += epoch.cost_error * metrics.sampling_rate * (1 - scenario.loss)
    if error > tolerance * size or relative.max() > tolerance:
        warnings.warn(
            f"the solver did not reach its relative tolerance of {tolerance:g} for {policy}: "
            "its average penalty is "
            f"{metrics.average_penalty:.9g} ± {error:.2g}, and other figures moved by up to "
            f"{10 * relative[1:].max():.2g} of their size at the last refinement",
            AccuracyWarning,
            stacklevel=7,
        )
    return Refined(result, float(error), epoch)


def _relative(change: Array, metrics: Array) -> Array:
    """Relative changes. All but the average penalty's are divided by 10, as their tolerance is looser."""
    relative = change / np.maximum(np.abs(metrics), 1e-300)
    relative[1:] /= 10
    return relative
