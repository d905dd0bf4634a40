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


def per_second(steps: int, seconds: float) -> str:
    return f"{steps / seconds / 1e6:.3g}M steps/s"


def main() -> None:
    singles = {
        "One env": (ID, 1.5),
        "One shaped env, with its resets": (SHAPED, 0.7),
        "One Markov env": (MARKOV, 0),
        "One battery env": ("AoIBattery-v0", 1),
    }
    names = ["CartPole-v1", *(name for name, _ in singles.values())]
    peer, *times = best_seconds(*(stepping(gym.make(name), 20_000) for name in names))
    for (what, (_, least)), ours in zip(singles.items(), times, strict=True):
        report(
            what, per_second(20_000, ours), f"CartPole {per_second(20_000, peer)}", peer / ours, least=least
        )

    rng, total = np.random.default_rng(0), 500 * MANY

    def draws() -> None:
        for _ in range(500):
            rng.lognormal(0, 1.5, MANY), rng.lognormal(0, 1.5, MANY), rng.random(MANY)

    ours, shaped, drawing = best_seconds(
        *(stepping(gym.make_vec(name, MANY), 500) for name in (ID, SHAPED)), draws
    )
    speed = per_second(total, ours)
    report("4,096 envs", speed, f"the draws alone {per_second(total, drawing)}", drawing / ours, least=0.5)
    report("4,096 shaped envs", per_second(total, shaped), f"plain {speed}", ours / shaped, least=1 / 3)

    for name, penalty in OTHER_PENALTIES.items():
        # Lognormal delays would give an exponential penalty an infinite average.
        link = dict.fromkeys(("forward", "backward"), delays.Exponential(3)) if name == "exponential" else {}
        pair = (
            gym.make_vec(ID, MANY, penalty=p, time_price=1, **link) for p in (penalty, penalties.Linear(2))
        )
        ours, linear = best_seconds(*(stepping(envs, 200) for envs in pair), rounds=5)
        speeds = per_second(200 * MANY, ours), f"linear {per_second(200 * MANY, linear)}"
        report(f"Step time, {name} penalty", *speeds, ours / linear, most=3)

    many, few = best_seconds(
        stepping(gym.make_vec(ID, MANY), 200), stepping(gym.make_vec(ID, MANY // 16), 200)
    )
    report(
        "Step time, 16× the envs",
        f"{many * 5e3:.0f} µs for 4,096",
        f"{few * 5e3:.0f} µs for 256",
        many / few,
        most=16,
    )

    million, peaks = stepping(gym.make_vec(ID, 500), 2000), []
    tracemalloc.start()
    for _ in range(10):
        million()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1024)
    tracemalloc.stop()
    report(
        "Peak memory, 10M steps",
        f"{peaks[-1]:.0f} KiB",
        f"after 1M {peaks[0]:.0f} KiB",
        peaks[-1] / peaks[0],
        most=1.05,
    )
