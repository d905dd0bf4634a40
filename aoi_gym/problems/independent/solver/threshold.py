"""Theorems 1 and 2: the optimal threshold, with and without a rate limit."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

from aoi_gym.numerics.roots import find_root
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.independent.solver.epoch import Epoch
from aoi_gym.problems.independent.solver.refinement import Metrics, refine
from aoi_gym.problems.optimum import Performance, require_finite
from aoi_gym.problems.scales import WAIT_FACTOR, last_jump


@dataclass(frozen=True)
class Solution:
    """The optimal policy: after an ACK, wait until the age reaches a threshold; after a NACK, do not wait.

    Attributes:
        average_penalty: The least long-run average penalty, p_opt.
        beta: p_opt + γ, with γ the multiplier of the rate limit.
        threshold: The age b_min at which to sample.
        threshold_max: b_max, the other threshold of a randomized policy; otherwise equal to `threshold`.
        mix_probability: The probability of using `threshold` rather than `threshold_max`.
        sampling_rate: Samples per unit of time, lost ones included.
        sample_price: γ / max_rate; zero unless the limit binds.
        zero_wait_penalty: The average penalty of never waiting, whether or not that meets the limit.
        zero_wait_optimal: Whether never waiting is optimal (Corollary 2) and meets the limit.
        error_estimate: A bound on the absolute error of `average_penalty`.
    """

    average_penalty: float
    beta: float
    threshold: float
    threshold_max: float
    mix_probability: float
    sampling_rate: float
    sample_price: float
    zero_wait_penalty: float
    zero_wait_optimal: bool
    error_estimate: float


def solve_in_full(scenario: Scenario) -> tuple[Solution, Epoch]:
    refined = refine(scenario, _optimum, "the optimum")
    return dataclasses.replace(refined.result, error_estimate=refined.error), refined.epoch


def iid_performance(scenario: Scenario, shorter: float, longer: float, mix_probability: float) -> Performance:
    def compute(epoch: Epoch) -> tuple[Metrics, Metrics]:
        pairs = zip(epoch.totals(shorter), epoch.totals(longer), strict=True)
        cost, length = (mix_probability * short + (1 - mix_probability) * long for short, long in pairs)
        metrics = Metrics(cost / length, 1 / (length * (1 - epoch.scenario.loss)))
        return metrics, metrics

    if not (scenario.mean_round_trip or mix_probability * shorter or (1 - mix_probability) * longer):
        return Performance(float(scenario.penalty(0.0)), math.inf, 0.0)
    scenario.check_penalty(max(shorter, longer))
    refined = refine(scenario, compute, f"threshold {shorter:g}", max(shorter, longer))
    average = refined.result.average_penalty  # rounding could make a share of the time negative
    return Performance(
        average if abs(average) > refined.error else 0.0, refined.result.sampling_rate, refined.error
    )


def _optimum(epoch: Epoch) -> tuple[Solution, Metrics]:
    scenario, expected = epoch.scenario, epoch.at_delivery
    zero_wait, has_delay = epoch.average_penalty(0.0), scenario.mean_round_trip > 0
    if has_delay:  # with none it is p(0), which may be a pole
        require_finite(zero_wait)

    def root_equation(threshold: float) -> float:
        """Theorem 1's equation with β = G(b). It never falls, as its derivative is G′(b)·length(b)."""
        cost, length = epoch.totals(threshold)
        return float(expected.value(threshold)) * length - cost

    guess = 3 * scenario.mean_round_trip  # above most thresholds
    best = _first_root(root_equation, guess) if has_delay else 0.0
    attempts = 1 / (1 - scenario.loss)
    least_length = scenario.least_spacing
    beta = average = epoch.average_penalty(best)
    has_ties = has_delay and not scenario.penalty.strictly_increasing  # with no delay, even spacing is best
    if has_ties:
        best = _flat_start(epoch, beta, best)
    shorter = longer = best
    mix = 1.0
    is_binding = epoch.length(best) < least_length * (1 - 1e-12)
    if is_binding:
        shorter = longer = best = _first_root(lambda b: epoch.length(b) - least_length, least_length)
        average = epoch.average_penalty(best)
        beta = max(float(expected.value(best)), average)
        if has_ties:
            start, end = _flat_start(epoch, beta, best), _flat_end(epoch, beta, best)
            # Mix the two ends of a flat stretch of G. If it has no end (a saturated penalty), keep `best`.
            if 1e-6 * best < end - start < math.inf:
                shorter, longer = start, end
                mix = (epoch.length(end) - least_length) / (epoch.length(end) - epoch.length(start))

    rate = attempts / epoch.length(best)
    solution = Solution(
        average_penalty=average,
        beta=beta,
        threshold=shorter,
        threshold_max=longer,
        mix_probability=min(max(mix, 0.0), 1.0),
        sampling_rate=rate,
        sample_price=(beta - average) / rate,
        zero_wait_penalty=zero_wait,
        zero_wait_optimal=not is_binding and best <= epoch.round_trip.origin * (1 + 1e-9),
        error_estimate=math.nan,
    )
    # These can be zero, so add an offset before their relative change is tested for convergence.
    margin = 1e-3 * scenario.typical_age
    others = (
        abs(beta) + abs(average),
        shorter + margin,
        longer + margin,
        (abs(zero_wait) if has_delay else 0) + 1e-3 * abs(average),
    )
    return solution, Metrics(average, rate, others)


def _first_root(rising: Callable[[float], float], guess: float) -> float:
    """Where a non-decreasing function of the threshold reaches zero."""
    if rising(0.0) >= 0:
        return 0.0
    low, high = 0.0, guess
    while rising(high) < 0:
        if high > 1e30 * guess:
            return 0.0  # G is constant, and rounding put it below its own average
        low, high = high, 2 * high
    return find_root(lambda b: max(rising(b), -1e300), low, high, 1e-14 * high)


def _flat_start(epoch: Epoch, beta: float, inside: float) -> float:
    """b_min: the least age at which G reaches β."""
    level = beta - _slack(epoch, beta)
    if epoch.at_delivery.value(0.0) >= level:
        return 0.0
    return _bisect(lambda b: epoch.at_delivery.value(b) >= level, 0.0, inside * (1 + 1e-9))


def _flat_end(epoch: Epoch, beta: float, inside: float) -> float:
    """b_max: the least age at which G exceeds β, or infinity if the environment could not wait that long."""
    level, spacing = beta + _slack(epoch, beta), epoch.scenario.least_spacing
    furthest = max(WAIT_FACTOR * spacing, last_jump(epoch.scenario.penalty, spacing))
    if epoch.at_delivery.value(furthest) <= level:
        return math.inf
    return _bisect(lambda b: epoch.at_delivery.value(b) > level, inside, furthest)


def _slack(epoch: Epoch, beta: float) -> float:
    return epoch.at_delivery.value_noise + 1e-12 * abs(beta)


def _bisect(reached: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(60):  # enough for full double precision
        middle = (low + high) / 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return float(f"{high:.11g}")  # so that a jump at 5 gives 5, not 4.999999999999
