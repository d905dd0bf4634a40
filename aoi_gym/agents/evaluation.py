"""Score an agent against the exact optimum by summing advantages, which have almost no variance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from aoi_gym.agents.base import ProblemLike, problem_of
from aoi_gym.agents.policies import waiting_rule
from aoi_gym.envs.dynamics import Dynamics
from aoi_gym.model.checks import whole
from aoi_gym.model.link import RandomLink
from aoi_gym.model.scales import scales_of
from aoi_gym.model.types import Array
from aoi_gym.solver.advantage import advantage_of
from aoi_gym.solver.optimum import Solution

_Z_95 = 1.96


@dataclass(frozen=True)
class Evaluation:
    """How far an agent is from the optimum.

    Attributes:
        gap: regret / |p_opt|, as a fraction. Infinite if p_opt is zero and the regret is not.
        gap_error: The half-width of a 95% interval for `gap`.
        regret: average_penalty + sample_price·(sampling_rate − max_rate) − p_opt; never negative.
        average_penalty: The long-run average. Breaking a rate limit can bring it below p_opt.
        sampling_rate: Samples per unit of time.
        wait_after_nack: The mean wait after a NACK. The optimum's is zero.
        sampling_age: The mean of age + wait after those ACKs at which the optimum waits, or None if it never
            does. The optimum's is its threshold.
        steps: The number of steps simulated.
    """

    gap: float
    gap_error: float
    regret: float
    average_penalty: float
    sampling_rate: float
    wait_after_nack: float
    sampling_age: float | None
    steps: int


def evaluate(
    agent: Any, scenario: ProblemLike = "default", seed: int = 0, *, epochs: int | None = None
) -> Evaluation:
    """Score an agent, a Stable-Baselines3 model or a function from a batch of observations to waits.

    Args:
        scenario: A scenario or an environment. Give the environment if it has its own `max_wait`.
        epochs: How many independent stretches from one ACK to the next to simulate. By default 200,000,
            or fewer if the loss is so high that they would take over two million steps.
    """
    problem = problem_of(scenario)
    if not problem.has_optimum:
        raise ValueError(
            "a trace or a custom link has no exact optimum: use aoi_gym.agents.replay on a trace"
        )
    scenario, rule = problem.scenario, waiting_rule(agent, problem)
    if epochs is None:
        epochs = max(min(200_000, round(2_000_000 * (1 - scenario.loss))), 2000)
    advantage, rng = advantage_of(scenario), np.random.default_rng(whole("seed", seed, 0))
    optimum = advantage.solution

    dynamics = Dynamics[Array](RandomLink(scenario), scenario.penalty, whole("epochs", epochs, 2))
    dynamics.start(rng)
    lost, waited, attempts = np.zeros((3, epochs))
    running, first_wait, first_age = np.arange(epochs), np.empty(0), dynamics.state.age
    while len(running):
        wait = rule(dynamics.observe(), waited[running])
        first_wait = first_wait if len(first_wait) else wait
        with np.errstate(over="ignore", invalid="ignore"):
            lost[running] += advantage(dynamics.state.age, wait)
            dynamics.advance(rng, wait)
        waited[running] += wait
        attempts[running] += 1
        going_on = dynamics.state.ack == 0
        running = running[going_on]
        dynamics.restore(dynamics.state.select(going_on))

    length = waited + attempts * scenario.mean_round_trip
    regret, rate = float(lost.sum() / length.sum()), float(attempts.sum() / length.sum())
    if not math.isfinite(regret):
        raise OverflowError("the agent waits so long that the penalty overflows: its gap is beyond measure")
    if not optimum.average_penalty and regret < 1e-6 * scales_of(scenario).penalty:
        regret = 0.0  # from float32 observations; it would read as an infinite gap
    error = _Z_95 * float(np.std(lost - regret * length, ddof=1) / length.mean()) / math.sqrt(epochs)
    size, steps, early = abs(optimum.average_penalty), int(attempts.sum()), first_age < optimum.threshold
    return Evaluation(
        gap=relative_to(optimum, regret),
        gap_error=(error + optimum.error_estimate) / size if size else 0.0,
        regret=regret,
        average_penalty=optimum.average_penalty
        + regret
        - optimum.sample_price * (rate - (scenario.max_rate or 0)),
        sampling_rate=rate,
        wait_after_nack=float((waited - first_wait).sum()) / max(steps - epochs, 1),
        sampling_age=float((first_age + first_wait)[early].mean()) if early.any() else None,
        steps=steps,
    )


def relative_to(optimum: Solution, regret: float) -> float:
    if optimum.average_penalty:
        return regret / abs(optimum.average_penalty)
    return math.inf if regret else 0.0
