"""A user's own learner, given as `module:function`, run and scored like ours."""

import importlib
import importlib.util
import inspect
import sys
import sysconfig
import time
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym

from aoi_gym.agents.base import problem_of
from aoi_gym.agents.evaluation import can_simulate, evaluate
from aoi_gym.agents.in_env import evaluate_in_env
from aoi_gym.envs.layers import is_env, is_sb3_env
from aoi_gym.model.checks import one_of
from aoi_gym.train.job import Job
from aoi_gym.train.scoring import Curve, curve_point, final_fields, summary

_ARGUMENTS = ("env", "scenario", "seed", "steps")
# A rate must be known to well within the 2% that a sweep allows it.
_SCORING_STEPS, _MARKOV_SCORING_STEPS = 50_000, 300_000


def source_of(name: str) -> bytes | None:
    """The user's file, which goes with the job to each worker. None for a part of a package."""
    module = name.rpartition(":")[0]
    path = Path(module)
    if path.suffix != ".py":
        _search_here()
        spec = None if "." in module or not module else importlib.util.find_spec(module)
        if spec is None or spec.submodule_search_locations is not None or not spec.origin:
            return None
        path = Path(spec.origin)
        if path.suffix != ".py" or any(map(path.is_relative_to, sysconfig.get_paths().values())):
            return None
    if not path.is_file():
        raise FileNotFoundError(
            f"{path} does not exist: give a learner as module:function or file.py:function"
        )
    return path.read_bytes()


def find(name: str, source: bytes | None) -> Callable[..., Any]:
    module_name, _, function_name = name.rpartition(":")
    _search_here()
    try:
        module = importlib.import_module(module_name) if source is None else _run(module_name, source)
    except Exception as error:  # anything can go wrong in a user's file
        raise ImportError(f"cannot import the learner {name} ({type(error).__name__}: {error})") from None
    functions = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
    function = getattr(module, one_of(f"function in {module_name}", function_name, functions))
    for parameter in inspect.signature(function).parameters.values():
        is_optional = parameter.default is not parameter.empty or parameter.kind is parameter.VAR_KEYWORD
        if not is_optional and parameter.name not in _ARGUMENTS:
            raise ValueError(
                f"{name} needs {parameter.name!r}, but can be given only {', '.join(_ARGUMENTS)}"
            )
    return function


def train_and_score(job: Job) -> tuple[Curve, dict[str, Any]]:
    """The function returns a policy, or a policy and the environment to score it in."""
    function = find(job.algorithm, job.source)
    hidden = {"hide_state": job.hide_state} if job.is_markov else {}
    env = gym.make(
        "AoIMarkovShaped-v0" if job.is_markov else "AoISamplingShaped-v0", scenario=job.scenario, **hidden
    )
    env.reset(seed=job.seed)
    offered = {"env": env, "scenario": job.scenario, "seed": job.seed, "steps": job.learning_steps}
    wanted, started = inspect.signature(function).parameters, time.perf_counter()
    returned = function(**{name: value for name, value in offered.items() if name in wanted})
    seconds = time.perf_counter() - started
    policy, where = returned if isinstance(returned, tuple) else (returned, getattr(returned, "env", None))
    if not is_env(where) or not (isinstance(returned, tuple) or is_sb3_env(where)):
        if "env" not in wanted and not hasattr(policy, "wait"):
            raise ValueError(f"{job.algorithm} made its own environment, so it must return (policy, env)")
        where = env
    task = (problem := problem_of(where)).task
    if (task.scenario, task.layout.hides_state) != (job.scenario, job.hide_state):
        raise ValueError(f"{job.algorithm} learned on another scenario than it was given: use its `scenario`")
    prices = {"time_price": task.time_price, "sample_price": task.sample_price}
    if can_simulate(policy, problem):
        evaluation = evaluate(policy, where)
    else:
        evaluation = evaluate_in_env(
            policy, where, steps=_MARKOV_SCORING_STEPS if job.is_markov else _SCORING_STEPS
        )
    steps = getattr(policy, "num_timesteps", None)
    row = {"step": steps or job.learning_steps, "seconds": seconds, **prices, **curve_point(evaluation)}
    result = summary(job, steps, seconds) | prices | final_fields(job, evaluation)
    return [row], result | {"uses_model": task.uses_model}


def _search_here() -> None:
    """As `python -m` does, and an installed command does not."""
    if "" not in sys.path and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def _run(module_name: str, source: bytes) -> types.ModuleType:
    """Under a name of its own, so that a user's `train.py` or `json.py` hides nothing."""
    path = Path(module_name if module_name.endswith(".py") else f"{module_name}.py").resolve()
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = sys.modules[f"aoi_gym_learner_{path.stem}"] = types.ModuleType(f"aoi_gym_learner_{path.stem}")
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    return module
