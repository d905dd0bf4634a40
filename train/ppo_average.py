"""Average-reward, semi-Markov PPO in plain PyTorch. It learns from each step's bare cost and duration.

python train/ppo_average.py --scenario rate-limited --seed 1
aoi-gym sweep --learners train/ppo_average.py:learn --steps 2000000
"""

import argparse
import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn
from torch.distributions import Normal

import aoi_gym
from aoi_gym.agents import evaluate


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--scenario", default="default", help="a name, or a TOML or JSON file")
    add("--seed", type=int, default=0, help="of the environment and the networks")
    add("--steps", type=int, default=1_997_952, help="the most to learn from, after a trial of 2,048")
    add("--max-gap", type=float, default=0.01, help="exit with status 1 above this fraction")
    add("--n-envs", type=int, default=512, help="environments stepped together")
    add("--n-steps", type=int, default=16, help="of each environment between updates")
    add("--batch-size", type=int, default=1024, help="large, since the costs are heavy-tailed")
    add("--n-epochs", type=int, default=1, help="passes over each rollout")
    add("--learning-rate", type=float, default=1.5e-3, help="at the start")
    add("--learning-rate-power", type=float, default=2.0, help="of its fall to zero")
    add("--gae-lambda", type=float, default=0.7, help="of the advantage estimate")
    add("--clip-range", type=float, default=0.2, help="of the probability ratio")
    add(
        "--max-error", type=float, default=50.0, help="a cap on the TD error, in its state's mean |advantage|"
    )
    add("--centring", type=float, default=0.1, help="the share of the mean value taken off the targets")
    add("--log-std-init", type=float, default=-1.0, help="of the noise in the wait, in time units")
    add("--log-std-final", type=float, default=-2.3, help="it falls to this in 0.7 of the run")
    add("--memory", type=int, default=12, help="rollouts over which the average cost is taken")
    add("--kp", type=float, default=2.0, help="the multiplier's proportional gain")
    add("--ki", type=float, default=0.1, help="its integral gain, for each rollout")
    return parser.parse_args(arguments)


def network(inputs: int, outputs: int) -> nn.Sequential:
    layers = [nn.Linear(inputs, 64), nn.Linear(64, 64), nn.Linear(64, outputs)]
    for layer, gain in zip(layers, (2**0.5, 2**0.5, 0.01), strict=True):
        nn.init.orthogonal_(layer.weight, gain)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU(), layers[2])


class Agent:
    """The actor gives a wait in time units. The critic gives a value and the log of the mean |advantage|."""

    def __init__(self, envs: gym.vector.VectorEnv) -> None:
        # The environment measured these two in its trial, so they do not come from the model.
        self.time_unit, self.max_wait = envs.unwrapped.scales.time, envs.unwrapped.max_wait
        bounds = envs.single_observation_space.high
        self.is_time = bounds == np.finfo(np.float32).max
        self.units = np.where(self.is_time, self.time_unit, bounds)
        self.actor, self.critic = network(len(bounds), 1), network(len(bounds), 2)

    def features(self, observations: np.ndarray) -> torch.Tensor:
        scaled = observations / self.units
        return torch.as_tensor(2 * np.where(self.is_time, np.log1p(scaled), scaled) - 1).float()

    def mean(self, features: torch.Tensor) -> torch.Tensor:
        return self.actor(features)[..., 0] + 0.5  # start above zero: below it there is no gradient

    def wait_for(self, actions: torch.Tensor) -> np.ndarray:
        return (self.time_unit * actions.double().numpy()).clip(0, self.max_wait)

    @torch.no_grad()
    def wait(self, observations: np.ndarray) -> np.ndarray:
        """The deterministic policy, which is the one that is scored."""
        return self.wait_for(self.mean(self.features(observations)))


