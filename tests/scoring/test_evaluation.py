import math

import numpy as np
import pytest

from aoi_gym import SCENARIOS, Scenario, delays, penalties, solve, threshold_performance
from aoi_gym.agents import Oracle, Threshold, ZeroWait, evaluate
from tests.scenarios import NO_DELAY, RANDOMIZED


@pytest.mark.parametrize("scenario", [*SCENARIOS, RANDOMIZED])
def test_oracle_has_no_gap_and_thresholds_have_their_exact_one(scenario):
    optimum = solve(scenario)
    oracle = evaluate(Oracle(scenario), scenario, epochs=20_000)
    assert oracle.gap < 1e-9
    assert oracle.sampling_rate == pytest.approx(optimum.sampling_rate, rel=0.02)
    for threshold in (0, 0.6 * optimum.threshold, 2.5 * optimum.threshold):
        measured, exact = (
            evaluate(Threshold(threshold), scenario, epochs=20_000),
            threshold_performance(scenario, threshold),
        )
        regret = exact.average_penalty - optimum.average_penalty
        regret += optimum.sample_price * (
            max(exact.sampling_rate, 0.97 * optimum.sampling_rate) - optimum.sampling_rate
        )
        assert measured.gap == pytest.approx(regret / optimum.average_penalty, abs=2 * measured.gap_error)


def test_interval_covers_the_truth_about_95_times_in_100():
    truth = 87.74840391 / 84.09371787 - 1
    runs = [evaluate(ZeroWait(), "paper", seed, epochs=1000) for seed in range(200)]
    assert 0.9 <= np.mean([abs(run.gap - truth) <= run.gap_error for run in runs]) < 1
    assert evaluate(ZeroWait(), "paper", 7, epochs=1000) == runs[7]


def test_reports_the_policys_shape():
    def policy(observations):
        return np.where(observations[:, 2] == 1, np.maximum(6 - observations[:, 0], 0), 0.25)

    result = evaluate(policy, "staircase", epochs=1000)
    assert (result.wait_after_nack, result.sampling_age) == pytest.approx((0.25, 6))


def test_gap_is_positive_under_a_negative_penalty():
    scenario = Scenario(delays.Exponential(1), NO_DELAY, 0, penalties.Staircase([2], [-5, -4]))
    result = evaluate(Threshold(4), scenario, epochs=1000)
    assert result.gap == result.regret / -solve(scenario).average_penalty > 0


def test_an_optimum_of_zero_gives_no_nan():
    scenario = Scenario(delays.Constant(1), NO_DELAY, 0, penalties.Staircase([5], [0, 1]))
    assert [evaluate(Threshold(b), scenario, epochs=10).gap for b in (0, 8)] == [0, math.inf]
    limited = Scenario(delays.Constant(1), delays.Uniform(0, 1), 0, penalties.Staircase([40], [0, 1]), 0.1)
    assert evaluate(Oracle(limited), limited, epochs=1000).gap == 0


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        (lambda seen: np.full(len(seen), np.nan), "wait of nan"),
        (lambda seen: -seen[:, 0], "non-negative"),
        (lambda seen: 1.0, "must take a batch"),
        ("ppo", "needs wait"),
    ],
)
def test_a_broken_agent_is_refused(agent, message):
    with pytest.raises(ValueError, match=message):
        evaluate(agent, epochs=10)
