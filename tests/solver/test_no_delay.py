"""With no delay and a rate limit, retries take no time and deliveries are evenly spaced."""

import math

import gymnasium as gym
import pytest

from aoi_gym import AccuracyWarning, MarkovScenario, Scenario, solve, threshold_performance
from aoi_gym.agents import Oracle, Threshold, ZeroWait, evaluate, evaluate_in_env
from aoi_gym.scoring.comparison import rival_rows
from aoi_gym.train import train

INSTANT, SPACING = Scenario(0, 0, 0.3, "linear", max_rate=0.5), 1 / (0.5 * 0.7)


@pytest.mark.parametrize(
    ("penalty", "average"),
    [
        ("linear", 1.428571),
        ("power:1.5", SPACING**1.5 / 2.5),
        ("exponential:0.3", math.expm1(0.3 * SPACING) / (0.3 * SPACING) - 1),
        ("deadline:2", 0.3),
        ("deadline:5", 0),
        ("information:0.9", -1.1923065),
        (math.sqrt, SPACING**0.5 / 1.5),
    ],
)
def test_the_optimum_and_its_rivals(penalty, average):
    best = solve(scenario := INSTANT.replace(penalty=penalty))
    assert best.average_penalty == pytest.approx(average, rel=1e-6, abs=0)
    assert (best.threshold, best.threshold_max, best.sampling_rate) == pytest.approx((SPACING, SPACING, 0.5))
    oracle, zero_wait, *_ = rival_rows(scenario, [])
    assert (oracle["gap"], zero_wait["gap"], zero_wait["breaks_rate_limit"]) == (0, math.inf, True)


def test_it_is_scored_like_any_other():
    assert threshold_performance(INSTANT, 4)[:2] == pytest.approx((2, 1 / (4 * 0.7)))
    assert evaluate(Threshold(4), INSTANT, epochs=20_000).average_penalty == pytest.approx(2, rel=0.01)
    env = gym.make_vec("AoISamplingShaped-v0", 8, scenario=INSTANT)
    assert evaluate_in_env(Oracle(env), env, steps=2000).gap < 1e-5
    with pytest.raises(ValueError, match="no time passes"):
        evaluate(ZeroWait(), INSTANT)


@pytest.mark.parametrize(("learner", "steps"), [("adaptive", 20_000), ("empirical", 20_000), ("ppo", 40_000)])
def test_it_is_learned(learner, steps, tmp_path):
    result = train(learner, INSTANT, out=tmp_path, steps=steps)
    assert result["gap"] < 0.03
    assert result["sampling_rate"] == pytest.approx(0.5, rel=0.03)


def test_it_needs_the_limit():
    with pytest.raises(ValueError, match="or set max_rate"):
        INSTANT.replace(max_rate=None)


def test_a_warning_says_whose_average_it_doubts():
    states = [{"forward": 1e-9}, {"forward": 1e-9, "loss": 1}]
    with pytest.warns(AccuracyWarning, match="for zero-wait") as caught:
        solve(MarkovScenario(states, rates=[[0, 0.1], [0.1, 0]], penalty="linear", max_rate=0.1))
    assert len(caught) == 1
