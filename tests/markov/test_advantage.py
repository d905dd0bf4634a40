"""The oracle and the advantage, against plain simulation."""

import numpy as np
import pytest

from aoi_gym import MARKOV_SCENARIOS, load_scenario
from aoi_gym.problems.markov.dynamics import MarkovState
from aoi_gym.problems.markov.rules import rule_performance
from aoi_gym.problems.markov.scales import markov_scales_of
from aoi_gym.problems.solving import optimum_of
from tests.markov.chains import markov, random_scenario, state, uniform, with_equal_states
from tests.markov.simulator import simulate_batched
from tests.scenarios import RANDOMIZED

BURSTS = {"transitions": [[0.999, 0.001], [0.001, 0.999]]}
CASES = {
    **{name: load_scenario(name) for name in MARKOV_SCENARIOS},
    "mixing": with_equal_states(RANDOMIZED.to_dict() | {"max_rate": 0.083}),
    "saturated": markov(
        state(uniform(0, 1)),
        state(1, 0.9),
        rates=[[0, 0.1], [0.1, 0]],
        penalty={"kind": "staircase", "edges": [5], "levels": [0, 1]},
        max_rate=0.05,
    ),
    "no delay": markov(state(0, 1), state(2, 0.1), rates=[[0, 0.5], [0.1, 0]], max_rate=0.3),
    "eight states": random_scenario(47, 8),
}


def advantage(optimum, *feedback_and_wait):
    link_state, age, round_trip, ack, wait = (x.ravel() for x in np.broadcast_arrays(*feedback_and_wait))
    state = MarkovState(age, None, None, ack, round_trip, link_state)
    return optimum.advantage(state, wait).reshape(np.broadcast(*feedback_and_wait).shape)


def optimal_wait(optimum, link_state, age, round_trip, ack, rng):
    link_state, age, round_trip, ack = np.broadcast_arrays(link_state, age, round_trip, ack)
    one_hot = np.eye(len(optimum.scenario.states))[link_state.astype(int)]
    return optimum.wait(np.column_stack([age, 0 * age, ack, round_trip, one_hot]), rng)


def play(scenario, waits_for, steps=10_000):
    """The simulator's figures, and the feedbacks and waits after its warm-up."""
    log = []

    def logged(*feedback):
        log.append([*feedback, waits_for(*map(np.array, feedback))])
        return log[-1][-1]

    return simulate_batched(scenario.to_dict(), logged, steps, senders=100, warm_up=50), np.hstack(log[50:])


@pytest.mark.parametrize("name", CASES)
def test_the_oracle_reaches_the_optimum_and_meets_the_limit(name):
    optimum, rng = optimum_of(CASES[name]), np.random.default_rng(0)
    simulated, log = play(CASES[name], lambda *feedback: optimal_wait(optimum, *feedback, rng))
    solution, (_, _, round_trip, _, wait) = optimum.solution, log
    assert abs(simulated.average_penalty - solution.average_penalty) < 4 * simulated.penalty_error
    assert abs(simulated.sampling_rate - solution.sampling_rate) < 4 * simulated.rate_error
    assert (
        advantage(optimum, *log.astype(np.float32)).sum() / (round_trip + wait).sum()
        < solution.error_estimate
    )
    assert wait.max() <= optimum.longest_wait < markov_scales_of(CASES[name]).max_wait


@pytest.mark.parametrize(
    ("name", "after_ack", "after_loss"),
    [("outages", 0, 0), ("outages", 90, 40), ("fading", 9, 2), ("handover", 5, 5), ("congestion", 20, 60)],
)
def test_advantages_add_up_to_the_regret(name, after_ack, after_loss):
    scenario, optimum = CASES[name], optimum_of(CASES[name])

    def waits_for(state, age, round_trip, ack):
        return np.maximum(np.where(ack, after_ack, after_loss) - round_trip, 0)

    _, log = play(scenario, waits_for, steps=20_000)
    exact, solution = rule_performance(scenario, after_ack, after_loss), optimum.solution
    regret = exact.average_penalty + solution.sample_price * exact.sampling_rate - solution.beta
    lost, time = (part.reshape(-1, 100).sum(axis=0) for part in (advantage(optimum, *log), log[2] + log[4]))
    error = np.std(lost - regret * time) / time.mean() / 10
    assert abs(lost.sum() / time.sum() - regret) < 4 * error < 0.1 * regret


def test_the_oracle_waits_after_a_nack_where_that_pays():
    optimum = optimum_of(load_scenario("outages"))
    early, late, endless = optimal_wait(optimum, 1, [11, 100, 1e9], 1, 0, np.random.default_rng(0))
    assert early > late > endless == 0


def test_the_advantage_holds_far_beyond_the_grid():
    """With no memory and a linear penalty, a needless wait costs the area under the age, less its price."""
    fields = {"forward": 2, "backward": 1, "loss": 0.5, "penalty": "linear"}
    optimum = optimum_of(with_equal_states(fields))
    age, wait = np.geomspace(10, 1e9, 9)[:, None], np.geomspace(1, 1e9, 10)
    expected = wait * (age + wait / 2 + 5 - optimum.solution.beta)  # a delivery takes 5 on average
    assert advantage(optimum, 0, age, 3, 0, wait) == pytest.approx(expected, rel=1e-6)
    assert not advantage(optimum, 0, age, 3, 0, 0).any()


def test_an_overflowing_wait_is_infinitely_bad():
    optimum = optimum_of(with_equal_states({"forward": 1, "loss": 0.1, "penalty": "exponential:1"}))
    assert advantage(optimum, 0, [1, 1e4, 1e4], 1, [1, 0, 0], [1e4, 1, 0]).tolist() == [np.inf, np.inf, 0]


def test_the_solution_is_remembered():
    assert optimum_of(CASES["handover"].replace(max_rate=None)) is optimum_of(CASES["handover"])


@pytest.mark.parametrize(
    "scenario",
    [
        *(random_scenario(seed, 2 + seed % 3) for seed in range(8, 13)),
        markov(state(1), state(1, 1), penalty="power:4", **BURSTS),
        markov(state(1), state(1, 1), penalty="deadline:3000", **BURSTS),
        markov(state(1), state(1, 1), rates=[[0, 1e-4], [1e-3, 0]], max_rate=0.2),
    ],
)
def test_max_wait_is_above_the_oracle_but_not_absurd(scenario):
    longest = optimum_of(scenario).longest_wait
    slowest_trip = max(link.mean_round_trip for link in scenario.states)
    assert longest < markov_scales_of(scenario).max_wait < 200 * max(longest, slowest_trip)


@pytest.mark.parametrize(
    ("name", "max_wait"), [("outages", 102.22), ("handover", 244.63), ("fading", 375), ("congestion", 168.23)]
)
def test_the_default_max_wait_does_not_move(name, max_wait):
    """It fixes what an action means, so a saved model depends on it."""
    assert markov_scales_of(load_scenario(name)).max_wait == pytest.approx(max_wait, rel=1e-4)
