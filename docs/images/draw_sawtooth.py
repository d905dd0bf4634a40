"""Draws `sawtooth.png`: the age under zero-wait and under the oracle, on the same delays."""

from pathlib import Path

import gymnasium as gym
import numpy as np

from aoi_gym import Scenario, delays, solve
from aoi_gym.agents import Oracle, ZeroWait
from aoi_gym.plots import style

# Nine samples in ten arrive at once and the tenth is slow, which makes the effect easy to see.
SCENARIO = Scenario(delays.Discrete([0.2, 12], [0.9, 0.1]), 0.2, 0.0, "linear")
DURATION, SEED = 100, 6


def sawtooth(agent: Oracle | ZeroWait) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """The corners of the age's curve, and the waits. With one seed, the n-th sample has the same delays."""
    env = gym.make("AoISampling-v0", scenario=SCENARIO)
    observation, time, corners, waits = env.reset(seed=SEED)[0], 0.0, [], []
    while time < DURATION:
        age = observation[0]
        observation, *_, info = env.step(agent.predict(observation)[0])
        flight = info["duration"] - observation[1]
        corners += [(time, age), (time + flight, age + flight), (time + flight, flight - info["wait"])]
        waits.append((time, info["wait"]))
        time += info["duration"]
    return np.array(corners), waits


best, figure = solve(SCENARIO), style.new_figure(9, 3.8, rows=2)
panels = [
    (
        "Zero-wait: send as soon as the last sample is acknowledged",
        ZeroWait(),
        best.zero_wait_penalty,
        style.RED,
    ),
    (
        f"The optimum: first wait until the age is {best.threshold:.1f}",
        Oracle(SCENARIO),
        best.average_penalty,
        style.BLUE,
    ),
]
for axes, (title, agent, average, colour) in zip(figure.axes, panels, strict=True):
    corners, waits = sawtooth(agent)
    axes.fill_between(*corners.T, color=colour, alpha=0.15, linewidth=0)
    axes.plot(*corners.T, color=colour, linewidth=1.2)
    axes.broken_barh(
        waits, (-1.6, 1.2), color=style.ORANGE, linewidth=0, label="waiting" * any(dict(waits).values())
    )
    axes.axhline(average, label=f"long-run average age {average:.1f}", **style.OPTIMUM)
    axes.set_title(title, loc="left", fontsize=11)
    axes.set(xlim=(0, DURATION), ylim=(-2, 33), ylabel="age")
    axes.legend(loc="upper right", ncols=2, frameon=False)
figure.axes[-1].set_xlabel("time")
figure.savefig(Path(__file__).with_name("sawtooth.png"))
