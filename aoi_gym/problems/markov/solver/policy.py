"""A policy as the gap that follows each round trip of the quadrature rules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.problems.markov.solver.problem import FiniteProblem
from aoi_gym.problems.markov.solver.values import Values


class Choices(NamedTuple):
    """The gaps after a packet in one state. The last axis is over outcomes, with probabilities `weights`."""

    weights: Array
    after_ack: Array
    after_loss: Array  # by sending age; no rows if the state loses nothing


Policy = Sequence[Choices]  # by state


def greedy_policy(problem: FiniteProblem, values: Values, ages: Array) -> Policy:
    """The best gaps for these values, after an ACK and after a loss at each of these sending ages."""
    sent_at = np.append(0.0, ages if problem.scenario.losses.any() else [])
    targets, policy = values.targets(problem, sent_at), []
    for state, packet in enumerate(problem.packets):
        trips, rows = packet.round_trip.values, slice(None if problem.scenario.losses[state] else 1)
        gaps, costs = targets.gaps[state, rows], targets.costs[state, rows]
        first = (gaps[:, None, :] < trips[:, None]).sum(axis=2)
        gaps, costs = np.take_along_axis(gaps, first, axis=1), np.take_along_axis(costs, first, axis=1)
        chosen = np.tile(trips, (len(gaps), 1))
        row, trip = np.nonzero(np.isfinite(gaps))
        at_once = values.cost(state, sent_at[row], trips[trip]) - values.rounding(sent_at[row], trips[trip])
        chosen[row, trip] = np.where(costs[row, trip] < at_once, gaps[row, trip], trips[trip])
        policy.append(Choices(packet.round_trip.weights, chosen[0], chosen[1:]))
    return policy


def mixed_policy(first: Policy, second: Policy, probability: float) -> Policy:
    """Follow the first with this probability, drawn anew at each feedback."""
    return [
        Choices(
            np.append(probability * one.weights, (1 - probability) * other.weights),
            np.append(one.after_ack, other.after_ack),
            np.hstack([one.after_loss, other.after_loss]),
        )
        for one, other in zip(first, second, strict=True)
    ]


def bellman_residual(problem: FiniteProblem, values: Values, ages: Array, policy: Policy) -> Array:
    """One Bellman backup under `policy`, less the values, by age and state. `policy` must be for `ages`."""
    losses = problem.scenario.losses
    stepped = values.sample_price + (1 - losses) * problem.delivery_costs(ages)
    for state, (choices, packet, loss) in enumerate(zip(policy, problem.packets, losses, strict=True)):
        stepped[:, state] += packet.tail_cost - values.time_price * packet.tail_time
        stepped[:, state] += (1 - loss) * values.cost(state, np.zeros(1), choices.after_ack) @ choices.weights
        if loss:
            costs = values.cost(state, ages[:, None], choices.after_loss) - problem.smooth_area(ages)[:, None]
            stepped[:, state] += loss * costs @ choices.weights
    return stepped - values.at(ages)