def train(scenario, seed: int, steps: int, args: argparse.Namespace, verbose: bool = False) -> Agent:
    torch.set_num_threads(1)  # faster for networks this small
    torch.manual_seed(seed)
    # With both prices at zero the reward is minus the integral of the penalty, and no solver runs.
    bare = {"time_price": 0, "sample_price": 0, "scales": "measured"}
    envs = gym.make_vec(scenario.env_id, args.n_envs, scenario=scenario, max_episode_steps=-1, **bare)
    observations, _ = envs.reset(seed=seed)
    agent = Agent(envs)
    optimizer = torch.optim.Adam([*agent.actor.parameters(), *agent.critic.parameters()], eps=1e-5)
    mean_costs, mean_durations, integral, multiplier = [], [], 0.0, 0.0

    n_updates = steps // (args.n_envs * args.n_steps)
    for update in range(n_updates):
        progress = update / n_updates
        optimizer.param_groups[0]["lr"] = args.learning_rate * (1 - progress) ** args.learning_rate_power
        std = np.exp(np.interp(progress, [0, 0.7], [args.log_std_init, args.log_std_final]))

        # Collect a rollout. The noise is in the wait: in the env's action it would lengthen the mean wait.
        seen = torch.zeros(args.n_steps + 1, *observations.shape)
        actions, costs, durations = torch.zeros(3, args.n_steps, args.n_envs)
        with torch.no_grad():
            for step in range(args.n_steps):
                seen[step] = agent.features(observations)
                actions[step] = agent.mean(seen[step]) + std * torch.randn(args.n_envs)
                waits = agent.wait_for(actions[step])
                observations, reward, _, _, info = envs.step(envs.unwrapped.action_for(waits))
                costs[step], durations[step] = torch.as_tensor(-reward), torch.as_tensor(info["duration"])
            seen[-1] = agent.features(observations)
            values, log_spreads = agent.critic(seen).unbind(-1)
            seen, actions, spreads = seen[:-1].flatten(0, 1), actions.flatten(), log_spreads[:-1].exp()
            old_log_probs = Normal(agent.mean(seen), std).log_prob(actions)

        # λ, the multiplier, is a PI controller on the rate. ρ is the cost for each unit of time, λ included.
        mean_costs.append(costs.mean().item())
        mean_durations.append(durations.mean().item())
        cost_unit = np.mean(mean_costs) or 1.0
        if scenario.max_rate is not None:
            excess = 1 - scenario.max_rate * mean_durations[-1]
            integral = max(integral + args.ki * excess, 0)
            multiplier = cost_unit * max(integral + args.kp * excess, 0)
        rho = (np.mean(mean_costs[-args.memory :]) + multiplier) / np.mean(mean_durations[-args.memory :])

        # Estimate the advantages, with no discount and no episodes.
        errors = (rho * durations - costs - multiplier) / cost_unit + values[1:] - values[:-1]
        # One huge delay can undo a run. This cap is a bias, so it is wide, and ρ does not have it.
        errors = errors.clamp(-args.max_error * spreads, args.max_error * spreads)
        advantages, later = torch.zeros_like(errors), torch.zeros(args.n_envs)
        for step in reversed(range(args.n_steps)):
            advantages[step] = later = errors[step] + args.gae_lambda * later
        # Only differences of values matter, so without centring they would drift.
        targets = (advantages + values[:-1] - args.centring * values.mean()).flatten()
        # Noisy states count for less. A weight that depends on the state alone leaves its best wait as it is.
        # Normalising each batch or clipping the gradient would not: both shrink the rare, large costs.
        advantages, weights = advantages.flatten(), 1 / spreads.flatten()
        weights /= weights.mean()

        # Improve the actor and the critic.
        for _ in range(args.n_epochs):
            for batch in torch.randperm(len(actions)).split(args.batch_size):
                advantage, weight = advantages[batch], weights[batch]
                log_probs = Normal(agent.mean(seen[batch]), std).log_prob(actions[batch])
                ratio = (log_probs - old_log_probs[batch]).exp()
                clipped = ratio.clamp(1 - args.clip_range, 1 + args.clip_range)
                policy_loss = -weight * torch.minimum(ratio * advantage, clipped * advantage)
                value, log_spread = agent.critic(seen[batch]).unbind(-1)
                value_loss = (weight * (value - targets[batch])).square()
                # This is least at the mean |advantage|, plus a floor that bounds the weights.
                spread_loss = (advantage.abs() + 0.05) / log_spread.exp() + log_spread
                optimizer.zero_grad()
                (policy_loss + value_loss + spread_loss).mean().backward()
                optimizer.step()
        if verbose and (update + 1) % max(n_updates // 10, 1) == 0:
            print(f"{(update + 1) * len(actions):,} steps: rho {rho:.4g}, multiplier {multiplier:.4g}")
    envs.close()
    return agent


def learn(scenario, seed: int, steps: int) -> Agent:
    """What `aoi-gym sweep` calls."""
    return train(scenario, seed, steps, parse([]))


if __name__ == "__main__":
    args = parse(sys.argv[1:])
    scenario = aoi_gym.load_scenario(args.scenario)
    score = evaluate(train(scenario, args.seed, args.steps, args, verbose=True), scenario)
    rate = score.sampling_rate
    print(f"gap to the optimum: {score.gap:.3%} ± {score.gap_error:.3%}; sampling rate {rate:.4g}")
    breaks_limit = scenario.max_rate is not None and rate > 1.02 * scenario.max_rate
    if score.gap > args.max_gap or breaks_limit:
        sys.exit(f"not converged: {'it breaks the rate limit' if breaks_limit else 'the gap is too large'}")
