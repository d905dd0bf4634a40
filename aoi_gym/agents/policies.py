"""Any agent or model as a function from observations to waits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aoi_gym.agents.base import Problem, problem_of
from aoi_gym.envs.task import Task
from aoi_gym.model.types import Array
from aoi_gym.wrappers.features import feature_space, features

# Takes raw observations and the time waited since the last ACK.
WaitingRule = Callable[[np.ndarray, Array], Array]


def waiting_rule(agent: Any, problem: Problem) -> WaitingRule:
    """`agent` has `wait`, or SB3's `predict`, or is a function from observations to waits."""
    if hasattr(agent, "wait"):
        return lambda observations, waited: _checked(agent.wait(observations), len(observations))
    if hasattr(agent, "predict"):
        return _from_model(agent, problem)
    if callable(agent):
        return lambda observations, waited: _checked(agent(observations), len(observations))
    raise ValueError(f"an agent needs wait(observations) or predict(observations), got {agent!r}")


def _from_model(model: Any, problem: Problem) -> WaitingRule:
    # The model's observation space tells whether it learned behind `LearningWrapper`, and how.
    space = getattr(model, "observation_space", None)
    views = [(scaled, with_extra_age) for scaled in (False, True) for with_extra_age in (False, True)]
    matching = [view for view in views if space is None or space == feature_space(*view)]
    if not matching:
        raise ValueError(
            f"the model observes {space}, which is neither the environment's space nor LearningWrapper's: "
            "pass a function from raw observations to waits"
        )
    if getattr(model, "get_vec_normalize_env", lambda: None)() is not None:
        raise ValueError(
            "the model learned behind VecNormalize: pass a function from raw observations to waits"
        )
    scaled, with_extra_age = matching[0]
    # A model that still holds its environment shows what its actions meant there, with any `max_wait`.
    for env in getattr(getattr(model, "env", None), "envs", [])[:1]:
        if isinstance(env.unwrapped, Task) and env.unwrapped.scenario == problem.scenario:
            problem = problem_of(env)

    def rule(observations: np.ndarray, waited: Array) -> Array:
        seen = features(
            observations, problem.time_scale if scaled else None, waited if with_extra_age else None
        )
        return problem.actions.wait_for(np.reshape(model.predict(seen, deterministic=True)[0], (-1, 1)))

    return rule


def _checked(waits: Any, count: int) -> Array:
    waits = np.asarray(waits, dtype=np.float64).ravel()
    if len(waits) != count:
        raise ValueError(f"the agent gave {len(waits)} waits for {count} observations: it must take a batch")
    if not (valid := np.isfinite(waits) & (waits >= 0)).all():
        raise ValueError(f"the agent chose a wait of {waits[~valid][0]}: it must be finite and non-negative")
    return waits
