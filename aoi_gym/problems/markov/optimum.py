"""What a wait costs over the optimal one on a Markov link, and the optimal wait itself."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.problems.columns import ACK, AGE
from aoi_gym.problems.independent.optimum import IndependentOptimum
from aoi_gym.problems.markov import rules
from aoi_gym.problems.markov.dynamics import FIRST_STATE, ROUND_TRIP, MarkovState
from aoi_gym.problems.markov.solver.evaluation import evaluate_policy
from aoi_gym.problems.markov.solver.gap_rule import GapRule
from aoi_gym.problems.markov.solver.policy import mixed_policy
from aoi_gym.problems.markov.solver.prices import Priced, TimeSharing, policy_iteration
from aoi_gym.problems.markov.solver.solution import MarkovSolution, solve_markov, with_short_waits
from aoi_gym.problems.markov.solver.values import BestGaps
from aoi_gym.problems.optimum import Description, Optimum, Performance, SimpleRule, Thresholds

_NEAR_THE_LIMIT = 1e-4  # relative; a rate this close needs no mixing
_NUDGE = 1e-5  # relative; a change of price that breaks ties clear of rounding, and costs next to nothing
_SHOWN_AGES = (0.25, 0.5, 1, 2, 4)  # in time scales
_BATCH = 1 << 14  # feedbacks at a time, whose arrays stay in the processor's cache


class _Feedback(NamedTuple):
    state: Indices
    sent_at: Array  # the age at which the packet was sent, or 0 if it was delivered
    round_trip: Array


class _Oracle(NamedTuple):
    faster: BestGaps
    slower: BestGaps
    faster_probability: float


class MarkovOptimum(Optimum):
    @functools.cached_property
    def _solved(self) -> tuple[MarkovSolution, TimeSharing]:
        return solve_markov(self.scenario)

    @property
    def solution(self) -> MarkovSolution:
        return self._solved[0]

    @np.errstate(all="ignore")
    def advantage(self, state: MarkovState, wait: Array) -> Array:
        advantage = np.empty(len(wait))
        for start in range(0, len(wait), _BATCH):
            batch = slice(start, start + _BATCH)
            observed = state.link_state, state.age, state.round_trip, state.ack
            feedback = _feedback(*(part[batch] for part in observed))
            (best, lowest), gap = self._best_gaps(*feedback), feedback.round_trip + wait[batch]
            cost = self._best_gaps.values.cost(feedback.state, feedback.sent_at, gap)
            # Where the penalty overflows, any wait but the best is infinitely bad.
            advantage[batch] = np.where(gap == best, 0, np.where(np.isfinite(cost), cost - lowest, np.inf))
        return np.maximum(advantage, 0)

    @np.errstate(all="ignore")
    def wait(self, observations: Array, rng: np.random.Generator) -> Array:
        link_state, oracle = observations[:, FIRST_STATE:].argmax(axis=1), self._oracle
        link_state, sent_at, trip = _feedback(link_state, *observations[:, [AGE, ROUND_TRIP, ACK]].T)
        gap, _ = oracle.faster(link_state, sent_at, trip)
        if oracle.faster_probability < 1:
            is_slower = rng.random(len(gap)) >= oracle.faster_probability
            gap[is_slower], _ = oracle.slower(link_state[is_slower], sent_at[is_slower], trip[is_slower])
        return gap - trip

    def mean_duration(self, state: MarkovState, wait: Array) -> Array:
        """With the round trip of the packet before, which comes to the same over an epoch."""
        return wait + np.array([each.mean_round_trip for each in self.scenario.states])[state.link_state]

    def threshold_performance(self, thresholds: Thresholds) -> Performance:
        return rules.performance_of(self.scenario, GapRule(thresholds.threshold, 0.0, *thresholds[1:]))

    @np.errstate(all="ignore")
    def describe(self) -> Description:
        oracle, scenario = self._oracle, self.scenario
        unit = self._best.run.problem.scales.time
        ages = [float(f"{unit * factor:.2g}") for factor in _SHOWN_AGES] if scenario.losses.any() else []

        def wait(index: int, trip: float, sent_at: float) -> str:
            feedback = np.array([index]), np.array([sent_at]), np.array([trip])
            waits = (max(gaps(*feedback)[0].item() - trip, 0) for gaps in (oracle.faster, oracle.slower))
            return " or ".join(dict.fromkeys(f"{each:.3g}" for each in waits))

        table = [["state", "round trip", "ACK", *(f"NACK, age {age:g}" for age in ages)]]
        for index, state in enumerate(scenario.states):
            for trip in dict.fromkeys([state.forward.lower + state.backward.lower, state.mean_round_trip]):
                after_ack = wait(index, trip, 0.0) if state.loss < 1 else "-"
                after_nack = [
                    wait(index, trip, age - trip) if state.loss and age >= trip else "-" for age in ages
                ]
                table.append([str(index), f"{trip:.4g}", after_ack, *after_nack])
        columns = [column for column in zip(*table, strict=True) if set(column[1:]) != {"-"}]
        words = (
            "Wait as in the table: by the state that the last packet met, its round trip (the shortest and "
            "the mean are shown) and, after a NACK, the age."
        )
        if any(" or " in cell for row in table for cell in row):
            words += f" Of two waits, take the first with probability {oracle.faster_probability:.3g}."
        return Description(words, list(zip(*columns, strict=True)))

    def simple_rules(self) -> list[SimpleRule]:
        scenario, found = self.scenario, []
        try:
            fit = IndependentOptimum(rules.iid_fit(scenario)).thresholds
        except ValueError as error:
            warnings.warn(f"the i.i.d. fit has no threshold: in it, {error}", stacklevel=3)
        else:
            found.append(self.threshold_rule("i.i.d. fit's threshold", fit))
        threshold, gap = rules.best_threshold(scenario), rules.best_pacing(scenario)
        found.append(self.threshold_rule("best threshold", Thresholds(threshold, threshold)))
        return [*found, SimpleRule("best pacing", gap, rules.rule_performance(scenario, gap, gap))]

    @property
    def longest_wait(self) -> float:
        """The oracle never waits longer."""
        return max(self._oracle.faster.longest_wait, self._oracle.slower.longest_wait)

    @property
    def _best(self) -> Priced:
        return self._solved[1].best

    @functools.cached_property
    @np.errstate(all="ignore")
    def _best_gaps(self) -> BestGaps:
        """Built on first use, since an environment needs only the solution."""
        return BestGaps(self._best.run.values(self._best.price))

    @functools.cached_property
    @np.errstate(all="ignore")
    def _oracle(self) -> _Oracle:
        """At the optimal price several policies may tie. Prices just below and above pick the extremes."""
        limit, (solution, sharing) = self.scenario.max_rate, self._solved
        if sharing.faster is sharing.slower:  # no limit binds
            return _Oracle(self._best_gaps, self._best_gaps, 1.0)
        best = with_short_waits(sharing, solution.error_estimate).best
        faster, slower = _nudged(best, limit, -1), _nudged(best, limit, +1)
        gaps = [BestGaps(side.run.values(side.price)) for side in (faster, slower)]

        def excess_rate(probability: float) -> float:
            policy = mixed_policy(faster.run.policy, slower.run.policy, probability)
            return evaluate_policy(best.run.problem, policy).sampling_rate / limit - 1

        for side, side_gaps in zip((slower, faster), gaps[::-1], strict=True):
            if abs(side.run.sampling_rate / limit - 1) <= _NEAR_THE_LIMIT:
                return _Oracle(side_gaps, side_gaps, 1.0)
        if faster.run.sampling_rate < limit:  # samples are free, and the limit is only just slack
            return _Oracle(gaps[0], gaps[0], 1.0)
        return _Oracle(gaps[0], gaps[1], scipy.optimize.brentq(excess_rate, 0, 1, xtol=1e-12, rtol=1e-6))


def _nudged(best: Priced, limit: float, sign: int) -> Priced:
    run, price = best
    step = _NUDGE * (price + run.problem.size(run.average_penalty) / limit)
    while True:
        side = policy_iteration(run.problem, run, max(price + sign * step, 0.0))
        if sign * (side.run.sampling_rate / limit - 1) <= _NEAR_THE_LIMIT or not side.price:
            return side
        step *= 4


def _feedback(state: Array, age: Array, round_trip: Array, ack: Array) -> _Feedback:
    trip = round_trip.astype(np.float64)
    return _Feedback(state.astype(np.intp), np.where(ack, 0.0, np.maximum(age - trip, 0)), trip)
