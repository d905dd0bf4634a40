"""A user's own learner, given as `module:function`, run and scored like ours."""

import contextlib
import importlib
import inspect
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym

from aoi_gym.agents.base import task_of
from aoi_gym.agents.policies import Policy, Predictor, Waiter
from aoi_gym.agents.thresholds import Oracle
from aoi_gym.agents.views import own_view, view_of
from aoi_gym.checks import one_of
from aoi_gym.envs.layers import AnyEnv, is_env
from aoi_gym.problems.registry import ENTRIES
from aoi_gym.problems.scenario import are_alike
from aoi_gym.scoring.evaluation import can_simulate, evaluate
from aoi_gym.scoring.in_env import evaluate_in_env
from aoi_gym.train import folder, unscored, user_imports
from aoi_gym.train.env_watch import EnvWatch
from aoi_gym.train.job import Job
from aoi_gym.train.scoring import Curve, curve_point, final_fields, summary
from aoi_gym.train.user_code import UserCode

_ARGUMENTS = ("env", "scenario", "seed", "steps")
# A rate must be known to well within the 2% that a sweep allows it.
_LONGER_SCORING = 3


class LearnerError(ValueError):
    """A user's learner failed, and its run folder holds the traceback."""


def code_of(name: str) -> UserCode:
    """Check a learner, and copy its modules. They go with the job to each worker."""
    code = user_imports.entry_of(name.rpartition(":")[0])
    with code.importable(), contextlib.chdir(Path.cwd()):
        loaded_before = set(sys.modules)
        _find(name, code)
        return user_imports.with_its_imports(code, loaded_before)


def train_and_score(job: Job, out: Path) -> tuple[Curve, dict[str, Any]]:
    """The function returns a policy, or a policy and the environment to score it in."""
    assert job.source is not None
    (out / folder.TRACEBACK).unlink(missing_ok=True)
    hidden = {"hide_state": True} if job.hide_state else {}
    env = gym.make(ENTRIES[job.kind.name].shaped_id, scenario=job.scenario, **hidden)
    env.reset(seed=job.seed)
    offered = {"env": env, "scenario": job.scenario, "seed": job.seed, "steps": job.learning_steps}
    returned, watch = None, EnvWatch()
    out = out.resolve()  # the learner may change the working folder
    with job.source.importable(), contextlib.chdir(Path.cwd()):
        try:
            function = _find(job.algorithm, job.source)
            call, started = _arguments_for(function, offered), time.perf_counter()
            with watch.watching():
                returned = function(*call.args, **call.kwargs)
            seconds = time.perf_counter() - started
            is_given = any(value is env for value in (*call.args, *call.kwargs.values()))
            return _score(job, *_policy_and_env(returned, env, is_given, watch), seconds)
        except (Exception, SystemExit) as error:  # anything can go wrong in a user's code
            folder.write_atomically(out / folder.TRACEBACK, traceback.format_exc().encode(errors="replace"))
            parts = returned if isinstance(returned, tuple | list) else [returned]
            policy = next(filter(_is_policy, parts), returned)
            kept = unscored.keep(policy, watch.last_wrapper, job.source, out) if policy is not None else []
            ending = f"; its run folder keeps {' and '.join(kept)}" if kept else ""
            raise LearnerError(_described(error, job.source) + ending) from error


def _find(name: str, code: UserCode) -> Callable[..., Any]:
    module_name, _, function_name = name.rpartition(":")
    try:
        module = importlib.import_module(code.entry)
    except (Exception, SystemExit) as error:
        raise ImportError(f"cannot import the learner {name}: {_described(error, code)}") from error
    functions = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
    function = getattr(module, one_of(f"function in {module_name}", function_name, functions))
    try:
        _arguments_for(function, dict.fromkeys(_ARGUMENTS))
    except TypeError as error:
        needed = str(error).rpartition(": ")[2]
        raise ValueError(f"{name} needs {needed}, but can be given only {', '.join(_ARGUMENTS)}") from None
    return function


