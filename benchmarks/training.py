"""Where PPO's time goes, and how soon it is within 1% of the optimum."""

import statistics
import time
from functools import partial

from aoi_gym import load_scenario
from aoi_gym.agents import evaluate
from aoi_gym.problems.trial import TRIAL_STEPS
from aoi_gym.train.job import Job
from aoi_gym.train.learner import make_learner
from benchmarks.timing import best_seconds, report

SEEDS, STAGE, WATCHED_STEPS, WANTED_STEPS = range(5), 4096, 120_000, 50_000


def watch(seed: int) -> tuple[int, float, float]:
    """The steps after which the gap stays under 1%, and the seconds in the environment and in all."""
    job = Job("ppo", load_scenario("default"), seed, 400_000)
    learner = make_learner(job)
    step_wait, in_env, in_all, reached = learner.env.step_wait, 0.0, 0.0, 0

    def timed_step() -> tuple:
        nonlocal in_env
        started = time.perf_counter()
        outcome = step_wait()
        in_env += time.perf_counter() - started
        return outcome

    learner.env.step_wait = timed_step
    for done in range(0, WATCHED_STEPS, STAGE):
        if evaluate(learner.agent(), job.scenario, epochs=10_000).gap >= 0.01:
            reached = done + STAGE
        started = time.perf_counter()
        learner.advance(STAGE, done / job.learning_steps, seed=1000 * done + seed)
        in_all += time.perf_counter() - started
    return TRIAL_STEPS + reached, in_env, in_all


def meter_cost(scenario: str) -> None:
    """The same stages of training, in turns, with and without a meter."""
    job = Job("ppo", load_scenario(scenario), 0, 400_000)
    metered, plain = best_seconds(
        *(partial(make_learner(job, meter).advance, 32_768, 0.0, seed=0) for meter in (True, False))
    )
    report(f"PPO with a meter, on `{scenario}`", "s", metered, "without", plain, most=1.05)


def main() -> None:
    meter_cost("default")
    meter_cost("outages")
    steps, in_env, in_all = zip(*map(watch, SEEDS), strict=True)
    report("PPO's time in the environment", "s", sum(in_env), "all its training", sum(in_all), most=0.1)
    what = f"PPO to a 1% gap, the median of {', '.join(f'{count:,}' for count in steps)}"
    report(what, "steps", statistics.median(steps), "our limit", WANTED_STEPS, most=1)
