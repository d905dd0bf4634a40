"""Score a policy by playing it through any wrappers, and watching the plain environment beneath them."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from aoi_gym.agents.base import Agent, task_of
from aoi_gym.agents.policies import (
    Actor,
    Policy,
    Predictor,
    Waiter,
    fits,
    predictor_of,
    warn_if_unlike_training,
)
from aoi_gym.agents.views import view_of
from aoi_gym.checks import whole
from aoi_gym.envs.layers import AnyEnv, call_plain_envs, is_env, layers, plain_envs
from aoi_gym.envs.recording import Decisions
from aoi_gym.envs.task import Task
from aoi_gym.scoring.regret import Evaluation, RegretMeter, require_optimum
from aoi_gym.scoring.stepping import Stepper
from aoi_gym.seeds import stream

_FEWEST_EPOCHS = 500  # where they are long
_FEWEST_STEPS_EACH = 100  # so that a policy's or a wrapper's memory gets past its start
_BATCHES = 40  # of consecutive epochs, which give the interval even if such a memory links them
_STEPS_BETWEEN_CHECKS = 8  # for the ends of the last epochs, which may have to ask other processes
_OVERTIME, _OVERTIME_EACH = 5_000_000, 200_000  # steps to wait for those ends: bounds on memory and on time


def evaluate_in_env(policy: Policy, env: AnyEnv, seed: int = 0, *, steps: int | None = None) -> Evaluation:
    """Play `policy` in `env`, and score the waits that reach the plain environment beneath its wrappers.

    Learned prices and normalisation statistics stay as they were, and `env` is left freshly reset.

    Args:
        policy: A Stable-Baselines3 model, recurrent or not; any object with `predict`; or a function from
            an observation to an action. A vector environment gives it a batch.
        env: Single, Gymnasium vector or SB3 `VecEnv`, wrapped just as in training.
        steps: How many to play in all, before each environment finishes its epoch. By default 20,000, or
            100,000 on a Markov link, and enough for 500 epochs.
    """
    if not is_env(env):
        raise ValueError(
            f"env must be an environment, got {env!r}: to score an agent on a scenario, use evaluate"
        )
    task, stepper = task_of(env), Stepper(env)
    require_optimum(task)
    if steps is None:
        steps = max(task.kind.defaults.steps_in_env, round(_FEWEST_EPOCHS * task.dynamics.steps_per_epoch))
    steps_each = max(-(-whole("steps", steps, 1) // stepper.n_envs), _FEWEST_STEPS_EACH)
    # Not the seed itself, from which the policy may draw too.
    seed = int(stream(whole("seed", seed, 0), "scoring").generate_state(1)[0] >> 1)
    act = _actor(policy, env, stepper)
    with _left_as_it_was(policy, env, stepper):
        call_plain_envs(env, "start_recording")
        try:
            _play_whole_epochs(act, env, stepper, seed, steps_each)
        finally:
            recorded = call_plain_envs(env, "stop_recording")
    return _score(task, [decisions for of_task in recorded for decisions in of_task])


def _play_whole_epochs(act: Actor, env: AnyEnv, stepper: Stepper, seed: int, steps_each: int) -> None:
    observation, state = stepper.reset(seed), None
    patience = max(min(_OVERTIME // stepper.n_envs, _OVERTIME_EACH), steps_each)
    for overtime in range(-steps_each, patience):
        is_due = overtime >= 0 and overtime % _STEPS_BETWEEN_CHECKS == 0
        if is_due and all(call_plain_envs(env, "close_recording")):
            return
        action, state = act(observation, state, stepper.episode_starts)
        observation = stepper.step(action)
    raise ValueError(
        f"an epoch went on for over {patience:,} steps, and cutting it short would bias the score: "
        "use fewer environments or raise steps, and make the policy wait where no time passes"
    )


def _score(task: Task, recorded: list[Decisions]) -> Evaluation:
    epochs = sum(int(decisions.starts_epoch.sum()) for decisions in recorded)
    if epochs < 2:
        raise ValueError("fewer than two epochs were played, which gives no interval: raise steps")
    batches, earlier = min(_BATCHES, epochs), 0
    meter = RegretMeter(task, batches)
    for states, waits, starts_epoch in recorded:
        meter.add((earlier + np.cumsum(starts_epoch) - 1) * batches // epochs, states, waits)
        earlier += int(starts_epoch.sum())
    return meter.result(task.columns.hides_state)


def require_fit(model: Predictor, stepper: Stepper) -> None:
    if not fits(model, stepper.observation_space, stepper.action_space):
        raise ValueError(
            "the model was made for other observation or action spaces than this environment's: "
            "wrap the environment just as it was in training"
        )


def _actor(policy: Policy, env: AnyEnv, stepper: Stepper) -> Actor:
    if inspect.ismethod(policy) and policy.__name__ == "predict":  # or it would explore, and forget its state
        policy = cast(Predictor, policy.__self__)
    if isinstance(policy, Waiter) and (isinstance(policy, Agent) or not isinstance(policy, Predictor)):
        return _waiter_actor(policy, env)
    if isinstance(policy, Predictor):
        require_fit(policy, stepper)
        warn_if_unlike_training(policy, env)
        return predictor_of(policy)
    if not callable(policy):
        raise ValueError(f"a policy needs predict(observation) or must be callable, got {policy!r}")

    def act(observation: Any, *_: Any) -> tuple[Any, None]:
        action = policy(observation)
        if not (isinstance(action, tuple) and len(action) == 2 and np.ndim(action[0])):
            return action, None
        if action[1] is not None:
            raise ValueError(
                "the function returns a state that it cannot be given back: give the model itself"
            )
        return action[0], None

    return act


def _waiter_actor(agent: Waiter, env: AnyEnv) -> Actor:
    """An agent that gives waits is defined on the plain observations, so it looks past our own wrapper."""
    if (view := view_of(env)) is None:
        raise ValueError(
            "this agent gives waits, so other wrappers mean nothing to it: use evaluate(agent, env)"
        )
    tasks = plain_envs(env)
    if isinstance(agent, Agent):
        agent = agent._for_task(tasks[0])

    def act(*_: Any) -> tuple[Any, Any]:
        waits = np.ravel(agent.wait(np.vstack([task.observe() for task in tasks])))
        return view.actions.action_within_reach(waits), None

    return act


@contextlib.contextmanager
def _left_as_it_was(policy: Policy, env: AnyEnv, stepper: Stepper) -> Iterator[None]:
    paused, is_training_env = [], _learns_in(policy, env)
    for layer in layers(env):
        parts = vars(layer)
        if is_training_env and parts.get("results_writer"):  # a Monitor's file is a record of training
            paused.append((layer, "results_writer", layer.results_writer))
            layer.results_writer = None
        switch = "training" if "ret_rms" in parts else "_update_running_mean"  # SB3's or Gymnasium's
        if getattr(parts.get("obs_rms"), "count", 1) < 1:
            if getattr(policy, "num_timesteps", 0):
                warnings.warn(
                    f"{type(layer).__name__} has no statistics yet: load those from training", stacklevel=4
                )
        elif parts.get(switch):
            paused.append((layer, switch, True))
            setattr(layer, switch, False)
    try:
        yield
    finally:
        observation = stepper.reset(None)
        for layer, name, value in paused:
            setattr(layer, name, value)
        if is_training_env:
            _resume_training(policy, env, observation)


def _learns_in(model: Any, env: AnyEnv) -> bool:
    own = getattr(model, "env", None)
    has_started = own is not None and getattr(model, "_last_obs", None) is not None
    return has_started and any(each is env for each in layers(model.env))


def _resume_training(model: Any, env: AnyEnv, observation: Any) -> None:
    """A Stable-Baselines3 model that goes on learning in `env` must learn of the reset."""
    own = model.env
    model._last_obs = observation if own is env else own.reset()
    model._last_episode_starts = np.ones(own.num_envs, dtype=bool)
    if (normalizer := model.get_vec_normalize_env()) is not None:
        model._last_original_obs = normalizer.get_original_obs()
