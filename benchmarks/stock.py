"""Stable-Baselines3's PPO and SAC with no argument but the seed, on the shaped environment.

python -m benchmarks.stock [LEARNER:SCENARIO ...]; all five take about an hour.
"""

import statistics
import sys

import gymnasium as gym
import torch
from stable_baselines3 import PPO, SAC

from aoi_gym.agents import evaluate
from aoi_gym.problems.trial import TRIAL_STEPS

CASES = ("ppo:default", "ppo:paper", "ppo:rate-limited", "ppo:staircase", "sac:default")
SEEDS = (1, 2, 3)
# The trial counts, and PPO learns in whole rollouts of 2,048 steps.
STEPS = {"ppo": (200_000 - TRIAL_STEPS) // 2048 * 2048, "sac": 20_000 - TRIAL_STEPS}


def main(cases: tuple[str, ...] = CASES) -> None:
    torch.set_num_threads(1)
    for learner, scenario in (case.split(":") for case in cases):
        scores = []
        for seed in SEEDS:
            env = gym.make("AoISamplingShaped-v0", scenario=scenario)
            model = {"ppo": PPO, "sac": SAC}[learner]("MlpPolicy", env, seed=seed).learn(STEPS[learner])
            scores.append(evaluate(model, env))
            print(f"{learner} on {scenario}, seed {seed}: {scores[-1]}", file=sys.stderr, flush=True)
        gaps = ", ".join(f"{100 * score.gap:.2f}" for score in scores)
        median = statistics.median(score.gap for score in scores)
        print(f"| {learner.upper()} | `{scenario}` | {gaps} | **{100 * median:.2f}** |", flush=True)


if __name__ == "__main__":
    main(tuple(sys.argv[1:]) or CASES)
