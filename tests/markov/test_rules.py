import math

import numpy as np
import pytest

from aoi_gym import load_scenario, solve, threshold_performance
from aoi_gym.problems.markov.rules import best_pacing, best_threshold, iid_fit, rule_performance
from aoi_gym.problems.solving import optimum_of
from tests.markov.chains import REFERENCE, markov, state, with_equal_states
from tests.markov.simulator import simulate
from tests.scenarios import LIGHT, RANDOMIZED


@pytest.mark.parametrize(
    ("name", "after_ack", "after_loss"), [("outages", 0, 0), ("handover", 5, 0), ("fading", 2, 4)]
)
def test_a_rule_scores_as_in_plain_simulation(name, after_ack, after_loss):
    def wait_for(state, age, round_trip, ack):
        return max((after_ack if ack else after_loss) - round_trip, 0)

    simulated = simulate(REFERENCE[name]["scenario"], wait_for, steps=20_000)
    exact = rule_performance(load_scenario(name), after_ack, after_loss)
    assert abs(simulated.average_penalty - exact.average_penalty) < 4 * simulated.penalty_error
    assert abs(simulated.sampling_rate - exact.sampling_rate) < 4 * simulated.rate_error


@pytest.mark.parametrize(("scenario", "rule"), [(LIGHT, (3,)), (RANDOMIZED, (5, 14, 0.3))])
def test_a_threshold_on_equal_states_scores_as_without_them(scenario, rule):
    found = threshold_performance(with_equal_states(scenario.to_dict()), *rule)
    expected = threshold_performance(scenario, *rule)
    assert abs(found.average_penalty - expected.average_penalty) <= found.error_estimate
    assert found.sampling_rate == pytest.approx(expected.sampling_rate, rel=1e-6)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_best_rules_have_the_reference_gaps_and_meet_the_limit(name):
    scenario = load_scenario(name)
    optimum = optimum_of(scenario).solution.average_penalty
    threshold, pacing = best_threshold(scenario), best_pacing(scenario)
    for kind, gaps in {"best_threshold": (threshold, 0), "best_pacing": (pacing, pacing)}.items():
        found = rule_performance(scenario, *gaps)
        assert found.average_penalty / optimum - 1 == pytest.approx(
            REFERENCE[name]["gaps"][kind], rel=5e-3, abs=5e-4
        )
        assert found.sampling_rate <= (scenario.max_rate or math.inf)


@pytest.mark.parametrize("max_rate", [None, 0.1])
def test_the_best_threshold_on_equal_states_is_the_papers(max_rate):
    scenario = LIGHT.replace(max_rate=max_rate)
    found = best_threshold(with_equal_states(scenario.to_dict()))
    assert found == pytest.approx(solve(scenario).threshold, rel=1e-3)


def test_pacing_that_an_exponential_penalty_outgrows_scores_infinity():
    scenario = with_equal_states({"forward": 1, "loss": 0.5, "penalty": "exponential:0.1"})
    critical = math.log(2) / 0.1
    assert math.isfinite(rule_performance(scenario, 0, 0.9 * critical).average_penalty)
    assert rule_performance(scenario, 0, 1.01 * critical).average_penalty == math.inf


def test_the_iid_fit_counts_packets_and_not_time():
    """A slow state lasts for fewer packets than its share of the time."""
    fit = iid_fit(markov(state(1), state(4, 0.5), rates=1e-6 * (1 - np.eye(2)), max_rate=0.3))
    assert (fit.forward.average, fit.loss, fit.max_rate) == pytest.approx((1.6, 0.1, 0.3), rel=1e-5)
    assert iid_fit(with_equal_states(LIGHT.to_dict())).replace(loss=LIGHT.loss) == LIGHT
