"""The optimum of a Markov scenario."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from aoi_gym.problems.markov.rules import rule_performance
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.markov.solver.age_grid import shortest_trip
from aoi_gym.problems.markov.solver.evaluation import LongRun, evaluate_policy
from aoi_gym.problems.markov.solver.gap_rule import GapRule
from aoi_gym.problems.markov.solver.policy import greedy_policy
from aoi_gym.problems.markov.solver.prices import Priced, TimeSharing, find_optimum
from aoi_gym.problems.markov.solver.problem import FiniteProblem
from aoi_gym.problems.markov.solver.refinement import TOLERANCE, Estimate, finished, refine

_WORTH_A_LONGER_GAP = 1e-5  # a relative gain
_TIE = 1e-6  # a relative loss, below any error estimate
_ROOM = 1.01  # times 1 / max_rate; a shorter longest gap could not meet the limit clear of rounding
_MOST_EXTENSIONS = 8  # each allows gaps four times as long


@dataclass(frozen=True)
class MarkovSolution:
    """The optimum of a sender that is told the state which each of its packets met.

    Attributes:
        average_penalty: The least long-run average penalty, p_opt.
        beta: p_opt + sample_price·max_rate, the price of time.
        sampling_rate: Samples per unit of time, lost ones included.
        sample_price: The multiplier of the rate limit, for each sample; zero unless the limit binds.
        zero_wait_penalty: The average penalty of never waiting, whether or not that meets the limit.
        error_estimate: A bound on the absolute error of `average_penalty`.
    """

    average_penalty: float
    beta: float
    sampling_rate: float
    sample_price: float
    zero_wait_penalty: float
    error_estimate: float


def solve_markov(scenario: MarkovScenario) -> tuple[MarkovSolution, TimeSharing]:
    with np.errstate(all="ignore"):
        coarse, cut_off = _coarse_optimum(FiniteProblem.coarsest(scenario))
        estimate = refine(coarse.best.run.problem, _estimate, coarse)
    scenario.check_penalty(max(choices.after_ack.min() for choices in estimate.result.slower.policy))
    estimate = finished(estimate._replace(error=estimate.error + cut_off), "the optimum")
    average, price = estimate.average_penalty, estimate.result.best.price
    solution = MarkovSolution(
        average_penalty=average,
        beta=average + price * estimate.sampling_rate,
        sampling_rate=estimate.sampling_rate,
        sample_price=price,
        zero_wait_penalty=rule_performance(scenario, 0.0, 0.0).average_penalty,
        error_estimate=estimate.error,
    )
    return solution, estimate.result


def _estimate(problem: FiniteProblem, last: TimeSharing) -> Estimate[TimeSharing]:
    optimum = last if last.best.run.problem is problem else find_optimum(problem, last.best)
    faster, slower, share = optimum.faster, optimum.slower, optimum.faster_share
    values = optimum.best.run.values(optimum.best.price)
    return Estimate(
        optimum,
        optimum.average_penalty,
        faster.sampling_rate if faster is slower else problem.scenario.max_rate or 0.0,
        values,
        share * faster.visits + (1 - share) * slower.visits,
        lambda ages: greedy_policy(problem, values, ages),
        optimum.duality_gap,
    )


def _coarse_optimum(problem: FiniteProblem) -> tuple[TimeSharing, float]:
    """Solve, extending the longest gap while the policy uses it. Also returns the error from that cap."""
    scenario, gap, price = problem.scenario, 0.0, 0.0
    if scenario.stops_the_clock and scenario.max_rate:  # free samples would be taken without end
        gap = min(1 / scenario.max_rate, shortest_trip(scenario)) / 8
        price = problem.scales.penalty / scenario.max_rate
    first = evaluate_policy(problem, GapRule(gap, gap).policy(problem, problem.grid.ages))
    optimum, gain = find_optimum(problem, Priced(first, price)), 0.0
    for _ in range(_MOST_EXTENSIONS):
        if not _uses_longest_gap(optimum.slower):
            return optimum, 0.0
        problem = dataclasses.replace(problem, longest_gap=4 * problem.longest_gap)
        longer = find_optimum(problem, optimum.best)
        gain = abs(optimum.average_penalty - longer.average_penalty)
        if gain <= _WORTH_A_LONGER_GAP * problem.size(optimum.average_penalty):
            break
        optimum = longer
    return optimum, 2 * gain


def with_short_waits(optimum: TimeSharing, error: float) -> TimeSharing:
    """An equally good policy with shorter waits, if a rate limit drove this one's to the longest gap.

    Past a penalty's saturation any long wait will do, so halve the longest gap until that costs something.
    To come within `max_wait` it may cost what `error` leaves of the tolerance.
    """
    problem, average = optimum.best.run.problem, optimum.average_penalty
    max_wait, size = problem.scales.max_wait, problem.size(average)
    if problem.longest_gap <= max_wait and not _uses_longest_gap(optimum.slower):
        return optimum
    gap = max_wait * 2.0 ** math.floor(math.log2(problem.longest_gap / max_wait))
    while gap * (problem.scenario.max_rate or 0.0) > _ROOM:
        shorter = find_optimum(dataclasses.replace(problem, longest_gap=gap), optimum.best)
        allowed = max(_TIE * size, TOLERANCE * size - error if gap >= max_wait else 0.0)
        if shorter.average_penalty > average + allowed:
            break
        optimum, gap = shorter, gap / 2
    return optimum


def _uses_longest_gap(run: LongRun) -> bool:
    gaps = [np.append(choices.after_ack, choices.after_loss) for choices in run.policy]
    return bool(np.isclose(np.concatenate(gaps), run.problem.longest_gap, rtol=1e-3, atol=0).any())
