"""PPO in plain PyTorch on Gymnasium's vector environment, scored against the exact optimum.

python train/ppo_torch.py --scenario staircase --seed 1
"""

import argparse
import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import aoi_gym
from aoi_gym.agents import evaluate_in_env

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
parser.add_argument("--scenario", default="default", help="a name, or a TOML or JSON file")
parser.add_argument("--seed", type=int, default=0, help="of the environment and the networks")
parser.add_argument("--steps", type=int, default=397_312, help="to learn from, after a trial of 2,048")
parser.add_argument("--max-gap", type=float, default=0.005, help="exit with status 1 above this fraction")
parser.add_argument("--n-envs", type=int, default=256, help="environments stepped together")
parser.add_argument("--n-steps", type=int, default=8, help="of each environment between updates")
parser.add_argument("--batch-size", type=int, default=1024, help="large, since the rewards are heavy-tailed")
parser.add_argument("--n-epochs", type=int, default=6, help="passes over each rollout")
parser.add_argument("--learning-rate", type=float, default=2e-3, help="at the start")
parser.add_argument("--learning-rate-power", type=float, default=1.0, help="of its fall to zero")
parser.add_argument("--gamma", type=float, default=1.0, help="any discount would bias the optimum")
parser.add_argument("--gae-lambda", type=float, default=0.8, help="of the advantage estimate")
parser.add_argument("--clip-range", type=float, default=0.2, help="of the probability ratio")
parser.add_argument("--vf-coef", type=float, default=0.5, help="the weight of the critic's loss")
parser.add_argument("--max-grad-norm", type=float, default=0.5, help="tames the steps with huge delays")
parser.add_argument("--log-std-init", type=float, default=-1.5, help="of the action noise, at the start")
parser.add_argument("--log-std-final", type=float, default=-3.0, help="a cap on that noise falls to this")
parser.add_argument("--price-memory", type=int, default=20_000, help="steps over which the prices adapt")

scenario = aoi_gym.load_scenario(parser.parse_args().scenario)
is_noisy = not isinstance(scenario, aoi_gym.Scenario)
if is_noisy:  # far noisier rewards: more steps, each used less
    parser.set_defaults(steps=1_990_656, max_gap=0.025, n_envs=512, n_steps=16, batch_size=2048, n_epochs=2)
    parser.set_defaults(learning_rate=1.5e-3, learning_rate_power=2.0, price_memory=100_000)
args = parser.parse_args()

torch.set_num_threads(1)  # faster for networks this small
torch.manual_seed(args.seed)
# With these two arguments every step is a real one, and every episode ends at a true terminal state.
envs = gym.make_vec(
    scenario.shaped_env_id,
    args.n_envs,
    scenario=scenario,
    memory=args.price_memory,
    autoreset_mode="SameStep",
    max_episode_steps=-1,
)
observations, _ = envs.reset(seed=args.seed)


def network(output_gain: float) -> nn.Sequential:
    layers = [nn.Linear(observations.shape[1], 64), nn.Linear(64, 64), nn.Linear(64, 1)]
    for layer, gain in zip(layers, (2**0.5, 2**0.5, output_gain), strict=True):
        nn.init.orthogonal_(layer.weight, gain)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(layers[0], nn.Tanh(), layers[1], nn.Tanh(), layers[2], nn.Flatten(-2))


actor, critic, log_std = network(0.01), network(1.0), nn.Parameter(torch.tensor(args.log_std_init))
parameters = [*actor.parameters(), *critic.parameters(), log_std]
optimizer = torch.optim.Adam(parameters, eps=1e-5)


def policy(batch: torch.Tensor) -> torch.distributions.Normal:
    return torch.distributions.Normal(actor(batch), log_std.exp())


def act(batch: np.ndarray) -> np.ndarray:
    """The deterministic policy, which is the one that is scored."""
    with torch.no_grad():
        return actor(torch.as_tensor(batch)).numpy()


n_updates = max(args.steps // (args.n_envs * args.n_steps), 1)
for update in range(n_updates):
    progress = update / n_updates
    optimizer.param_groups[0]["lr"] = args.learning_rate * (1 - progress) ** args.learning_rate_power
    cap = args.log_std_init + min(progress / 0.7, 1) * (args.log_std_final - args.log_std_init)
    log_std.data.clamp_(max=cap)

    # Collect a rollout.
    seen = torch.zeros(args.n_steps + 1, *observations.shape)
    actions, rewards, going_on = torch.zeros(3, args.n_steps, args.n_envs)
    with torch.no_grad():
        for step in range(args.n_steps):
            seen[step] = torch.as_tensor(observations)
            actions[step] = policy(seen[step]).sample()
            observations, reward, terminated, _, _ = envs.step(actions[step].numpy())
            rewards[step], going_on[step] = torch.as_tensor(reward), torch.as_tensor(~terminated)
        seen[-1] = torch.as_tensor(observations)
        values, old_log_probs = critic(seen), policy(seen[:-1]).log_prob(actions).flatten()

    # Estimate the advantages.
    advantages, later = torch.zeros_like(rewards), torch.zeros(args.n_envs)
    for step in reversed(range(args.n_steps)):
        ahead = args.gamma * going_on[step] * (values[step + 1] + args.gae_lambda * later)
        advantages[step] = later = rewards[step] + ahead - values[step]
    returns = (advantages + values[:-1]).flatten()
    seen, actions, advantages = seen[:-1].flatten(0, 1), actions.flatten(), advantages.flatten()

    # Improve the actor and the critic.
    for _ in range(args.n_epochs):
        for batch in torch.randperm(len(actions)).split(args.batch_size):
            advantage = advantages[batch] - advantages[batch].mean()
            advantage /= advantage.std(correction=0) + 1e-8
            ratio = (policy(seen[batch]).log_prob(actions[batch]) - old_log_probs[batch]).exp()
            clipped = ratio.clamp(1 - args.clip_range, 1 + args.clip_range)
            policy_loss = -torch.minimum(ratio * advantage, clipped * advantage).mean()
            value_loss = (critic(seen[batch]) - returns[batch]).square().mean()
            optimizer.zero_grad()
            (policy_loss + args.vf_coef * value_loss).backward()
            nn.utils.clip_grad_norm_(parameters, args.max_grad_norm)
            optimizer.step()
    if (update + 1) % max(n_updates // 10, 1) == 0:
        time_price, done = envs.unwrapped.time_price, (update + 1) * len(actions)
        print(f"{done:,} steps: time price {time_price:.4g}, action noise {log_std.exp().item():.3f}")

score = evaluate_in_env(act, envs, steps=1_000_000 if is_noisy else 200_000)
print(f"gap to the optimum: {score.gap:.3%} ± {score.gap_error:.3%}; sampling rate {score.sampling_rate:.4g}")
breaks_limit = scenario.max_rate is not None and score.sampling_rate > 1.02 * scenario.max_rate
if score.gap > args.max_gap or breaks_limit:
    sys.exit(f"not converged: {'it breaks the rate limit' if breaks_limit else 'the gap is too large'}")