def _arguments_for(function: Callable[..., Any], offered: Mapping[str, object]) -> inspect.BoundArguments:
    """Those that it names, or all if it takes `**kwargs`."""
    signature = inspect.signature(function)
    kinds = {name: parameter.kind for name, parameter in signature.parameters.items()}
    takes_all = inspect.Parameter.VAR_KEYWORD in kinds.values()
    by_name = {name: value for name, value in offered.items() if takes_all or name in kinds}
    unnamed = [name for name in kinds if kinds[name] is inspect.Parameter.POSITIONAL_ONLY and name in by_name]
    return signature.bind(*[by_name.pop(name) for name in unnamed], **by_name)


def _is_policy(candidate: object) -> bool:
    return not is_env(candidate) and (isinstance(candidate, Waiter | Predictor) or callable(candidate))


def _policy_and_env(returned: Any, env: gym.Env, is_given: bool, watch: EnvWatch) -> tuple[Policy, AnyEnv]:
    """Refuses to choose the environment for a policy that may be meant for another."""
    if isinstance(returned, tuple | list):
        if len(returned) == 2 and _is_policy(returned[0]) and is_env(returned[1]):
            return returned[0], returned[1]
        kinds = ", ".join(type(part).__name__ for part in returned)
        raise ValueError(f"the learner returned ({kinds}): it must return a policy, or (policy, env)")
    if not _is_policy(returned):
        what = "nothing" if returned is None else f"a {type(returned).__name__}"
        raise ValueError(f"the learner returned {what}: it must return a policy, or (policy, env)")
    if isinstance(returned, Waiter):  # it reads plain observations and gives waits, whatever the wrappers
        return returned, env
    model = getattr(returned, "__self__", returned)  # of a method, such as `predict`
    held = model.env if unscored.is_sb3_model(model) else None
    where = env if held is None else held
    doubt = watch.doubt_about(where)
    if held is None and not is_given:
        doubt = doubt or "did not take `env`"
    is_from_elsewhere = held is None and _steps_of(model) is not None and not watch.has_stepped
    if is_from_elsewhere and own_view(model) != view_of(env):
        doubt = doubt or "returned a model trained elsewhere"
    if doubt:
        raise ValueError(
            f"cannot be sure which environment the policy is for, since the learner {doubt}: "
            "end it with `return policy, env`, with env wrapped just as the policy needs"
        )
    return returned, where


def _score(job: Job, policy: Policy, env: AnyEnv, seconds: float) -> tuple[Curve, dict[str, Any]]:
    task = task_of(env)
    if not are_alike(task.scenario, job.scenario) or task.columns.hides_state != job.hide_state:
        raise ValueError(f"{job.algorithm} learned on another scenario than it was given: use its `scenario`")
    prices = {"time_price": task.time_price, "sample_price": task.sample_price}
    if can_simulate(policy, env):
        evaluation = evaluate(policy, env)
    else:
        evaluation = evaluate_in_env(policy, env, steps=_LONGER_SCORING * job.kind.defaults.steps_in_env)
    steps = _steps_of(policy)
    row = {"step": steps or job.learning_steps, "seconds": seconds, **prices, **curve_point(evaluation)}
    result = summary(job, steps, seconds) | prices | final_fields(job, evaluation)
    return [row], result | {"uses_model": task.uses_model or isinstance(policy, Oracle)}


def _steps_of(policy: object) -> int | None:
    return int(getattr(policy, "num_timesteps", None) or 0) or None


def _described(error: BaseException, code: UserCode) -> str:
    """With the last line of the user's that it passed through."""
    places = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if Path(frame.f_code.co_filename).is_absolute()
        and code.owns(frame.f_globals.get("__name__", ""), frame.f_code.co_filename)
    ]
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg} ({error.filename}, line {error.lineno})"
    if not places and isinstance(error, ValueError | ImportError):  # ours, and worded for users
        return str(error)
    return f"{type(error).__name__}: {error}" + (f" ({places[-1]})" if places else "")
