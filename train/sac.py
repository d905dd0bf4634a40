"""Stable-Baselines3's SAC, trained on aoi-gym and scored against the exact optimum.

python train/sac.py --scenario paper --seed 1 --tau 0.1
"""

import argparse
import sys

import torch
from stable_baselines3 import SAC

import aoi_gym
from aoi_gym.agents import evaluate
from aoi_gym.train import GapCallback, make_sb3_env

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
parser.add_argument("--scenario", default="default", help="a name, or a TOML or JSON file")
parser.add_argument("--seed", type=int, default=0, help="of the environment and the networks")
parser.add_argument("--steps", type=int, default=197_952, help="to learn from, after a trial of 2,048")
parser.add_argument("--max-gap", type=float, default=0.005, help="exit with status 1 above this fraction")
parser.add_argument("--save", help="a file for the model")
parser.add_argument("--n-envs", type=int, default=64, help="environments stepped together")
parser.add_argument("--gradient-steps", type=int, default=1, help="after each step of them all")
parser.add_argument("--batch-size", type=int, default=512, help="large, since the rewards are heavy-tailed")
parser.add_argument("--learning-rate", type=float, default=5e-3, help="at the start; it falls to zero")
parser.add_argument(
    "--buffer-size", type=int, default=60_000, help="short, since old rewards have old prices"
)
parser.add_argument("--learning-starts", type=int, default=0, help="steps with random actions first")
parser.add_argument("--gamma", type=float, default=1.0, help="any discount would bias the optimum")
parser.add_argument("--tau", type=float, default=0.3, help="how fast the target networks follow")
parser.add_argument("--ent-coef", default="auto_1.0", help="a high start keeps it from settling on zero-wait")
parser.add_argument("--target-entropy", type=float, default=-3.0, help="of the policy")
parser.add_argument("--net-arch", type=int, nargs="+", default=[64, 64], help="the hidden layers' widths")
parser.add_argument("--price-memory", type=int, default=20_000, help="steps over which the prices adapt")

scenario = aoi_gym.load_scenario(parser.parse_args().scenario)
if not isinstance(scenario, aoi_gym.Scenario):  # far noisier rewards: more steps, each used less
    parser.set_defaults(steps=997_888, max_gap=0.025, n_envs=512, gradient_steps=2, batch_size=1024)
    parser.set_defaults(buffer_size=200_000, tau=0.1, target_entropy=-2.0, price_memory=100_000)
args = parser.parse_args()

torch.set_num_threads(1)  # faster for networks this small
env = make_sb3_env(scenario, args.n_envs, memory=args.price_memory)
model = SAC(
    "MlpPolicy",
    env,
    learning_rate=lambda remaining: args.learning_rate * max(remaining, 0),
    buffer_size=args.buffer_size,
    learning_starts=args.learning_starts,
    batch_size=args.batch_size,
    tau=args.tau,
    gamma=args.gamma,
    gradient_steps=args.gradient_steps,
    ent_coef=args.ent_coef,
    target_entropy=args.target_entropy,
    policy_kwargs={"net_arch": args.net_arch},
    seed=args.seed,
    device="cpu",
)
# The gap is only shown: nothing that is learned depends on it.
model.learn(args.steps, GapCallback(eval_freq=max(args.steps // 10, 1), verbose=1), log_interval=sys.maxsize)
if args.save:
    model.save(args.save)

score = evaluate(model, env)
print(f"gap to the optimum: {score.gap:.3%} ± {score.gap_error:.3%}; sampling rate {score.sampling_rate:.4g}")
breaks_limit = scenario.max_rate is not None and score.sampling_rate > 1.02 * scenario.max_rate
if score.gap > args.max_gap or breaks_limit:
    sys.exit(f"not converged: {'it breaks the rate limit' if breaks_limit else 'the gap is too large'}")
