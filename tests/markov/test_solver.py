"""Against optima that were computed independently, closed forms and the i.i.d. solver."""

import math

import numpy as np
import pytest
from scipy import special, stats

from aoi_gym import AccuracyWarning, MarkovScenario, load_scenario, solve
from aoi_gym.problems.markov.solver import refinement
from aoi_gym.problems.solving import optimum_of
from tests.markov.chains import REFERENCE, markov, staircase, state, uniform, with_equal_states
from tests.reference import reference_cases

QUICK = uniform(0.25, 0.75)


def assert_solved(solution, expected, uncertainty=0.0):
    assert abs(solution.average_penalty - expected) <= solution.error_estimate + uncertainty
    assert solution.error_estimate <= 1e-4 * abs(expected)


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_case(name):
    solution, expected = optimum_of(load_scenario(name)).solution, REFERENCE[name]["expected"]
    assert_solved(solution, expected["average_penalty"], REFERENCE[name]["uncertainty"])
    # The reference is from a lattice of times, which holds these two less well than the average.
    assert solution.sampling_rate == pytest.approx(expected["sampling_rate"], rel=2e-3)
    assert solution.sample_price == pytest.approx(expected["sample_price"], rel=5e-3)
    assert solution.beta == solution.average_penalty + solution.sample_price * solution.sampling_rate


def test_the_sample_price_is_the_slope_of_the_optimum():
    tighter, looser = (solve(load_scenario("outages", max_rate=rate)) for rate in (0.099, 0.101))
    slope = (tighter.average_penalty - looser.average_penalty) / 0.002
    price = optimum_of(load_scenario("outages")).solution.sample_price
    assert price == pytest.approx(slope, rel=7e-4)


@pytest.mark.parametrize("stay", [0, 0.25, 0.5, 0.7, 0.999])
def test_a_sticky_delay_of_0_or_2(stay):
    solution = solve(markov(state(0), state(2), transitions=[[stay, 1 - stay], [1 - stay, stay]]))
    assert solution.zero_wait_penalty == pytest.approx(1 + 2 * stay)
    assert_solved(solution, 4 * math.sqrt(stay) - 2 * stay if stay >= 0.25 else 1 + 2 * stay)


@pytest.mark.parametrize("case", reference_cases())
def test_equal_states_give_the_iid_reference(case):
    chain = {"transitions": [[0.9, 0.1], [0.4, 0.6]]} if len(case["name"]) % 2 else {}
    solution, expected = solve(with_equal_states(case["scenario"], **chain)), case["expected"]
    assert_solved(solution, expected["average_penalty"])
    assert solution.zero_wait_penalty == pytest.approx(expected["zero_wait_penalty"], rel=1e-5)
    for field in ("sampling_rate", "sample_price", "beta"):
        assert getattr(solution, field) == pytest.approx(expected[field], rel=1e-3), field


UNEVEN = {"kind": "discrete", "values": [1.137, 14.71, 3.3], "probs": [0.7, 0.1, 0.2]}
HARD = {
    "barely finite": {"forward": "lomax:2.05,1", "backward": 0.3, "loss": 0.3, "penalty": "linear"},
    "endless retries": {"forward": "exponential:1", "loss": 0.999, "penalty": "power:2"},
    "a pole": {"forward": "gamma:0.3,2", "loss": 0.3, "penalty": "information:0.9"},
    "nearly infinite": {"forward": "exponential:1", "loss": 0.62, "penalty": "exponential:0.3"},
    "saturated": {"forward": "exponential:1", "loss": 0.2, "penalty": "deadline:8", "max_rate": 0.02},
    "no common step": {"forward": UNEVEN, "loss": 0.5, "penalty": staircase([6.1, 25.3], [0, 1, 9])},
    "callable": {"forward": stats.weibull_min(0.7), "loss": 0.1, "penalty": lambda age: min(age * age, 30)},
    "steep": {"forward": QUICK, "loss": 0.5, "penalty": lambda age: special.expit(1000 * (age - 2))},
}


@pytest.mark.parametrize("name", HARD)
def test_equal_states_give_what_the_iid_solver_does(name):
    expected = solve(HARD[name])
    assert_solved(solve(with_equal_states(HARD[name])), expected.average_penalty, expected.error_estimate)


@pytest.mark.parametrize("unit", [1e-9, 1e7])
def test_eight_states_in_any_unit_of_time(unit):
    """Copies of the states of `handover`, with moves among them that change nothing."""
    original, copy_of = REFERENCE["handover"]["scenario"], np.array([0, 0, 0, 1, 1, 2, 2, 2])
    shares = np.random.default_rng(0).random((8, 8))
    shares /= shares @ (copy_of[:, None] == copy_of)
    rates = (np.array(original["rates"]) + np.eye(3))[np.ix_(copy_of, copy_of)] * shares * (1 - np.eye(8))
    states = [
        {
            "forward": uniform(unit * link["forward"]["low"], unit * link["forward"]["high"]),
            "backward": unit * link["backward"]["value"],
            "loss": link["loss"],
        }
        for link in (original["states"][index] for index in copy_of)
    ]
    solution = solve(MarkovScenario(states, rates=rates / unit, penalty="linear"))
    assert_solved(solution, unit * REFERENCE["handover"]["expected"]["average_penalty"], unit * 2e-5)


def test_a_very_fast_chain_has_no_memory():
    delays = [QUICK, uniform(1, 9)]
    mixed = {"kind": "mixture", "components": delays, "weights": [0.75, 0.25]}
    solution = solve(markov(*(state(delay, 0.3) for delay in delays), rates=[[0, 1e7], [3e7, 0]]))
    assert_solved(solution, solve({"forward": mixed, "loss": 0.3, "penalty": "linear"}).average_penalty)


def test_a_very_slow_chain_is_its_states_in_turn():
    states = [state(QUICK, 0.1), state("exponential:4", 0.5)]
    quick, slow = (solve(link | {"penalty": "linear"}).average_penalty for link in states)
    assert_solved(solve(markov(*states, rates=[[0, 1e-8], [3e-8, 0]])), 0.75 * quick + 0.25 * slow)


def test_a_chain_too_slow_for_floating_point_is_reported():
    with pytest.warns(AccuracyWarning):
        solve(markov(state(1), state(4), rates=[[0, 1e-14], [3e-14, 0]]))


def test_a_state_that_is_left_for_good_does_not_count():
    assert_solved(solve(markov(state(50, 1), state("exponential:1"), rates=[[0, 0.01], [0, 0]])), 1.901201)


def test_a_deadline_that_is_never_missed_costs_exactly_nothing():
    scenario = markov(state(QUICK), state(2), rates=[[0, 1], [1, 0]], penalty="deadline:8")
    assert solve(scenario).average_penalty == 0


def test_a_miss_is_reported_and_still_inside_the_estimate(monkeypatch):
    monkeypatch.setattr(refinement, "_MOST_AGES", 10)
    with pytest.warns(AccuracyWarning, match="did not reach") as caught:
        solution = solve("fading")
    assert caught[0].filename == __file__
    missed_by = abs(solution.average_penalty - REFERENCE["fading"]["expected"]["average_penalty"])
    assert 1e-5 * solution.average_penalty < missed_by < solution.error_estimate
