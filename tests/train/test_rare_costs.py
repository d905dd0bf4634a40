"""What the learners add for rare costs keeps the problem as it is, and mends what it should."""

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import load_scenario
from aoi_gym.cli.views.scores import rate_fault
from aoi_gym.problems.dynamics import Step
from aoi_gym.problems.independent.model import draw, transition
from aoi_gym.train.rare_costs import DrawnIdles, DrawnPackets, for_critics


@pytest.mark.parametrize("name", ["deadline", "staircase", "estimation"])
def test_drawn_packets_charge_a_wait_what_it_adds_to_its_epoch(name):
    scenario, count, rng = load_scenario(name), 20_000, np.random.default_rng(0)
    drawn = DrawnPackets(gym.make("AoISampling-v0", scenario=name, scales="measured").unwrapped)
    age, integral = np.full(count, 2.0), scenario.penalty.integral
    ages, waits = np.stack([age, age]), np.stack([10 * age, age])  # of the sender and of its shadow
    added, goes_on = np.zeros(count), np.ones(count)
    for _ in range(100):  # many epochs, since the last ones are cut short
        forward, backward, delivered = draw(scenario, rng, count)
        charged = drawn.extra_penalty(Step(age, 10 * age, forward, backward, delivered, None, None), age)
        ages, _, costs = transition(integral, integral(ages), ages, waits, forward, backward, delivered)
        added, goes_on, waits = added + goes_on * (costs[0] - costs[1]), goes_on * (1 - delivered), 0
    assert charged == pytest.approx(added.mean(), abs=3 * added.std() / count**0.5)


@pytest.mark.parametrize("gain", [1, 100])
def test_critics_see_rewards_in_their_order_and_no_loss_shrunk_past_its_plain_size(gain):
    rewards = np.linspace(-1000, 1, 1002)
    seen = for_critics(rewards, 0 * rewards, gain)
    assert (np.diff(seen) > 0).all()
    assert seen[-2:].tolist() == [0, 1]
    assert -1000 / gain - 3 < seen[0] <= -1000 / gain


@pytest.mark.parametrize(
    ("max_rate", "share", "fault"),
    [(0.04, 1.03, "breaks"), (0.04, 0.96, "wastes"), (0.04, 1.0, ""), (10, 0.01, ""), (10, 1.03, "breaks")],
)
def test_a_missed_limit_is_named(max_rate, share, fault):
    said = rate_fault(share * max_rate, load_scenario("default").replace(max_rate=max_rate))
    assert said[3:9] == fault


def test_drawn_idles_keep_the_mean_costs_and_take_out_their_noise():
    task = gym.make("AoIBattery-v0", scenario="reserve", battery=(1, 0.1), scales="measured").unwrapped
    rng = np.random.default_rng(0)
    step = task.dynamics.advance(task.dynamics.start(rng, 20_000), np.zeros(20_000), rng)
    penalty, duration = DrawnIdles(task).mean_costs(step)
    assert (penalty.mean(), duration.mean()) == pytest.approx(
        (step.penalty.mean(), step.duration.mean()), 0.02
    )
    assert duration.std() < 0.4 * step.duration.std()
    assert (penalty == step.penalty)[step.idle == 0].all()
