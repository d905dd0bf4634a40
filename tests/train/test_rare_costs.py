"""What the learners add for rare costs keeps the problem as it is, and mends what it should."""

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import load_scenario
from aoi_gym.cli.views.scores import rate_fault
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.independent.model import draw, transition
from aoi_gym.train.rare_costs import DrawnPackets


@pytest.mark.parametrize("name", ["deadline", "staircase", "estimation"])
def test_drawn_packets_give_the_mean_cost_of_a_wait(name):
    scenario, count = load_scenario(name), 20_000
    drawn = DrawnPackets(gym.make("AoISampling-v0", scenario=name, scales="measured").unwrapped)
    forward, backward, delivered = draw(scenario, np.random.default_rng(0), count)
    age, integral = np.full(count, 2.0), scenario.penalty.integral

    def cost(wait):
        return transition(integral, integral(age), age, wait, forward, backward, delivered)[2]

    step = Step(age, 10 * age, forward, backward, delivered, cost(10 * age), None)
    extra = drawn.extra_penalty(step, age, age)
    assert extra == pytest.approx((cost(10 * age) - cost(age)).mean(), rel=2e-3)


@pytest.mark.parametrize(
    ("max_rate", "share", "fault"),
    [(0.04, 1.03, "breaks"), (0.04, 0.96, "wastes"), (0.04, 1.0, ""), (10, 0.01, ""), (10, 1.03, "breaks")],
)
def test_a_missed_limit_is_named(max_rate, share, fault):
    said = rate_fault(share * max_rate, load_scenario("default").replace(max_rate=max_rate))
    assert said[3:9] == fault
