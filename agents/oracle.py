"""The optimal policy, built by hand from `solve`, played in the environment and scored.

python agents/oracle.py --scenario rate-limited
"""

import argparse

import gymnasium as gym
import numpy as np

import aoi_gym
from aoi_gym.agents import Oracle, evaluate

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--scenario", default="default", help="a name, or a TOML or JSON file")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--steps", type=int, default=100_000, help="to play in the environment")
args = parser.parse_args()

scenario = aoi_gym.load_scenario(args.scenario)
solution = aoi_gym.solve(scenario)
# `env.reset(seed=seed)` draws from `default_rng(seed)`, so spawn an independent stream for the coin.
(rng,) = np.random.default_rng(args.seed).spawn(1)


def threshold_rule(observations: np.ndarray) -> np.ndarray:
    """After an ACK, wait until the age reaches the threshold. After a NACK, send again at once."""
    age, _backward_delay, ack = observations.T
    # Under a rate limit the optimum may mix two thresholds. Otherwise they are equal.
    takes_shorter = rng.random(len(age)) < solution.mix_probability
    threshold = np.where(takes_shorter, solution.threshold, solution.threshold_max)
    return ack * np.maximum(threshold - age, 0)


if isinstance(scenario, aoi_gym.Scenario):
    optimal_wait = threshold_rule
    print(f"threshold: {solution.threshold:.6g}")
else:  # on other kinds of problem one threshold is not enough
    optimal_wait = Oracle(scenario, args.seed).wait

env = gym.make(scenario.env_id, scenario=scenario, max_episode_steps=-1)
action_for = env.get_wrapper_attr("action_for")
observation, info = env.reset(seed=args.seed)
penalty = duration = 0.0
for _ in range(args.steps):
    (wait,) = optimal_wait(observation[None])
    observation, reward, terminated, truncated, info = env.step(action_for(wait))
    penalty += info["penalty"]
    duration += info["duration"]

# A plain average is noisy, and usually too low under a heavy tail. `evaluate` sums advantages instead.
score = evaluate(optimal_wait, scenario, args.seed)
print(f"exact average penalty: {solution.average_penalty:.6g}")
print(f"average over {args.steps:,} steps: {penalty / duration:.6g}")
print(f"gap to the optimum: {score.gap:.3%}")
