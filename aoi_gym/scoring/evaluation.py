"""Score an agent against the exact optimum, on many independent epochs at once."""

import warnings
from typing import cast

import numpy as np

from aoi_gym.agents.base import Agent, Problem, ProblemLike, problem_of
from aoi_gym.agents.policies import (
    HOW_TO_SCORE,
    Policy,
    Predictor,
    Waiter,
    WaitingRule,
    certain_view,
    waiting_rule,
    warn_if_unlike_training,
)
from aoi_gym.agents.views import own_view, view_of
from aoi_gym.checks import whole
from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.layers import AnyEnv, is_sb3_env
from aoi_gym.envs.links import link_of
from aoi_gym.envs.task import Task
from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.model import Dynamics, ends_epoch
from aoi_gym.scoring.in_env import evaluate_in_env
from aoi_gym.scoring.regret import Evaluation, RegretMeter, steps_per_epoch

_EPOCHS = 200_000  # gives a gap to about half a percent of itself
_MOST_STEPS, _FEWEST_EPOCHS = 2_000_000, 2000  # where epochs are long
_MARKOV_STEPS = 1_000_000  # a link that lingers in its states needs this many for a rate good to 0.5%
_PATIENCE = 50  # times the steps that the epochs should take, after which they are taken never to end


class _LeftOut(str):
    """Tells a scenario that was left out from one that was named."""


_LEFT_OUT = _LeftOut("default")


def evaluate(
    agent: Policy, scenario: ProblemLike = _LEFT_OUT, seed: int = 0, *, epochs: int | None = None
) -> Evaluation:
    """Score an agent, a model, or a function from a batch of plain observations to waits.

    A model gives actions, whose meaning depends on an environment and its wrappers. So it is scored in the
    environment given here, or else in the one that it holds. If there is neither, it is refused.

    Args:
        scenario: A scenario or an environment.
        epochs: How many independent stretches from one ACK to the next to simulate. By default 200,000,
            or fewer if they would take over two million steps; on a Markov link, about a million steps.
    """
    problem = problem_of(scenario)
    if epochs is not None:
        whole("epochs", epochs, 2)
    if scenario is _LEFT_OUT and _is_for_another(agent, problem):
        warnings.warn(
            "this agent was made for another scenario, but is scored on 'default': name one", stacklevel=2
        )
    if isinstance(agent, Predictor) and not can_simulate(agent, problem):
        steps = None if epochs is None else round(epochs * steps_per_epoch(problem.task))
        return evaluate_in_env(agent, _env_for(agent, problem), seed, steps=steps)
    if problem.env is not None and not isinstance(agent, Waiter):
        if isinstance(agent, Predictor):
            warn_if_unlike_training(agent, problem.env)
        elif callable(agent) and view_of(problem.env) != view_of(cast(AnyEnv, problem.task)):
            warnings.warn(
                "a function is taken to give waits for plain observations, and the wrappers are left out: "
                "if it gives actions, use evaluate_in_env",
                stacklevel=2,
            )
    if isinstance(agent, Agent) and agent.layout.size > problem.task.layout.size:
        raise ValueError(
            "this agent reads a Markov link's state, which is hidden or absent here: use its own scenario"
        )
    is_bound = problem.task.layout.hides_state or (isinstance(agent, Agent) and agent.layout.hides_state)
    return _simulate(waiting_rule(agent, problem), problem.task, seed, epochs, is_bound)


def can_simulate(policy: Policy, problem: Problem) -> bool:
    """Whether its waits are known to be a function of plain observations, so that no wrapper need be run."""
    if isinstance(policy, Waiter):
        return True
    if not isinstance(policy, Predictor) or _is_recurrent(policy):
        return False
    return certain_view(policy, problem) is not None


def _is_for_another(agent: Policy, problem: Problem) -> bool:
    if is_sb3_env(own := getattr(agent, "env", None)):
        return problem_of(cast(AnyEnv, own)).scenario != problem.scenario
    # A saved policy names no scenario, but its range of waits comes from one.
    view, task = own_view(agent), problem.task
    actions = agent.actions if isinstance(agent, Agent) else view and view.actions
    if actions in (None, task.actions):
        return False
    return actions != ActionMap.for_scales(task.trial.scales(task.scenario.penalty, task.scenario.max_rate))


def _is_recurrent(model: Predictor) -> bool:
    """Or may be: only Stable-Baselines3's own policies are known to keep nothing between calls."""
    return not type(getattr(model, "policy", model)).__module__.startswith("stable_baselines3.")


def _env_for(model: Predictor, problem: Problem) -> AnyEnv:
    if problem.env is not None:
        return problem.env
    own = getattr(model, "env", None)
    if own is None or not is_sb3_env(own) or problem_of(own).scenario != problem.scenario:
        raise ValueError(
            f"cannot be sure what this model observes and what its actions mean here: {HOW_TO_SCORE}"
        )
    return own


def _simulate(rule: WaitingRule, task: Task, seed: int, epochs: int | None, is_bound: bool) -> Evaluation:
    scenario, length = task.scenario, steps_per_epoch(task)
    if epochs is None:
        wanted = _MARKOV_STEPS / length if task.is_markov else min(_EPOCHS, _MOST_STEPS / length)
        epochs = max(round(wanted), _FEWEST_EPOCHS)
    meter, rng = RegretMeter(task, epochs), np.random.default_rng(whole("seed", seed, 0))
    dynamics = Dynamics[Array](link_of(scenario), scenario.penalty, epochs, task.renewal())
    dynamics.start(rng)
    running, waited, ack_age = np.arange(epochs), np.zeros(epochs), dynamics.state.age
    while len(running):
        if meter.steps > _PATIENCE * length * max(epochs, _FEWEST_EPOCHS):
            raise ValueError(
                "the link stays in one state under this agent: make it wait where no time passes"
            )
        wait = rule(task.layout.batch(dynamics.state), waited, ack_age)
        meter.add(running, dynamics.state, wait)
        with np.errstate(over="ignore", invalid="ignore"):
            dynamics.advance(rng, wait)
            going_on = ~ends_epoch(dynamics.state, task.renewal_state)
            dynamics.restore(dynamics.state.select(going_on))
        running, waited, ack_age = running[going_on], (waited + wait)[going_on], ack_age[going_on]
    return meter.result(is_bound)
