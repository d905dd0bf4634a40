"""A user's own learner, given as `module:function`, run and scored like ours."""

import contextlib
import importlib
import inspect
import shutil
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym

from aoi_gym.agents.policies import Policy, Predictor, Waiter
from aoi_gym.agents.views import own_view, view_of
from aoi_gym.checks import one_of
from aoi_gym.envs import meter_files
from aoi_gym.envs.layers import AnyEnv, is_env, is_sb3_model
from aoi_gym.train import folder, own_score, unscored, user_imports
from aoi_gym.train.job import Job
from aoi_gym.train.scoring import Curve
from aoi_gym.train.user_code import UserCode

_ARGUMENTS = ("env", "scenario", "seed", "steps")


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
    out = out.resolve()  # the learner may change the working folder
    (out / folder.TRACEBACK).unlink(missing_ok=True)
    shutil.rmtree(out / folder.METER, ignore_errors=True)
    returned = None
    with job.source.importable(), contextlib.chdir(Path.cwd()):
        try:
            with meter_files.metering(job.scenario, out / folder.METER):
                hidden = {"hide_state": True} if job.hide_state else {}
                env = gym.make(
                    job.scenario.shaped_env_id, scenario=job.scenario, max_wait=job.max_wait, **hidden
                )
                env.reset(seed=job.seed)
                offered = {
                    "env": env,
                    "scenario": job.scenario,
                    "seed": job.seed,
                    "steps": job.learning_steps,
                }
                function = _find(job.algorithm, job.source)
                call, started = _arguments_for(function, offered), time.time()
                returned = function(*call.args, **call.kwargs)
            is_given = any(value is env for value in (*call.args, *call.kwargs.values()))
            policy, where = _policy_and_env(returned, env)
            if where is env and not isinstance(returned, tuple | list):
                _require_evidence(policy, env, is_given, meter_files.read(out / folder.METER).steps)
            curve, result = own_score.score(job, policy, where, out / folder.METER, started)
            if result["doubt"]:
                result["doubt"] += _keep(returned, job.source, out)
            return curve, result
        except (Exception, SystemExit) as error:  # anything can go wrong in a user's code
            folder.write_atomically(out / folder.TRACEBACK, traceback.format_exc().encode(errors="replace"))
            raise LearnerError(_described(error, job.source) + _keep(returned, job.source, out)) from error


def _keep(returned: object, code: UserCode, out: Path) -> str:
    """Save a policy that has no sure score, and say where."""
    parts = returned if isinstance(returned, tuple | list) else [returned]
    policy = next(filter(_is_policy, parts), returned)
    kept = unscored.keep(policy, next(filter(is_env, parts), None), code, out) if policy is not None else []
    return f"; its run folder keeps {' and '.join(kept)}" if kept else ""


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


def _policy_and_env(returned: Any, env: gym.Env) -> tuple[Policy, AnyEnv]:
    """The environment is the one that came back, or that a model holds, or else the one that was given."""
    if isinstance(returned, tuple | list):
        if len(returned) == 2 and _is_policy(returned[0]) and is_env(returned[1]):
            return returned[0], returned[1]
        kinds = ", ".join(type(part).__name__ for part in returned)
        raise ValueError(f"the learner returned ({kinds}): it must return a policy, or (policy, env)")
    if not _is_policy(returned):
        what = "nothing" if returned is None else f"a {type(returned).__name__}"
        raise ValueError(f"the learner returned {what}: it must return a policy, or (policy, env)")
    model = getattr(returned, "__self__", returned)  # of a method, such as `predict`
    held = model.env if is_sb3_model(model) else None
    return returned, env if held is None else held


def _require_evidence(policy: Policy, env: gym.Env, is_given: bool, steps: int) -> None:
    """Without metered steps, nothing could show that a policy's actions are for another environment."""
    is_from_elsewhere = is_sb3_model(policy) and own_view(policy) != view_of(env)
    if not steps and not isinstance(policy, Waiter) and (is_from_elsewhere or not is_given):
        raise ValueError(
            "cannot be sure which environment the policy is for, since the learner took no step: end it "
            "with `return policy, env`, or if it gives waits, return an object with it as its `wait` method"
        )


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
