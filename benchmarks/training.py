"""Where PPO's time goes, and how soon it is within 1%, beside stock settings."""

import time

import gymnasium as gym
from stable_baselines3 import PPO

from aoi_gym import load_scenario
from aoi_gym.agents import evaluate
from aoi_gym.train.job import DEFAULT_STEPS, Job
from aoi_gym.train.learner import make_learner
from benchmarks.timing import report

STOCK_STEPS, STAGE = 100_000, 8192


def describe(curve: list[tuple[int, float, float]]) -> str:
    """The first point after which the gap stays under 1%."""
    for index, (steps, seconds, _) in enumerate(curve):
        if all(gap < 0.01 for *_, gap in curve[index:]):
            return f"{steps:,} steps, {seconds:.1f} s"
    return f"not reached: {curve[-1][2]:.1%} after {curve[-1][0]:,} steps, {curve[-1][1]:.0f} s"


def main() -> None:
    steps = DEFAULT_STEPS["ppo"]
    learner = make_learner(Job("ppo", load_scenario("default"), 0, steps))
    adapter = learner.model.env
    step_wait, in_env, seconds, ours = adapter.step_wait, 0.0, 0.0, []

    def timed_step() -> tuple:
        nonlocal in_env
        started = time.perf_counter()
        outcome = step_wait()
        in_env += time.perf_counter() - started
        return outcome

    adapter.step_wait = timed_step
    for done in range(0, steps - STAGE, STAGE):
        started = time.perf_counter()
        learner.advance(STAGE, done / steps, seed=done)
        seconds += time.perf_counter() - started
        ours.append((done + STAGE, seconds, evaluate(learner.agent(), epochs=10_000).gap))
    report(
        "PPO: env, wrapper and adapter",
        f"{in_env:.2f} s",
        f"all training {seconds:.1f} s",
        in_env / seconds,
        most=0.1,
    )

    model, seconds, stock = PPO("MlpPolicy", gym.make("AoISampling-v0"), seed=0, device="cpu"), 0.0, []
    while model.num_timesteps < STOCK_STEPS:
        started = time.perf_counter()
        model.learn(STAGE, reset_num_timesteps=False)
        seconds += time.perf_counter() - started
        stock.append((model.num_timesteps, seconds, evaluate(model, epochs=10_000).gap))
    print(f"| PPO to a 1% gap | {describe(ours)} | stock SB3 with the true prices: {describe(stock)} | | | |")
