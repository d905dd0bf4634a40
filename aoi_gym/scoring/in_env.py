"""Score a policy by playing it through any wrappers, and watching the plain environment beneath them."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from aoi_gym.agents.base import Agent, task_of
from aoi_gym.agents.memory import is_library_code, snapshot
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
from aoi_gym.envs.actions import OutOfReach
from aoi_gym.envs.layers import AnyEnv, call_plain_envs, call_remote, is_env, layers, plain_envs
from aoi_gym.envs.recording import Decisions, Recording, SawtoothRecording
from aoi_gym.envs.task import Task
from aoi_gym.problems.rare_packets import rare_packets
from aoi_gym.scoring.reach import warn_if_out_of_reach
from aoi_gym.scoring.regret import Evaluation, Tally, require_optimum, warn, warn_of_untried_tail
from aoi_gym.scoring.simulation import LONGEST_EPOCH, TOO_LONG, record_enough
from aoi_gym.scoring.stepping import Stepper
from aoi_gym.seeds import stream

_FEWEST_EPOCHS = 500  # where they are long
_FEWEST_STEPS_EACH = 100  # so that a policy's or a wrapper's memory gets past its start
_STEPS_BETWEEN_CHECKS = 8  # for the end of a recording, which may have to ask other processes
_OVERTIME = 5_000_000  # steps in all, to wait for the last epochs to end: a bound on memory
_RARE_PACKETS = 64  # of each kind, drawn on purpose
_FRESH_STATISTICS = 10  # observations of each environment


def evaluate_in_env(policy: Policy, env: AnyEnv, seed: int = 0, *, steps: int | None = None) -> Evaluation:
    """Play `policy` in `env`, and score the waits that reach the plain environment beneath its wrappers.

    Learned prices and normalisation statistics stay as they were, and `env` is left freshly reset.

    Args:
        policy: A Stable-Baselines3 model, recurrent or not; any object with `predict`; or a function from
            an observation to an action. A vector environment gives it a batch.
        env: Single, Gymnasium vector or SB3 `VecEnv`, wrapped just as in training.
        steps: How many real ones to play in all, before each environment finishes its epoch. By default
            20,000, or 100,000 on a Markov link, and enough for 500 epochs and to meet a rare state.
    """
    if not is_env(env):
        raise ValueError(
            f"env must be an environment, got {env!r}: to score an agent on a scenario, use evaluate"
        )
    task, stepper = task_of(env), Stepper(env)
    require_optimum(task)
    usual = max(task.kind.defaults.steps_in_env, round(_FEWEST_EPOCHS * task.dynamics.steps_per_epoch))
    steps_each = -(-whole("steps", usual if steps is None else steps, 1) // stepper.n_envs)
    steps_each = max(steps_each, _FEWEST_STEPS_EACH)
    whole("seed", seed, 0)
    player, tally = _Player(_actor(policy, env, stepper), env, stepper), Tally(task)
    with _left_as_it_was(policy, env, stepper) as is_frozen:
        player.start(seed, task.dynamics.warm_up_steps)
        before = _snapshot(policy, env)
        record_enough(tally, lambda: player.record(steps_each), may_go_on=steps is None)
        if not is_frozen or _snapshot(policy, env) != before:
            warn_of_untried_tail(task, tally.steps)
        elif rare_packets(task.scenario, tally.rare_share):
            tally.add_rare(player.record_rare(tally.rare_share, most_steps=steps_each + 1000))
    if not _gives_waits(policy) or hasattr(policy, "own_actions"):
        warn_if_out_of_reach(task.scenario, task.max_wait)
    return tally.result(task.columns.hides_state, is_one_run=True)


def sawtooth_in_env(policy: Policy, env: AnyEnv, seed: int, steps: int) -> list[Decisions]:
    stepper = Stepper(env)
    player = _Player(_actor(policy, env, stepper), env, stepper)
    with _left_as_it_was(policy, env, stepper):
        player.start(seed, task_of(env).dynamics.warm_up_steps)
        return player.record(max(-(-steps // stepper.n_envs), _FEWEST_STEPS_EACH), SawtoothRecording)


class _Player:
    """One unbroken run of a policy in an environment."""

    def __init__(self, act: Actor, env: AnyEnv, stepper: Stepper):
        self._act, self._env, self._stepper = act, env, stepper

    def start(self, seed: int, warm_up_steps: int) -> None:
        # Not the seed itself, from which the policy may draw too.
        own_seed = int(stream(seed, "scoring").generate_state(1)[0] >> 1)
        self._observation, self._memory = self._stepper.reset(own_seed), None
        self._play(1 + warm_up_steps)  # in the first, the policy may fill caches

    def record(self, steps_each: int, kind: type[Recording] = Recording) -> list[Decisions]:
        call_plain_envs(self._env, "start_recording", steps_each, None, kind)
        patience = max(min(_OVERTIME // self._stepper.n_envs, LONGEST_EPOCH), steps_each)
        self._play(steps_each)
        if not self._finishes(steps_each + patience):  # up to half of the steps only reset
            raise ValueError(TOO_LONG.format(patience) + " or no time passes, or use fewer environments")
        return [each for of_task in call_plain_envs(self._env, "recorded") for each in of_task]

    def record_rare(self, share: float, most_steps: int) -> list[list[Decisions]]:
        call_plain_envs(self._env, "start_recording", -(-_RARE_PACKETS // self._stepper.n_envs), share)
        with contextlib.suppress(OutOfReach):  # after a delay that the run itself never met
            self._finishes(most_steps)
        return call_plain_envs(self._env, "recorded")

    def _finishes(self, most_steps: int) -> bool:
        for _ in range(0, most_steps, _STEPS_BETWEEN_CHECKS):
            if all(call_plain_envs(self._env, "is_recorded")):
                return True
            self._play(_STEPS_BETWEEN_CHECKS)
        return False

    def _play(self, steps: int) -> None:
        for _ in range(steps):
            action, self._memory = self._act(self._observation, self._memory, self._stepper.episode_starts)
            self._observation = self._stepper.step(action)


def _snapshot(policy: Policy, env: AnyEnv) -> object:
    """Of the user's own code. A library's wrappers are paused, or forget."""
    wrappers = [vars(layer) for layer in layers(env) if not is_library_code(layer)]
    return snapshot(policy, *wrappers)


def _gives_waits(policy: Policy) -> bool:
    return isinstance(policy, Waiter) and (isinstance(policy, Agent) or not isinstance(policy, Predictor))


def require_fit(model: Predictor, stepper: Stepper) -> None:
    if not fits(model, stepper.observation_space, stepper.action_space):
        raise ValueError(
            "the model was made for other observation or action spaces than this environment's: "
            "wrap the environment just as it was in training"
        )


def _actor(policy: Policy, env: AnyEnv, stepper: Stepper) -> Actor:
    if inspect.ismethod(policy) and policy.__name__ == "predict":  # or it would explore, and forget its state
        policy = cast(Predictor, policy.__self__)
    if _gives_waits(policy):
        return _waiter_actor(cast(Waiter, policy), env)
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
def _left_as_it_was(policy: Policy, env: AnyEnv, stepper: Stepper) -> Iterator[bool]:
    """Yields False if a normaliser has no statistics at all, and so is left to gather some."""
    is_training_env, is_frozen = _learns_in(policy, env), True
    with contextlib.ExitStack() as undo:
        for layer in layers(env):
            parts = vars(layer)
            if "obs_rms" in parts:
                _check_statistics(policy, type(layer).__name__, layer.obs_rms, getattr(layer, "num_envs", 1))
                if getattr(layer.obs_rms, "count", 1) < 1:
                    is_frozen = False
                    continue
            # SB3's switch, Gymnasium's, and a Monitor's file, which is a record of training.
            switches = ["training" if "ret_rms" in parts else "_update_running_mean"]
            for name in switches + ["results_writer"] * is_training_env:
                if parts.get(name):
                    undo.callback(setattr, layer, name, parts[name])
                    setattr(layer, name, None)
        if not any(isinstance(layer, Task) for layer in layers(env)):
            undo.enter_context(_remote_statistics_paused(policy, env))
        call_plain_envs(env, "start_recording", 1)
        try:
            yield is_frozen
        finally:
            call_plain_envs(env, "stop_recording")
            observation = stepper.reset(None)
            if is_training_env:
                _resume_training(policy, env, observation)


@contextlib.contextmanager
def _remote_statistics_paused(policy: Policy, env: AnyEnv) -> Iterator[None]:
    if all(call_remote(env, "has_wrapper_attr", "obs_rms")):
        _check_statistics(
            policy, "NormalizeObservation", call_remote(env, "get_wrapper_attr", "obs_rms")[0], 1
        )
    name = "update_running_mean"
    adapts = all(call_remote(env, "has_wrapper_attr", name)) and all(
        call_remote(env, "get_wrapper_attr", name)
    )
    if adapts:
        call_remote(env, "set_wrapper_attr", name, False)
    try:
        yield
    finally:
        if adapts:
            call_remote(env, "set_wrapper_attr", name, True)


def _check_statistics(policy: Policy, name: str, statistics: Any, n_envs: int) -> None:
    """Those from training have seen as many steps of each environment as the model has."""
    model, needed = getattr(policy, "__self__", policy), float(_FRESH_STATISTICS * n_envs)
    if hasattr(model, "num_timesteps"):
        needed = min(
            max(needed, model.num_timesteps / getattr(model, "n_envs", 1) / 2), model.num_timesteps / 2
        )
    if (count := getattr(statistics, "count", needed)) < needed:
        warn(
            f"{name} has no statistics from training, only those of {count:.0f} observations, so the "
            "policy sees other inputs than it learned from: load those from training"
        )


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
