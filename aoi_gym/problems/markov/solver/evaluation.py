"""Exact policy evaluation on a finite problem, by one sparse linear system."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.numerics.types import Array
from aoi_gym.problems.markov.solver.policy import Policy
from aoi_gym.problems.markov.solver.problem import FiniteProblem
from aoi_gym.problems.markov.solver.values import Values


class InfiniteAverageError(ValueError):
    """An exponential penalty outgrows the runs of losses under this policy."""


@dataclass(frozen=True)
class LongRun:
    """A policy's long-run averages and relative values. The tables are indexed [age, state]."""

    problem: FiniteProblem
    policy: Policy
    average_penalty: float
    sampling_rate: float
    visits: Array  # samples per unit of time
    excess_penalty: Array  # the relative values of the penalty alone
    excess_samples: Array  # and of the count of samples
    far_slopes: Array

    def values(self, sample_price: float) -> Values:
        table = self.excess_penalty + sample_price * self.excess_samples
        return Values(self.problem, table, self.far_slopes, self.time_price(sample_price), sample_price)

    def time_price(self, sample_price: float) -> float:
        return self.average_penalty + sample_price * self.sampling_rate


class _Steps(NamedTuple):
    """Transitions, costs and durations from one sample to the next, with a row for each sending age."""

    moves: "scipy.sparse.csr_array"  # to column node·states + state
    cost: Array
    time: Array


def evaluate_policy(problem: FiniteProblem, policy: Policy) -> LongRun:
    """Solve for the totals up to the next delivery, and then for one unknown per state.

    Losses only raise the age, so the first system is nearly triangular.
    """
    ages, losses = problem.grid.ages, problem.scenario.losses
    n_states, n_values = len(losses), len(ages) * len(losses)
    far_slopes = _far_slopes(problem, policy)
    after_ack, retries = [], [scipy.sparse.csr_array((len(ages), n_values))] * n_states
    cost, time = (1 - losses) * problem.delivery_costs_on_grid, np.zeros((len(ages), n_states))
    for state, (choices, loss) in enumerate(zip(policy, losses, strict=True)):
        gaps = np.vstack([choices.after_ack, choices.after_loss])
        steps = _steps(problem, state, np.append(0.0, ages)[: len(gaps)], gaps, choices.weights, far_slopes)
        after_ack.append(_Steps(steps.moves[:1], steps.cost[:1], steps.time[:1]))
        if loss:
            retries[state] = loss * steps.moves[1:]
            cost[:, state] += loss * steps.cost[1:]
            time[:, state] = loss * steps.time[1:]
    by_age = np.arange(n_values).reshape(n_states, -1).T.ravel()
    system = (
        scipy.sparse.identity(n_values, format="csr") - scipy.sparse.vstack(retries, format="csr")[by_age]
    )
    factors = scipy.sparse.linalg.splu(system.tocsc(), permc_spec="NATURAL")
    cost_left, samples_left, time_left = map(factors.solve, (cost.ravel(), np.ones(n_values), time.ravel()))
    delivered_in = factors.solve(np.tile(np.diag(1 - losses), (len(ages), 1)))

    # The chain of deliveries. Fix the commonest state's value at zero, and use its column for the average.
    moves = scipy.sparse.vstack([steps.moves for steps in after_ack]).toarray()
    anchor = int(np.argmax(problem.scenario.chain.stationary * (1 - losses)))
    epochs = np.eye(n_states) - moves @ delivered_in
    epochs[:, anchor] = np.concatenate([steps.time for steps in after_ack]) + moves @ time_left

    def average_and_excess(first_step: Array, left: Array) -> tuple[float, Array]:
        at_delivery = np.linalg.solve(epochs, first_step + moves @ left)
        average, at_delivery[anchor] = float(at_delivery[anchor]), 0
        return average, (left - average * time_left + delivered_in @ at_delivery).reshape(-1, n_states)

    average, excess_penalty = average_and_excess(np.concatenate([s.cost for s in after_ack]), cost_left)
    rate, excess_samples = average_and_excess(np.zeros(n_states), samples_left)
    deliveries = np.linalg.solve(epochs.T, np.eye(n_states)[anchor])
    visits = np.abs(factors.solve(deliveries @ moves, trans="T")).reshape(-1, n_states)
    return LongRun(problem, policy, average, rate, visits, excess_penalty, excess_samples, far_slopes)


def _steps(
    problem: FiniteProblem, state: int, sent_at: Array, gaps: Array, weights: Array, far_slopes: Array
) -> _Steps:
    packet, n_nodes, ages = problem.packets[state], len(problem.grid.ages), sent_at[:, None] + gaps
    odds = problem.scenario.chain.after(state, gaps) * weights[:, None]
    stencil = problem.grid.stencil(ages)
    # One column for each outcome, which spreads it over the nodes of its own row.
    targets = stencil.nodes + n_nodes * np.arange(len(gaps))[:, None, None]
    spread = scipy.sparse.csc_array(
        (stencil.weights.ravel(), targets.ravel(), np.arange(0, targets.size + 1, 4)),
        shape=(len(gaps) * n_nodes, gaps.size),
    )
    moves = (spread @ odds.reshape(gaps.size, -1)).reshape(len(gaps), -1)
    cost = (problem.smooth_area(ages) - problem.smooth_area(sent_at)[:, None]) @ weights
    cost += (problem.rise_past_grid(ages) * (odds @ far_slopes)).sum(axis=1)
    return _Steps(scipy.sparse.csr_array(moves), cost + packet.tail_cost, gaps @ weights + packet.tail_time)


def _far_slopes(problem: FiniteProblem, policy: Policy) -> Array:
    """The mean time to a delivery from the oldest age, with each moment weighted by the penalty's growth."""
    scenario, rate = problem.scenario, problem.scenario.penalty.growth_rate
    retry, first = np.zeros((len(policy), len(policy))), np.zeros(len(policy))

    def span(time: Array) -> Array:
        return np.expm1(rate * time) / rate if rate else time

    for state, (choices, packet, loss) in enumerate(
        zip(policy, problem.packets, scenario.losses, strict=True)
    ):
        first[state] = (1 - loss) * span(packet.forward.values) @ packet.forward.weights
        if loss:
            gaps = choices.after_loss[-1]
            first[state] += loss * span(gaps) @ choices.weights
            retry[state] = loss * (np.exp(rate * gaps) * choices.weights) @ scenario.chain.after(state, gaps)
    if rate and not (np.isfinite(retry).all() and np.abs(np.linalg.eigvals(retry)).max() < 1):
        raise InfiniteAverageError(
            "the average penalty is infinite, or too nearly so: use a slower penalty or less loss"
        )
    return np.linalg.solve(np.eye(len(policy)) - retry, first).astype(np.float64)
