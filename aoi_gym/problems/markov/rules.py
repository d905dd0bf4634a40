"""Baseline rules that ignore the link's state, evaluated exactly."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from aoi_gym.checks import non_negative
from aoi_gym.delays.base import Delay
from aoi_gym.delays.kinds import Mixture
from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.markov.solver.age_grid import shortest_trip
from aoi_gym.problems.markov.solver.evaluation import InfiniteAverageError
from aoi_gym.problems.markov.solver.gap_rule import GapRule
from aoi_gym.problems.markov.solver.problem import FiniteProblem
from aoi_gym.problems.markov.solver.refinement import finished
from aoi_gym.problems.optimum import Performance

_RATE_LEVEL = 4  # a rate is then good to about 1e-6
_SCAN_LEVEL = 1  # good to about 1e-3, which is enough to rank the local minima
_GAPS_PER_OCTAVE = 6
_DIPS = 3  # how many of a scan's local minima are refined
_NEARLY_LOWEST = 0.02  # relative; a local minimum further above the lowest is skipped
_SAME = 1e-7  # relative; of two gaps with the same average, the shorter is given


def rule_performance(scenario: MarkovScenario, after_ack: float, after_loss: float) -> Performance:
    """The performance of keeping at least these gaps between samples. The average may be infinite.

    Zero-wait is (0, 0), the paper's threshold b is (b, 0), and pacing is (b, b).
    """
    rule = GapRule(non_negative("after_ack", after_ack), non_negative("after_loss", after_loss))
    return performance_of(scenario, rule)


def performance_of(scenario: MarkovScenario, rule: GapRule) -> Performance:
    scenario.check_penalty(max(rule.after_ack, rule.after_loss, rule.otherwise))
    with np.errstate(all="ignore"):
        problem = FiniteProblem.coarsest(scenario, rule.after_loss)
        rate = rule.traffic(problem.at_level(_RATE_LEVEL)).sampling_rate
        try:
            estimate = finished(rule.refined(problem), "a fixed rule" if rule.after_ack else "zero-wait")
        except InfiniteAverageError:
            return Performance(math.inf, rate, 0.0)
    return Performance(estimate.average_penalty, rate, estimate.error)


def best_threshold(scenario: MarkovScenario) -> float:
    """The b of the best rule (b, 0) that meets the rate limit."""
    return _best_gap(scenario, lambda gap: GapRule(gap, 0.0))


def best_pacing(scenario: MarkovScenario) -> float:
    """The b of the best rule (b, b) that meets the rate limit."""
    return _best_gap(scenario, lambda gap: GapRule(gap, gap))


def iid_fit(scenario: MarkovScenario) -> Scenario:
    """The i.i.d. scenario with the delays and the loss that a zero-wait sender's packets meet.

    If a state without delay would trap that sender, it is paced at the rate limit instead.
    """
    gap = 1 / scenario.max_rate if scenario.stops_the_clock and scenario.max_rate else 0.0
    with np.errstate(all="ignore"):
        shares = GapRule(gap, gap).traffic(FiniteProblem.coarsest(scenario).at_level(_RATE_LEVEL)).shares
    shares = shares * scenario.chain.is_recurrent
    forward = _mixture([state.forward for state in scenario.states], shares)
    backward = _mixture([state.backward for state in scenario.states], shares)
    return Scenario(forward, backward, float(shares @ scenario.losses), scenario.penalty, scenario.max_rate)


def _mixture(delays: Sequence[Delay], shares: Array) -> Delay:
    weights: dict[Delay, float] = {}
    for delay, share in zip(delays, shares.tolist(), strict=True):
        if share:
            weights[delay] = weights.get(delay, 0.0) + share
    return Mixture(list(weights), list(weights.values())) if len(weights) > 1 else next(iter(weights))


@np.errstate(all="ignore")
def _best_gap(scenario: MarkovScenario, rule_for: Callable[[float], GapRule]) -> float:
    """Neither the rate nor the average need be monotone or convex in the gap, so scan before searching."""
    coarse = FiniteProblem.coarsest(scenario)
    fine, scanned = coarse.at_level(_RATE_LEVEL), coarse.at_level(_SCAN_LEVEL)

    def excess_rate(gap: float) -> float:
        return rule_for(gap).traffic(fine).sampling_rate / scenario.max_rate - 1 if scenario.max_rate else -1

    def average(gap: float, problem: FiniteProblem | None = None) -> float:
        rule = rule_for(gap)
        try:
            found = rule.estimate(problem or scanned.for_pacing(rule.after_loss)).average_penalty
        except InfiniteAverageError:
            return math.inf
        return found if math.isfinite(found) else math.inf

    gaps, is_allowed = _gaps_to_scan(coarse, excess_rate)
    averages = np.array(
        [average(gap) if fits else math.inf for gap, fits in zip(gaps, is_allowed, strict=True)]
    )
    if not np.isfinite(averages).any():
        return gaps[is_allowed.index(True)]
    size, padded = coarse.size(averages.min()), np.pad(averages, 1, constant_values=math.inf)
    is_dip = (averages < padded[:-2] - _SAME * size) & (averages <= padded[2:] + _SAME * size)
    dips = np.flatnonzero(is_dip & (averages <= averages.min() + _NEARLY_LOWEST * size))
    found: dict[float, float] = {}
    for dip in sorted({int(averages.argmin()), *dips.tolist()}, key=averages.__getitem__)[:_DIPS]:
        rule = rule_for(gaps[dip])
        problem = rule.refined(scanned.for_pacing(rule.after_loss)).values.problem
        near = [gaps[index] for index in (dip - 1, dip, dip + 1) if math.isfinite(padded[index + 1])]
        if len(near) > 1:
            options = {"xatol": 1e-6 * near[-1]}
            closest = scipy.optimize.minimize_scalar(
                average, None, (near[0], near[-1]), (problem,), options=options
            )
            near += [float(closest.x)] * (excess_rate(closest.x) <= 0)
        found |= {gap: average(gap, problem) for gap in near}
    return min(gap for gap, value in found.items() if value <= min(found.values()) + _SAME * size)


def _gaps_to_scan(
    problem: FiniteProblem, excess_rate: Callable[[float], float]
) -> tuple[list[float], list[bool]]:
    """Sorted candidate gaps, including those right at the rate limit, and whether each meets the limit."""
    longest, shortest = problem.longest_gap, shortest_trip(problem.scenario) / 8
    while excess_rate(longest / 2) > 0:  # a threshold must make up for all the retries of an outage
        longest *= 2
    spread = np.geomspace(shortest, longest, math.ceil(_GAPS_PER_OCTAVE * math.log2(longest / shortest)))
    kinks = problem.grid.ages[problem.grid.is_kink & (problem.grid.ages < longest)]
    fits = {gap: excess_rate(gap) <= 0 for gap in np.union1d(np.append(0.0, spread), kinks).tolist()}
    for low, high in list(itertools.pairwise(fits)):
        if fits[low] != fits[high]:
            # Aim just inside the limit, so that rounding cannot put the rate over it.
            low, high = (low, high) if fits[high] else (high, low)
            if excess_rate(high) < -1e-10:
                fits[
                    scipy.optimize.brentq(
                        lambda gap: excess_rate(gap) + 1e-10, low, high, xtol=1e-13 * high or 1e-300
                    )
                ] = True
    return sorted(fits), [fits[gap] for gap in sorted(fits)]
