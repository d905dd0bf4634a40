"""`solve` beside the paper's Algorithm 1 on simulated epochs, and `evaluate` beside averaging costs."""

import math

import gymnasium as gym
import numpy as np
from scipy import special

from aoi_gym import BATTERY_SCENARIOS, MARKOV_SCENARIOS, SCENARIOS, delays, load_scenario, penalties, solve
from aoi_gym.agents import Threshold, evaluate
from benchmarks.environments import OTHER_PENALTIES
from benchmarks.timing import best_seconds, report

DEFAULT_OPTIMUM = 32.6856009  # computed independently of this package


def algorithm_1(epochs: int = 1_000_000, seed: int = 0) -> float:
    """Bisection on β for `default`, to 1e-6 of the optimum, with the linear penalty's closed forms."""
    rng = np.random.default_rng(seed)
    last_forward, backward, remaining = rng.lognormal(0, 1.5, (3, epochs))
    retried = np.repeat(np.arange(epochs), rng.geometric(0.8, epochs) - 1)
    remaining += np.bincount(retried, rng.lognormal(0, 1.5, (2, len(retried))).sum(axis=0), epochs)
    trip, mean_remaining, low, high = last_forward + backward, remaining.mean(), 0.0, 100.0
    while high - low > 1e-6 * high:
        beta = (low + high) / 2
        oldest = np.maximum(trip, beta / 2 - mean_remaining) + remaining
        excess = np.mean(oldest**2 - last_forward**2) - beta * np.mean(oldest - last_forward)
        low, high = (low, beta) if excess < 0 else (beta, high)
    return beta


def solve_afresh(fields: dict) -> float:
    return solve(load_scenario(fields)).average_penalty


def main() -> None:
    default = load_scenario("default").to_dict()
    ours, peer = best_seconds(lambda: [solve_afresh(default) for _ in range(20)], algorithm_1)
    ours /= 20
    report("`solve`", "ms", 1e3 * ours, "Algorithm 1", 1e3 * peer, most=0.01)
    error = abs(solve_afresh(default) / DEFAULT_OPTIMUM - 1)
    peer = float(np.median([abs(algorithm_1(seed=seed) / DEFAULT_OPTIMUM - 1) for seed in range(5)]))
    report(
        "`solve`, accuracy", "correct digits", -math.log10(error), "Algorithm 1", -math.log10(peer), least=1
    )

    samples = delays.Empirical(np.random.default_rng(0).lognormal(0, 1.5, 100_000).tolist())
    logged = {"forward": samples, "backward": samples, "loss": 0.2}
    typed = [
        penalties.Linear(2),
        *(OTHER_PENALTIES[name] for name in ("power", "log", "staircase", "ou", "kalman")),
    ]
    groups = {
        "named scenario": [load_scenario(name).to_dict() for name in SCENARIOS],
        "Markov scenario": [load_scenario(name).to_dict() for name in MARKOV_SCENARIOS],
        "battery scenario": [load_scenario(name).to_dict() for name in BATTERY_SCENARIOS],
        "penalty on `default`'s link": [default | {"penalty": penalty} for penalty in typed],
        "penalty on 100,000 samples": [logged | {"penalty": penalty} for penalty in typed],
    }
    soft = [lambda age, width=width: special.expit((age - 30) / width) for width in (1, 0.01)]
    groups["soft deadline on `default`'s link"] = [default | {"penalty": penalty} for penalty in soft]
    for name, group in groups.items():
        slowest = max(
            best_seconds(*(lambda fields=fields: solve_afresh(fields) for fields in group), rounds=2)
        )
        report(f"`solve`, slowest {name}", "s", slowest, "our limit", 1, most=1)
    large = load_scenario("reserve", battery=(100, 0.1)).to_dict()
    (seconds,) = best_seconds(lambda: solve_afresh(large), rounds=1)
    report("`solve`, `reserve` with a capacity of 100", "s", seconds, "our limit", 10, most=1)

    agent = Threshold(14.2, "default")
    result = evaluate(agent, "default")
    envs = gym.make_vec("AoISampling-v0", 4096, max_episode_steps=-1)
    observations, totals = envs.reset(seed=0)[0], np.zeros((2, 4096))
    for _ in range(2500):
        observations, _, _, _, info = envs.step(agent.predict(observations)[0])
        totals += info["penalty"], info["duration"]
    penalty, duration = totals
    spread = np.std(penalty - penalty.sum() / duration.sum() * duration) / duration.mean()
    plain = 1.96 * spread / math.sqrt(4096) / DEFAULT_OPTIMUM
    plain *= math.sqrt(4096 * 2500 / result.steps)  # for as many steps as `evaluate` took
    what = f"`evaluate`, interval of a {result.gap:.0%} gap"
    report(what, "± percent", 100 * result.gap_error, "averaging costs", 100 * plain, most=0.03)
