"""Score a policy by playing it through any wrappers, and watching the plain environment beneath them."""

import contextlib
import inspect
import warnings
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from aoi_gym.agents.base import Agent
from aoi_gym.agents.policies import Policy, Predictor, Waiter, fits, predictor_of, warn_if_unlike_training
from aoi_gym.agents.regret import Evaluation, RegretMeter
from aoi_gym.agents.stepping import Stepper
from aoi_gym.agents.views import view_of
from aoi_gym.envs.dynamics import ends_epoch
from aoi_gym.envs.layers import AnyEnv, call_plain_envs, is_env, layers, plain_envs
from aoi_gym.envs.recording import Decisions
from aoi_gym.envs.task import Task
from aoi_gym.model.checks import whole
from aoi_gym.model.types import Indices

_STEPS = 20_000  # gives a gap to about 2% of itself, in seconds even on one environment
_MARKOV_STEPS = 100_000  # a link that lingers in its states needs more
_FEWEST_STEPS_EACH = 100  # so that many environments each get past their start
_MARGIN = 0.8  # after this share of its steps, an environment counts only until its epoch ends
_BATCHES = 40  # of consecutive steps; long enough to be nearly independent, which gives the interval


def evaluate_in_env(policy: Policy, env: AnyEnv, seed: int = 0, *, steps: int | None = None) -> Evaluation:
    """Play `policy` in `env`, and score the waits that reach the plain environment beneath its wrappers.

    Learned prices and normalisation statistics stay as they were, and `env` is left freshly reset.

    Args:
        policy: A Stable-Baselines3 model, recurrent or not; any object with `predict`; or a function from
            an observation to an action. A vector environment gives it a batch.
        env: Single, Gymnasium vector or SB3 `VecEnv`, wrapped just as in training.
        steps: How many to play in all. By default 20,000, or 100,000 on a Markov link.
    """
    if not is_env(env):
        raise ValueError(
            f"env must be an environment, got {env!r}: to score an agent on a scenario, use evaluate"
        )
    task, *others = plain_envs(env)
    if any((other.scenario, other.layout) != (task.scenario, task.layout) for other in others):
        raise ValueError("the environments hold different scenarios, and so no one optimum: score each apart")
    meter, stepper = RegretMeter(task, _BATCHES), Stepper(env)
    steps = (_MARKOV_STEPS if task.is_markov else _STEPS) if steps is None else whole("steps", steps, 1)
    act = _actor(policy, env, stepper)
    with _left_as_it_was(policy, env, stepper):
        call_plain_envs(env, "start_recording")
        try:
            observation, state = stepper.reset(whole("seed", seed, 0)), None
            for _ in range(max(-(-steps // stepper.n_envs), _FEWEST_STEPS_EACH)):
                action, state = act(observation, state, stepper.episode_starts)
                observation = stepper.step(action)
        finally:
            recorded = [
                each for task_record in call_plain_envs(env, "stop_recording") for each in task_record
            ]
    kept = [_whole_epochs(decisions, task) for decisions in recorded]
    total = sum(map(len, kept))
    if total < _BATCHES:
        raise ValueError(f"only {total} steps reached the plain environment: raise steps")
    for decisions, indices in zip(recorded, kept, strict=True):
        batches = (meter.steps + np.arange(len(indices))) * _BATCHES // total
        meter.add(batches, decisions.states.select(indices), decisions.waits[indices])
    return meter.result(task.layout.hides_state)


def _actor(policy: Policy, env: AnyEnv, stepper: Stepper) -> Callable[[Any, Any, Any], tuple[Any, Any]]:
    if inspect.ismethod(policy) and policy.__name__ == "predict":  # or it would explore, and forget its state
        policy = cast(Predictor, policy.__self__)
    if isinstance(policy, Waiter) and (isinstance(policy, Agent) or not isinstance(policy, Predictor)):
        return _waiter_actor(policy, env)
    if isinstance(policy, Predictor):
        if not fits(policy, stepper.observation_space, stepper.action_space):
            raise ValueError(
                "the model was made for other observation or action spaces than this environment's: "
                "wrap the environment just as it was in training"
            )
        warn_if_unlike_training(policy, env)
        return predictor_of(policy)
    if not callable(policy):
        raise ValueError(f"a policy needs predict(observation) or must be callable, got {policy!r}")
    return lambda observation, state, starts: (policy(observation), None)


def _waiter_actor(agent: Waiter, env: AnyEnv) -> Callable[[Any, Any, Any], tuple[Any, Any]]:
    """An agent that gives waits is defined on the plain observations, so it looks past our own wrapper."""
    if (view := view_of(env)) is None:
        raise ValueError(
            "this agent gives waits, so other wrappers mean nothing to it: use evaluate(agent, env)"
        )
    tasks = plain_envs(env)

    def act(*_: Any) -> tuple[Any, Any]:
        waits = np.ravel(agent.wait(np.vstack([task.observe() for task in tasks])))
        return view.actions.action_within_reach(waits), None

    return act


def _whole_epochs(decisions: Decisions, task: Task) -> Indices:
    """A run that is cut anywhere else over-counts the steps with which epochs begin."""
    count = len(decisions.waits)
    starts = np.flatnonzero(ends_epoch(decisions.states, task.renewal_state))
    early, late = starts[starts < _MARGIN * count], starts[starts >= _MARGIN * count]
    return np.arange(early[0] if len(early) else 0, late[0] if len(late) else count)


@contextlib.contextmanager
def _left_as_it_was(policy: Policy, env: AnyEnv, stepper: Stepper) -> Iterator[None]:
    frozen = []
    for layer in layers(env):
        parts = vars(layer)
        switch = "training" if "ret_rms" in parts else "_update_running_mean"  # SB3's or Gymnasium's
        if getattr(parts.get("obs_rms"), "count", 1) < 1:
            if getattr(policy, "num_timesteps", 0):
                warnings.warn(
                    f"{type(layer).__name__} has no statistics yet: load those from training", stacklevel=4
                )
        elif parts.get(switch):
            frozen.append((layer, switch))
            setattr(layer, switch, False)
    try:
        yield
    finally:
        observation = stepper.reset(None)
        for layer, switch in frozen:
            setattr(layer, switch, True)
        _resume_training(policy, env, observation)


def _resume_training(model: Any, env: AnyEnv, observation: Any) -> None:
    """A Stable-Baselines3 model that goes on learning in `env` must learn of the reset."""
    own = getattr(model, "env", None)
    if (
        getattr(model, "_last_obs", None) is None
        or own is None
        or not any(each is env for each in layers(own))
    ):
        return
    model._last_obs = observation if own is env else own.reset()
    model._last_episode_starts = np.ones(own.num_envs, dtype=bool)
    if (normalizer := model.get_vec_normalize_env()) is not None:
        model._last_original_obs = normalizer.get_original_obs()
