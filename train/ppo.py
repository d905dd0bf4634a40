"""Stable-Baselines3's PPO, trained on aoi-gym and scored against the exact optimum.

python train/ppo.py --scenario paper --seed 1 --learning-rate 1e-3
"""

import argparse
import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

import aoi_gym
from aoi_gym.agents import evaluate
from aoi_gym.train import GapCallback, make_sb3_env

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
parser.add_argument("--scenario", default="default", help="a name, or a TOML or JSON file")
parser.add_argument("--seed", type=int, default=0, help="of the environment and the networks")
parser.add_argument("--steps", type=int, default=397_312, help="to learn from, after a trial of 2,048")
parser.add_argument("--max-gap", type=float, default=0.005, help="exit with status 1 above this fraction")
parser.add_argument("--save", help="a file for the model")
parser.add_argument("--n-envs", type=int, default=256, help="environments stepped together")
parser.add_argument("--n-steps", type=int, default=8, help="of each environment between updates")
parser.add_argument("--batch-size", type=int, default=1024, help="large, since the rewards are heavy-tailed")
parser.add_argument("--n-epochs", type=int, default=6, help="passes over each rollout")
parser.add_argument("--learning-rate", type=float, default=2e-3, help="at the start")
parser.add_argument("--learning-rate-power", type=float, default=1.0, help="of its fall to zero")
parser.add_argument("--gamma", type=float, default=1.0, help="any discount would bias the optimum")
parser.add_argument("--gae-lambda", type=float, default=0.8, help="of the advantage estimate")
parser.add_argument("--clip-range", type=float, default=0.2, help="of the probability ratio")
parser.add_argument("--ent-coef", type=float, default=0.0, help="the weight of the entropy")
parser.add_argument("--max-grad-norm", type=float, default=0.5, help="of a gradient step")
parser.add_argument("--log-std-init", type=float, default=-1.5, help="of the action noise, at the start")
parser.add_argument("--log-std-final", type=float, help="a cap on that noise falls to this")
parser.add_argument("--net-arch", type=int, nargs="+", default=[64, 64], help="the hidden layers' widths")
parser.add_argument("--activation-fn", choices=["tanh", "relu"], default="tanh", help="of the hidden layers")
parser.add_argument("--price-memory", type=int, default=20_000, help="steps over which the prices adapt")

scenario = aoi_gym.load_scenario(parser.parse_args().scenario)
if not isinstance(scenario, aoi_gym.Scenario):  # far noisier rewards: more steps, each used less
    parser.set_defaults(steps=1_990_656, max_gap=0.025, n_envs=512, n_steps=16, batch_size=2048, n_epochs=2)
    parser.set_defaults(learning_rate=1.5e-3, learning_rate_power=2.0, log_std_final=-3.0)
    parser.set_defaults(activation_fn="relu", price_memory=100_000)
args = parser.parse_args()


class NoiseDecay(BaseCallback):
    """Where the rewards are too noisy for PPO to narrow its own exploration."""

    def _on_rollout_start(self) -> None:
        if args.log_std_final is not None:
            progress = min(self.num_timesteps / (0.7 * args.steps), 1)
            cap = args.log_std_init + progress * (args.log_std_final - args.log_std_init)
            self.model.policy.get_parameter("log_std").data.clamp_(max=cap)

    def _on_step(self) -> bool:
        return True


torch.set_num_threads(1)  # faster for networks this small
env = make_sb3_env(scenario, args.n_envs, memory=args.price_memory)
model = PPO(
    "MlpPolicy",
    env,
    learning_rate=lambda remaining: args.learning_rate * max(remaining, 0) ** args.learning_rate_power,
    n_steps=args.n_steps,
    batch_size=args.batch_size,
    n_epochs=args.n_epochs,
    gamma=args.gamma,
    gae_lambda=args.gae_lambda,
    clip_range=args.clip_range,
    ent_coef=args.ent_coef,
    max_grad_norm=args.max_grad_norm,
    policy_kwargs={
        "net_arch": args.net_arch,
        "log_std_init": args.log_std_init,
        "activation_fn": {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}[args.activation_fn],
    },
    seed=args.seed,
    device="cpu",
)
# The gap is only shown: nothing that is learned depends on it.
model.learn(args.steps, [NoiseDecay(), GapCallback(eval_freq=max(args.steps // 10, 1), verbose=1)])
if args.save:
    model.save(args.save)

score = evaluate(model, env)
print(f"gap to the optimum: {score.gap:.3%} ± {score.gap_error:.3%}; sampling rate {score.sampling_rate:.4g}")
breaks_limit = scenario.max_rate is not None and score.sampling_rate > 1.02 * scenario.max_rate
if score.gap > args.max_gap or breaks_limit:
    sys.exit(f"not converged: {'it breaks the rate limit' if breaks_limit else 'the gap is too large'}")
