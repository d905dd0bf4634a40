"""Score an agent against the exact optimum, on many independent epochs at once."""

import warnings
from typing import cast

import numpy as np

from aoi_gym.agents.base import Agent, ProblemLike, env_in, task_of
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
from aoi_gym.envs.task import Task
from aoi_gym.problems.catalogue import LEFT_OUT
from aoi_gym.problems.columns import stacked
from aoi_gym.problems.scenario import are_alike
from aoi_gym.scoring.in_env import evaluate_in_env
from aoi_gym.scoring.regret import Evaluation, RegretMeter
from aoi_gym.seeds import stream

_FEWEST_EPOCHS = 2000  # where they are long
_PATIENCE = 50  # times the steps that the epochs should take, after which they are taken never to end


def evaluate(
    agent: Policy, scenario: ProblemLike = LEFT_OUT, seed: int = 0, *, epochs: int | None = None
) -> Evaluation:
    """Score an agent, a model, or a function from a batch of plain observations to waits.

    A model gives actions, whose meaning depends on an environment and its wrappers. So it is scored in the
    environment given here, or else in the one that it holds. If there is neither, it is refused.

    Args:
        scenario: A scenario or an environment.
        epochs: How many independent stretches from one ACK to the next to simulate. By default 200,000,
            or fewer if they would take over two million steps; on a Markov link, about a million steps.
    """
    task, env = task_of(scenario), env_in(scenario)
    if epochs is not None:
        whole("epochs", epochs, 2)
    if scenario is LEFT_OUT and _is_for_another(agent, task):
        warnings.warn(
            "this agent was made for another scenario, but is scored on 'default': name one", stacklevel=2
        )
    if isinstance(agent, Predictor) and not can_simulate(agent, env):
        steps = None if epochs is None else round(epochs * task.dynamics.steps_per_epoch)
        return evaluate_in_env(agent, _own_env(agent, task) if env is None else env, seed, steps=steps)
    if env is not None and not isinstance(agent, Waiter):
        if isinstance(agent, Predictor):
            warn_if_unlike_training(agent, env)
        elif callable(agent) and view_of(env) != view_of(cast(AnyEnv, task)):
            warnings.warn(
                "a function is taken to give waits for plain observations, and the wrappers are left out: "
                "if it gives actions, use evaluate_in_env",
                stacklevel=2,
            )
    is_bound = task.columns.hides_state
    if isinstance(agent, Agent):
        is_bound, agent = is_bound or agent.columns.hides_state, agent._for_task(task)
    elif isinstance(agent, Predictor) and (view := certain_view(agent, env)):
        view.features.columns.require_within(task.columns)
        is_bound = is_bound or view.features.columns.hides_state
    return _simulate(waiting_rule(agent, env), task, seed, epochs, is_bound)


def can_simulate(policy: Policy, env: "AnyEnv | None") -> bool:
    """Whether its waits are known to be a function of plain observations, so that no wrapper need be run."""
    if isinstance(policy, Waiter):
        return True
    if not isinstance(policy, Predictor) or _is_recurrent(policy):
        return False
    return certain_view(policy, env) is not None


def _is_for_another(agent: Policy, task: Task) -> bool:
    if is_sb3_env(own := getattr(agent, "env", None)):
        return not are_alike(task_of(cast(AnyEnv, own)).scenario, task.scenario)
    # A saved policy names no scenario, but its range of waits comes from one.
    view = own_view(agent)
    actions = agent.actions if isinstance(agent, Agent) else view and view.actions
    return actions not in (None, task.actions, ActionMap.for_scales(task.dynamics.measured_scales()))


def _is_recurrent(model: Predictor) -> bool:
    """Or may be: only Stable-Baselines3's own policies are known to keep nothing between calls."""
    return not type(getattr(model, "policy", model)).__module__.startswith("stable_baselines3.")


def _own_env(model: Predictor, task: Task) -> AnyEnv:
    own = getattr(model, "env", None)
    if own is None or not is_sb3_env(own) or not are_alike(task_of(own).scenario, task.scenario):
        raise ValueError(
            f"cannot be sure what this model observes and what its actions mean here: {HOW_TO_SCORE}"
        )
    return own


def _simulate(rule: WaitingRule, task: Task, seed: int, epochs: int | None, is_bound: bool) -> Evaluation:
    dynamics, defaults = task.dynamics, task.kind.defaults
    length = dynamics.steps_per_epoch
    if epochs is None:
        epochs = max(round(min(defaults.scoring_epochs, defaults.scoring_steps / length)), _FEWEST_EPOCHS)
    meter = RegretMeter(task, epochs)
    rng = np.random.default_rng(stream(whole("seed", seed, 0), "scoring"))  # an agent may have the same seed
    state = dynamics.start_epoch(rng, epochs)
    running, waited, ack_age = np.arange(epochs), np.zeros(epochs), state.age
    while len(running):
        if meter.steps > _PATIENCE * length * max(epochs, _FEWEST_EPOCHS):
            raise ValueError(
                "the link stays in one state under this agent: make it wait where no time passes"
            )
        wait = rule(stacked(*dynamics.observe(state)), waited, ack_age)
        meter.add(running, state, wait)
        with np.errstate(over="ignore", invalid="ignore"):
            dynamics.advance(state, wait, rng)
        state = state.select(going_on := ~dynamics.ends_epoch(state))
        running, waited, ack_age = running[going_on], (waited + wait)[going_on], ack_age[going_on]
    return meter.result(is_bound)
