"""A kind of problem defined in this one file gets all that the package offers.

In the toy, every packet takes one unit of time and arrives, but each sample costs a fee that alternates
between low and high. The fee is paid as penalty, and is observed.
"""

import dataclasses
import math
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import load_scenario, solve
from aoi_gym.agents import Oracle, Threshold, evaluate, evaluate_in_env, load
from aoi_gym.cli.main import main
from aoi_gym.penalties import Linear
from aoi_gym.problems import registry
from aoi_gym.problems.columns import Columns
from aoi_gym.problems.dynamics import BaseState, Dynamics, Step
from aoi_gym.problems.kind import Defaults, Kind
from aoi_gym.problems.optimum import Optimum, Performance
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.train import train


@dataclasses.dataclass(frozen=True)
class TollScenario(BaseScenario):
    toll: float  # for every second sample
    kind, penalty = "toll", Linear(1)
    mean_round_trip = 1.0


@dataclasses.dataclass
class TollState(BaseState):
    age: Any
    ack: Any
    fee: Any  # of the next sample


class TollDynamics(Dynamics):
    steps_per_epoch = 2

    def __init__(self, scenario):
        super().__init__(scenario)
        self.columns = Columns.of("toll", {"fee": 1.0})

    def start(self, rng, count):
        one = 1.0 if count is None else np.ones(count)
        return TollState(one, one, 0 * one)

    def advance(self, state, wait, rng):
        penalty = self.integral(2 + wait) - self.integral(1.0) + state.fee
        state.fee = self.scenario.toll - state.fee
        return Step(state.age, wait, state.age, 0 * wait, state.ack, penalty, 1 + wait)

    def observe(self, state):
        return state.age, 0 * state.age, state.ack, state.fee / self.scenario.toll

    def ends_epoch(self, state):
        return state.fee == 0


@dataclasses.dataclass
class TollSolution:
    average_penalty: float
    beta: float
    sampling_rate: float
    sample_price: float = 0.0
    error_estimate: float = 0.0


class TollOptimum(Optimum):
    """Samples d apart have the average 1 + d/2 + toll/2d, which is least at d = √toll."""

    @cached_property
    def solution(self):
        spacing = math.sqrt(self.scenario.toll)
        return TollSolution(1 + spacing, 1 + spacing, 1 / spacing)

    def wait(self, observations, rng):
        return np.full(len(observations), 1 / self.solution.sampling_rate - 1)

    def advantage(self, state, wait):
        return (1 + wait - 1 / self.solution.sampling_rate) ** 2 / 2

    def threshold_performance(self, thresholds):
        spacing = max(thresholds.threshold, 1)
        return Performance(1 + spacing / 2 + self.scenario.toll / 2 / spacing, 1 / spacing, 0.0)


KIND = Kind(
    title="Toll roads",
    scenario=TollScenario,
    keys=("toll",),
    named={"bridge": {"toll": 9.0}},
    dynamics=TollDynamics,
    optimum=TollOptimum,
    defaults=Defaults(scoring_steps=10_000),
)


@pytest.fixture(autouse=True)
def registered():
    registry.register("toll", "AoIToll", f"{__name__}:KIND")
    yield
    ids = registry.ENTRIES.pop("toll")
    del gym.registry[ids.env_id], gym.registry[ids.shaped_id]


def test_it_solves_by_name_and_from_a_dict():
    assert solve("bridge").average_penalty == 4
    assert load_scenario({"toll": 9.0}) == load_scenario("bridge")
    assert load_scenario("bridge").to_dict() == {"version": 1, "toll": 9.0}


def test_the_oracle_reaches_the_optimum_in_its_environment():
    env = gym.make("AoIToll-v0")
    oracle, observation, rewards = Oracle(env), env.reset(seed=0)[0], []
    for _ in range(4):
        observation, reward, *_ = env.step(oracle.predict(observation)[0])
        rewards.append(reward)
    assert rewards == pytest.approx([4.5, -4.5] * 2, abs=1e-5)
    assert evaluate(oracle, "bridge").gap == 0


def test_both_ways_of_scoring_find_the_true_gap():
    envs = gym.make_vec("AoITollShaped-v0", 4)
    assert evaluate(Threshold(2), "bridge").gap == pytest.approx(4.25 / 4 - 1)
    assert evaluate_in_env(Threshold(2), envs, steps=400).gap == pytest.approx(4.25 / 4 - 1, rel=1e-5)


def test_ppo_learns_it_and_its_policy_is_not_taken_for_another_kinds(tmp_path, capsys):
    result = train("ppo", "bridge", out=tmp_path, steps=20_000)
    assert result["gap"] < 0.05  # zero-wait's is 50%
    policy = load(tmp_path)
    assert (policy.columns.kind, policy.columns.names[-1]) == ("toll", "fee")
    assert not evaluate(policy, "bridge").is_bound
    with pytest.raises(ValueError, match="fee"):
        evaluate(policy, gym.make("AoIMarkov-v0", hide_state=True))
    assert main(["train", "ppo", "--out", str(tmp_path), "--resume"]) == 0
    assert "zero-wait" in capsys.readouterr().out
