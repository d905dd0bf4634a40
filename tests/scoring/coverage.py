"""Policies whose gap rests on rare events, with their true gaps by quadrature or from the solver."""

import warnings

import gymnasium as gym
import numpy as np

from aoi_gym import load_scenario, solve, threshold_performance
from aoi_gym.agents import Threshold, evaluate, evaluate_in_env
from tests.scenarios import HARD


def lognormal_case(sigma, beyond, share):
    """After an ACK the policy waits as the oracle does, plus a share of any age beyond a point."""
    scenario = load_scenario("paper", forward=f"lognormal:{sigma}", backward=1)
    best, score = solve(scenario), np.linspace(-9, 14, 200_001)

    def policy(seen):
        age, ack = seen[..., 0], seen[..., 2]
        return ack * (np.maximum(best.threshold - age, 0) + share * age * (age > beyond))

    # The age is linear over an epoch, so its cost follows from the first two moments of what remains.
    odds = np.exp(-(score**2) / 2) / np.exp(-(score**2) / 2).sum()
    trip = np.exp(sigma * score) + 1
    sent = trip + policy(np.column_stack([trip, 0 * trip, 1 + 0 * trip]))
    forward, square = np.exp(sigma**2 / 2), np.exp(2 * sigma**2)
    retries = 4 * (forward + 1)
    retries_square = 4 * (square + 2 * forward + 1) + 2 * retries**2
    cost = odds @ (sent**2 + 2 * sent * (retries + forward)) + retries_square + 2 * retries * forward
    return scenario, policy, cost / (odds @ sent + retries) / best.average_penalty - 1


def in_a_tail(sigma, beyond, share, is_in_env):
    scenario, policy, truth = lognormal_case(sigma, beyond, share)
    if not is_in_env:
        return truth, lambda seed: evaluate(policy, scenario, seed, epochs=4000)
    envs = gym.make_vec("AoISampling-v0", 200, scenario=scenario, max_wait=1e9)
    return truth, lambda seed: evaluate_in_env(lambda seen: envs.action_for(policy(seen)), envs, seed)


def in_outages(rate, epochs):
    scenario = load_scenario(HARD["rare-outages"], rates=[[0, rate], [0.005, 0]])
    best, exact = solve(scenario), threshold_performance(scenario, 10.5)
    regret = exact.average_penalty + best.sample_price * max(exact.sampling_rate, 0.097) - best.beta
    return regret / best.average_penalty, lambda seed: evaluate(
        Threshold(10.5), scenario, seed, epochs=epochs
    )


def outcomes(case, seeds):
    """For each seed, whether its interval covers the truth and whether it came with a warning."""
    truth, score = case
    for seed in range(seeds):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = score(seed)
        yield abs(result.gap - truth) <= result.gap_error, bool(caught)
