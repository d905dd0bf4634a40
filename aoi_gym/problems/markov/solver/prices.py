"""The optimum of a finite problem: policy iteration at a sample price, and the search for that price."""

from typing import NamedTuple

import numpy as np

from aoi_gym.problems.markov.solver.evaluation import LongRun, evaluate_policy
from aoi_gym.problems.markov.solver.policy import greedy_policy
from aoi_gym.problems.markov.solver.problem import FiniteProblem
from aoi_gym.problems.optimum import require_finite

_SETTLED = 1e-6  # a relative gain; convergence is quadratic, so far less than this is left
_VALUES_SETTLED = 1e-3  # values at unvisited ages can still change after the average has converged
_DUALITY_GAP = 3e-8  # relative; the price is then good to about its square root
_LAST_STEP = 1e4  # times the first price; the downward search tries zero only once its step exceeds this
_MOST_ITERATIONS = 30  # of either loop; any remaining error shows in the residual or the duality gap


class Priced(NamedTuple):
    """A policy that is optimal if samples have this price."""

    run: LongRun
    price: float


class TimeSharing(NamedTuple):
    """A mixture of a faster and a slower policy. They are the same policy if no rate limit binds."""

    best: Priced
    faster: LongRun
    slower: LongRun
    faster_share: float
    duality_gap: float

    @property
    def average_penalty(self) -> float:
        share = self.faster_share
        return share * self.faster.average_penalty + (1 - share) * self.slower.average_penalty


def policy_iteration(problem: FiniteProblem, start: LongRun, price: float) -> Priced:
    """`start` may come from another grid or level."""
    run, values = start, start.values(price)
    for _ in range(_MOST_ITERATIONS):
        is_comparable, before = run.problem is problem, values
        run = evaluate_policy(problem, greedy_policy(problem, values, problem.grid.ages))
        require_finite(run.average_penalty, run.sampling_rate)
        values, size = run.values(price), problem.size(run.average_penalty)
        if is_comparable and before.time_price - values.time_price <= _SETTLED * size:
            scale = np.abs(values.table).max(axis=1) + size / run.sampling_rate
            if (np.abs(values.table - before.table).max(axis=1) <= _VALUES_SETTLED * scale).all():
                break
    return Priced(run, price)


def find_optimum(problem: FiniteProblem, start: Priced) -> TimeSharing:
    limit, latest = problem.scenario.max_rate or np.inf, policy_iteration(problem, *start)
    # Bracket the price: move it in growing steps until the rate crosses the limit.
    step = 1e-3 * latest.price or max(problem.size(latest.run.average_penalty), problem.penalty_unit) / limit
    earlier = latest
    while (latest.run.sampling_rate > limit) == (is_fast := earlier.run.sampling_rate > limit):
        if not (is_fast or latest.price):
            return TimeSharing(latest, latest.run, latest.run, 1.0, 0.0)
        lower = max(latest.price - step, latest.price / 4 if step < _LAST_STEP * start.price else 0.0)
        require_finite(price := latest.price + step if is_fast else lower)
        earlier, latest, step = latest, policy_iteration(problem, latest.run, price), 6 * step
    return _close_in(problem, limit, *((earlier, latest) if is_fast else (latest, earlier)))


def _close_in(problem: FiniteProblem, limit: float, faster: Priced, slower: Priced) -> TimeSharing:
    """Find the price: by secants where the rate is continuous in it, by cutting planes where it jumps."""

    def lower_bound(priced: Priced) -> float:
        return priced.run.time_price(priced.price) - priced.price * limit

    best, last_gap = max(faster, slower, key=lower_bound), np.inf
    for _ in range(_MOST_ITERATIONS):
        high, low = faster.run.sampling_rate, slower.run.sampling_rate
        optimum = TimeSharing(best, faster.run, slower.run, (limit - low) / (high - low), 0.0)
        gap = optimum.average_penalty - lower_bound(best)
        if gap <= _DUALITY_GAP * problem.size(optimum.average_penalty):
            break
        if gap < last_gap / 8:  # under a linear penalty the price is about linear in 1 / rate²
            share = (limit**-2 - high**-2) / (low**-2 - high**-2)
            price, last_gap = faster.price + share * (slower.price - faster.price), gap
        else:
            price = (slower.run.average_penalty - faster.run.average_penalty) / (high - low)
            price, last_gap = min(max(price, faster.price), slower.price), 4 * gap
        nearest = min(faster, slower, key=lambda priced: priced.run.time_price(price))
        latest = policy_iteration(problem, nearest.run, price)
        faster, slower = (latest, slower) if latest.run.sampling_rate > limit else (faster, latest)
        best = max(best, latest, key=lower_bound)
    return optimum._replace(duality_gap=abs(gap))
