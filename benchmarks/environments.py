"""Steps per second, scaling with the number of environments, and memory."""

import math
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from aoi_gym import delays, penalties
from benchmarks.timing import best_seconds, report

ID, SHAPED, MARKOV, MANY = "AoISampling-v0", "AoISamplingShaped-v0", "AoIMarkov-v0", 4096
SPEED = "steps/s"
OTHER_PENALTIES = {
    "power": penalties.Power(0.5),
    "exponential": penalties.Exponential(0.01),
    "log": penalties.Log(),
    "staircase": penalties.Staircase([6, 12, 25], [0, 1, 3, 10]),
    "ou": penalties.OrnsteinUhlenbeck(0.05, 1, 1, 50),
    "kalman": penalties.Kalman([[0.1, -0.3], [0.2, 0.05]], [[1, 0], [0.5, 0.8]], [[1, 0.2]], [[25]]),
    "information": penalties.Information(0.9),
    "callable with a jump": lambda age: math.sqrt(age) + (age > 9),
}


def stepping(env: Any, steps: int) -> Callable[[], None]:
    """Random actions, drawn beforehand. A single environment is reset when its episode ends."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(50)] * (steps // 50)
    is_single = isinstance(env, gym.Env)

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if is_single and (terminated or truncated):
                env.reset()

    return run


def main() -> None:
    singles = {
        "One env": (ID, 1.5),
        "One shaped env, with its resets": (SHAPED, 0.7),
        "One Markov env": (MARKOV, 1),
        "One battery env": ("AoIBattery-v0", 1),
    }
    names = ["CartPole-v1", *(name for name, _ in singles.values())]
    peer, *times = best_seconds(*(stepping(gym.make(name), 20_000) for name in names))
    for (what, (_, least)), ours in zip(singles.items(), times, strict=True):
        report(what, SPEED, 20_000 / ours, "CartPole", 20_000 / peer, least=least)

    rng = np.random.default_rng(0)

    def draws() -> None:
        for _ in range(500):
            rng.lognormal(0, 1.5, MANY), rng.lognormal(0, 1.5, MANY), rng.random(MANY)

    times = best_seconds(*(stepping(gym.make_vec(name, MANY), 500) for name in (ID, SHAPED)), draws)
    plain, shaped, drawing = (500 * MANY / seconds for seconds in times)
    report("4,096 envs", SPEED, plain, "the draws alone", drawing, least=0.5)
    report("4,096 shaped envs", SPEED, shaped, "plain ones", plain, least=1 / 3)

    for name, penalty in OTHER_PENALTIES.items():
        # Lognormal delays would give an exponential penalty an infinite average.
        link = dict.fromkeys(("forward", "backward"), delays.Exponential(3)) if name == "exponential" else {}
        pair = (
            gym.make_vec(ID, MANY, penalty=p, time_price=1, **link) for p in (penalty, penalties.Linear(2))
        )
        times = best_seconds(*(stepping(envs, 200) for envs in pair), rounds=5)
        ours, linear = (200 * MANY / seconds for seconds in times)
        report(f"4,096 envs, penalty: {name}", SPEED, ours, "linear", linear, least=1 / 3)

    many, few = best_seconds(*(stepping(gym.make_vec(ID, count), 200) for count in (MANY, 256)))
    report("4,096 envs", SPEED, 200 * MANY / many, "256 envs", 200 * 256 / few, least=1)

    million, peaks = stepping(gym.make_vec(ID, 500), 2000), []
    tracemalloc.start()
    for _ in range(10):
        million()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1024)
    tracemalloc.stop()
    report("Peak memory in 10M steps", "KiB", peaks[-1], "in 1M", peaks[0], most=1.05)
