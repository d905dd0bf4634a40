"""The paper's rival policies, and a hand-written agent to start from, scored against the optimum.

python agents/baselines.py --scenario paper
"""

import argparse

import numpy as np

import aoi_gym
from aoi_gym.agents import OneWay, OneWayErrorFree, Oracle, TwoWayErrorFree, ZeroWait, evaluate

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--scenario", default="default", help="a name, or a TOML or JSON file")
parser.add_argument("--seed", type=int, default=0)
args = parser.parse_args()

scenario = aoi_gym.load_scenario(args.scenario)


class MyAgent:
    """Edit this. It pauses after a fast delivery, since the receiver's information is then still fresh."""

    def wait(self, observations: np.ndarray) -> np.ndarray:
        """From a batch of [age, backward_delay, ack, …] to the waits, in the scenario's time unit."""
        age, ack = observations[:, 0], observations[:, 2]
        was_fast = age < scenario.mean_round_trip
        return np.where((ack == 1) & was_fast, scenario.mean_round_trip, 0.0)


agents = {"oracle": Oracle(scenario), "zero-wait": ZeroWait(), "my agent": MyAgent()}
if isinstance(scenario, aoi_gym.Scenario):  # the paper's rivals need independent delays
    agents["1-way"] = OneWay(scenario)  # optimal if feedback were instant
    agents["2-wayEF"] = TwoWayErrorFree(scenario)  # optimal if nothing were lost
    agents["1-wayEF"] = OneWayErrorFree(scenario)  # optimal if both held
for name, agent in agents.items():
    score = evaluate(agent, scenario, args.seed)
    print(f"{name:10} gap {score.gap:8.3%} ± {score.gap_error:.3%}   sampling rate {score.sampling_rate:.4g}")
