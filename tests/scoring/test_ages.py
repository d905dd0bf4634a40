"""The age's statistics, against closed forms and the solver's exact share of time past a deadline."""

import math

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import Scenario, load_scenario, threshold_performance
from aoi_gym.agents import Oracle, Threshold, ZeroWait, age_statistics

REGULAR = Scenario(2, 1, 0, "linear")  # under a threshold of 10, the age runs from 2 to 12


def holds(interval, truth):
    return interval.low - 1e-5 <= truth <= interval.high + 1e-5


class Remembering:
    calls = 0

    def wait(self, observations):
        self.calls += 1
        assert len(observations) == 1
        return Threshold(10).wait(observations)


class HalfRangeModel:
    def predict(self, observation):
        return (Threshold(10, REGULAR).predict(observation)[0] + 1) / 2


def rescaled():
    return gym.wrappers.RescaleAction(
        gym.make("AoISampling-v0", scenario=REGULAR), np.float32(0), np.float32(1)
    )


@pytest.mark.parametrize(
    ("agent", "where"),
    [
        (Threshold(10), lambda: REGULAR),
        (lambda seen: 10 - seen[:, 0], lambda: REGULAR),
        (Remembering(), lambda: REGULAR),
        (HalfRangeModel(), rescaled),
        (Threshold(10), lambda: gym.make_vec("AoISamplingShaped-v0", 4, scenario=REGULAR)),
    ],
)
def test_a_regular_sawtooth_for_every_form_of_agent(agent, where):
    ages = age_statistics(agent, where(), deadline=9, quantiles=[0.5, 0.9], steps=200)
    assert ages.mean_peak_age == pytest.approx([12] * 3, rel=1e-5)
    assert ages.share_above_deadline == pytest.approx([0.3] * 3, rel=1e-5)
    assert ages.quantiles == {0.5: pytest.approx([7] * 3, rel=1e-5), 0.9: pytest.approx([11] * 3, rel=1e-5)}


def test_the_peak_age_of_a_lossy_link():
    ages = age_statistics(ZeroWait(), Scenario("exponential:2", 1, 0.4, "log"), steps=200_000)
    assert holds(ages.mean_peak_age, 2 + 3 / 0.6)
    assert ages.mean_peak_age.high - ages.mean_peak_age.low < 0.1
    assert ages.share_above_deadline is None


@pytest.mark.parametrize("name", ["default", "staircase", "outages", "congestion", "stalls"])
def test_every_kind_agrees_with_its_solver(name):
    def exact_share(age):
        return threshold_performance(load_scenario(name, penalty=f"deadline:{age}"), 6).average_penalty

    ages = age_statistics(Threshold(6), name, deadline=15, quantiles=[0.9], steps=300_000)
    assert holds(ages.share_above_deadline, exact_share(15))
    assert ages.share_above_deadline.value == pytest.approx(exact_share(15), rel=0.1)
    assert exact_share(ages.quantiles[0.9].high) <= 0.1 <= exact_share(ages.quantiles[0.9].low)


@pytest.mark.parametrize("deadline", [30, 1000])
def test_the_intervals_cover(deadline):
    truth = threshold_performance(
        load_scenario("default", penalty=f"deadline:{deadline}"), 12
    ).average_penalty
    runs = (
        age_statistics(Threshold(12), "default", seed, deadline=deadline, quantiles=(), steps=20_000)
        for seed in range(60)
    )
    assert sum(holds(ages.share_above_deadline, truth) for ages in runs) >= 52


def test_what_a_run_never_met_is_not_ruled_out():
    ages = age_statistics(Oracle("default"), "default", deadline=1e5, quantiles=[0.99999], steps=5000)
    assert ages.share_above_deadline.value == 0 < ages.share_above_deadline.high
    assert ages.quantiles[0.99999].high == math.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"quantiles": [90]}, "between 0 and 1"), ({"deadline": -1}, "deadline"), ({"steps": 0}, "steps")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        age_statistics(ZeroWait(), "default", **arguments)
