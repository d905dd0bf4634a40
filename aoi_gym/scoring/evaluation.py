"""Score an agent against the exact optimum, on many independent epochs at once."""

import warnings
from typing import cast

import numpy as np

from aoi_gym.agents.base import Agent, ProblemLike, env_in, task_of
from aoi_gym.agents.memory import is_library_code, snapshot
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
from aoi_gym.scoring.reach import warn_if_out_of_reach
from aoi_gym.scoring.regret import Evaluation, Tally, require_optimum, warn_of_untried_tail
from aoi_gym.scoring.simulation import Senders, play_epochs, record_enough
from aoi_gym.seeds import stream

# The steps between looks at an agent. In the first it may fill caches, and a memory may repeat.
_WATCHED = (20, 1, 1, 2, 3, 5, 8, 21, 55, 144)
_ONE_RUN_STEPS, _FEWEST_EPOCHS = 100_000, 500  # for one that has: a few seconds


def evaluate(
    agent: Policy, scenario: ProblemLike = LEFT_OUT, seed: int = 0, *, epochs: int | None = None
) -> Evaluation:
    """Score an agent, a model, or a function from a batch of plain observations to waits.

    A model gives actions, whose meaning depends on an environment and its wrappers. So it is scored in the
    environment given here, or else in the one that it holds. If there is neither, it is refused.

    An agent that calling changes, and so has a memory, is given one sender's observations in their order.

    Args:
        scenario: A scenario or an environment.
        epochs: How many independent stretches from one ACK to the next to simulate. By default 200,000,
            or fewer if they would take over two million steps; on a Markov link, about a million steps, or
            more to meet a rare state.
    """
    task, env = task_of(scenario), env_in(scenario)
    if epochs is not None:
        whole("epochs", epochs, 2)
    warn_if_misread(agent, scenario, task)
    if isinstance(agent, Predictor) and not can_simulate(agent, env):
        steps = None if epochs is None else round(epochs * task.dynamics.steps_per_epoch)
        return evaluate_in_env(agent, own_env(agent, task) if env is None else env, seed, steps=steps)
    is_bound, actions = task.columns.hides_state, None
    if isinstance(agent, Agent):
        is_bound, agent = is_bound or agent.columns.hides_state, agent._for_task(task)
        actions = getattr(agent, "own_actions", None)
    elif (
        isinstance(agent, Predictor) and not isinstance(agent, Waiter) and (view := certain_view(agent, env))
    ):
        view.features.columns.require_within(task.columns)
        is_bound, actions = is_bound or view.features.columns.hides_state, view.actions
    require_optimum(task)
    tally, is_one_run = _simulate(agent, env, task, whole("seed", seed, 0), epochs)
    if actions is not None:
        warn_if_out_of_reach(task.scenario, actions.max_wait)
    return tally.result(is_bound, is_one_run)


def warn_if_misread(agent: Policy, scenario: ProblemLike, task: Task) -> None:
    """Where the figures will be true, but hardly of what was meant."""
    if scenario is LEFT_OUT and _is_for_another(agent, task):
        warnings.warn(
            "this agent was made for another scenario, but is scored on 'default': name one", stacklevel=3
        )
    if (env := env_in(scenario)) is None or isinstance(agent, Waiter):
        return
    if isinstance(agent, Predictor):
        if can_simulate(agent, env):  # or playing it in `env` will warn
            warn_if_unlike_training(agent, env)
    elif callable(agent) and view_of(env) != view_of(cast(AnyEnv, task)):
        warnings.warn(
            "a function is taken to give waits for plain observations, and the wrappers are left out: "
            "if it gives actions, use evaluate_in_env",
            stacklevel=3,
        )


def has_no_memory(agent: Policy) -> bool:
    """Whether that is known, of an agent that `can_simulate` or a function."""
    is_ours = isinstance(agent, Agent) and is_library_code(agent)
    return is_ours or (isinstance(agent, Predictor) and not isinstance(agent, Waiter))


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


def own_env(model: Predictor, task: Task) -> AnyEnv:
    own = getattr(model, "env", None)
    if own is None or not is_sb3_env(own) or not are_alike(task_of(own).scenario, task.scenario):
        raise ValueError(
            f"cannot be sure what this model observes and what its actions mean here: {HOW_TO_SCORE}"
        )
    return own


def _simulate(
    agent: Policy, env: "AnyEnv | None", task: Task, seed: int, epochs: int | None
) -> tuple[Tally, bool]:
    """Also returns whether it was one unbroken run."""
    rule = waiting_rule(agent, env)
    rng = np.random.default_rng(stream(seed, "scoring"))  # an agent may have the same seed
    if has_no_memory(agent):
        return play_epochs(rule, task, rng, epochs), False
    n_envs = getattr(env, "num_envs", None)  # an agent may keep a memory for each
    senders = Senders(rule, task, np.random.default_rng(stream(seed, "one run")), n_envs)
    snapshots = []
    for steps in _WATCHED:
        senders.play(None, steps)
        snapshots.append(before := snapshot(agent))
    if len(set(snapshots)) == 1 and _rows_are_apart(rule, task):
        tally = play_epochs(rule, task, rng, epochs)
        if snapshot(agent) == before:  # or only a rare step changes it
            return tally, False
    tally, length = Tally(task), task.dynamics.steps_per_epoch
    steps = round(epochs * length) if epochs else max(_ONE_RUN_STEPS, round(_FEWEST_EPOCHS * length))
    record_enough(tally, lambda: senders.record(steps), may_go_on=epochs is None)
    warn_of_untried_tail(task, tally.steps)
    return tally, True


def _rows_are_apart(rule: WaitingRule, task: Task) -> bool:
    """Whether a row's wait does not depend on the rest of its batch. A rule that draws at random passes."""
    dynamics = task.dynamics
    seen = stacked(*dynamics.observe(dynamics.start(np.random.default_rng(0), 16)))
    nothing = np.zeros(len(seen))
    together, again = rule(seen, nothing), rule(seen, nothing)
    alone = np.concatenate([rule(row[None], nothing[:1]) for row in seen])
    return bool((together != again).any() or np.allclose(together, alone, 1e-3, 1e-4 * task.scales.time))
