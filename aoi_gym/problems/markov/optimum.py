"""What a wait costs over the optimal one on a Markov link, and the optimal wait itself."""

import functools
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.penalties.custom import CustomPenalty
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.markov.solver.evaluation import evaluate_policy
from aoi_gym.problems.markov.solver.policy import mixed_policy
from aoi_gym.problems.markov.solver.prices import Priced, policy_iteration
from aoi_gym.problems.markov.solver.solution import solve_markov
from aoi_gym.problems.markov.solver.values import BestGaps

_NEAR_THE_LIMIT = 1e-4  # relative; a rate this close needs no mixing
_NUDGE = 1e-5  # relative; a change of price that breaks ties clear of rounding, and costs next to nothing
_BATCH = 1 << 14  # feedbacks at a time, whose arrays stay in the processor's cache


class _Feedback(NamedTuple):
    state: Indices
    sent_at: Array  # the age at which the packet was sent, or 0 if it was delivered
    round_trip: Array


class _Oracle(NamedTuple):
    faster: BestGaps
    slower: BestGaps
    faster_probability: float


class MarkovAdvantage:
    """The optimal advantage function of the Lagrangian: zero for an optimal wait, and otherwise positive.

    `state` is the one that the packet met, and `age` is the receiver's as the feedback arrives.
    """

    def __init__(self, scenario: MarkovScenario):
        self.solution, optimum = solve_markov(scenario)
        self._best, self._limit = optimum.best, scenario.max_rate
        self._is_binding = optimum.faster is not optimum.slower

    @np.errstate(all="ignore")
    def __call__(
        self, state: ArrayLike, age: ArrayLike, round_trip: ArrayLike, ack: ArrayLike, wait: ArrayLike
    ) -> Array:
        *observed, waits = np.broadcast_arrays(state, age, round_trip, ack, wait)
        advantage = np.empty(waits.size)
        for start in range(0, waits.size, _BATCH):
            batch = slice(start, start + _BATCH)
            feedback = _feedback(*(part.reshape(-1)[batch] for part in observed))
            (best, lowest), gap = self._best_gaps(*feedback), feedback.round_trip + waits.reshape(-1)[batch]
            cost = self._best_gaps.values.cost(feedback.state, feedback.sent_at, gap)
            # Where the penalty overflows, any wait but the best is infinitely bad.
            advantage[batch] = np.where(gap == best, 0, np.where(np.isfinite(cost), cost - lowest, np.inf))
        return np.maximum(advantage, 0).reshape(waits.shape)

    @np.errstate(all="ignore")
    def optimal_wait(
        self,
        state: ArrayLike,
        age: ArrayLike,
        round_trip: ArrayLike,
        ack: ArrayLike,
        rng: np.random.Generator,
    ) -> Array:
        """`rng` is drawn from only if the rate limit calls for a mixture of two policies."""
        observed = np.broadcast_arrays(state, age, round_trip, ack)
        feedback, oracle = _feedback(*(part.reshape(-1) for part in observed)), self._oracle
        gap, _ = oracle.faster(*feedback)
        if oracle.faster_probability < 1:
            is_slower = rng.random(len(gap)) >= oracle.faster_probability
            gap[is_slower], _ = oracle.slower(*_feedback(*(part.reshape(-1)[is_slower] for part in observed)))
        return (gap - feedback.round_trip).reshape(observed[0].shape)

    @property
    def longest_wait(self) -> float:
        """No optimal wait is longer."""
        return max(self._oracle.faster.longest_wait, self._oracle.slower.longest_wait)

    @functools.cached_property
    @np.errstate(all="ignore")
    def _best_gaps(self) -> BestGaps:
        """Built on first use, since an environment needs only the solution."""
        return BestGaps(self._best.run.values(self._best.price))

    @functools.cached_property
    @np.errstate(all="ignore")
    def _oracle(self) -> _Oracle:
        """At the optimal price several policies may tie. Prices just below and above pick the extremes."""
        if not (self._limit and self._is_binding):
            return _Oracle(self._best_gaps, self._best_gaps, 1.0)
        problem, limit = self._best.run.problem, self._limit
        faster, slower = self._nudged(limit, -1), self._nudged(limit, +1)
        gaps = [BestGaps(side.run.values(side.price)) for side in (faster, slower)]

        def excess_rate(probability: float) -> float:
            policy = mixed_policy(faster.run.policy, slower.run.policy, probability)
            return evaluate_policy(problem, policy).sampling_rate / limit - 1

        for side, side_gaps in zip((slower, faster), gaps[::-1], strict=True):
            if abs(side.run.sampling_rate / limit - 1) <= _NEAR_THE_LIMIT:
                return _Oracle(side_gaps, side_gaps, 1.0)
        if faster.run.sampling_rate < limit:  # samples are free, and the limit is only just slack
            return _Oracle(gaps[0], gaps[0], 1.0)
        return _Oracle(gaps[0], gaps[1], scipy.optimize.brentq(excess_rate, 0, 1, xtol=1e-12, rtol=1e-6))

    def _nudged(self, limit: float, sign: int) -> Priced:
        run, price = self._best
        step = _NUDGE * (price + run.problem.size(run.average_penalty) / limit)
        while True:
            side = policy_iteration(run.problem, run, max(price + sign * step, 0.0))
            if sign * (side.run.sampling_rate / limit - 1) <= _NEAR_THE_LIMIT or not side.price:
                return side
            step *= 4


def _feedback(state: Array, age: Array, round_trip: Array, ack: Array) -> _Feedback:
    trip = round_trip.astype(np.float64)
    return _Feedback(state.astype(np.intp), np.where(ack, 0.0, np.maximum(age - trip, 0)), trip)


@functools.lru_cache(maxsize=16)  # more scenarios than one program has open at once
def _cached_advantage(scenario: MarkovScenario, tabulation: int) -> MarkovAdvantage:
    return MarkovAdvantage(scenario)


def markov_advantage_of(scenario: MarkovScenario) -> MarkovAdvantage:
    """Cached as `advantage_of` is, so that making an environment does not solve again."""
    is_custom = isinstance(scenario.penalty, CustomPenalty)
    return _cached_advantage(scenario, id(scenario.penalty) if is_custom else 0)
