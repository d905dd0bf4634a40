"""The shaped ids, such as `AoISamplingShaped-v0`: a plain environment with the learning aids around it."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypedDict, TypeVar, Unpack

from gymnasium.vector import AutoresetMode

from aoi_gym.envs.arguments import EnvOptions
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.task import METADATA
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.problems.catalogue import ScenarioLike
from aoi_gym.wrappers.learning import LearningWrapper, VectorLearningWrapper
from aoi_gym.wrappers.prices import LearnPrices, Tail

Wrapper = TypeVar("Wrapper", LearningWrapper, VectorLearningWrapper)


class Aids(TypedDict, total=False):
    """Documented on `LearningWrapper`."""

    scale: bool
    learn_prices: LearnPrices
    control_variate: bool | None
    memory: int
    tail: Tail


class ShapedOptions(EnvOptions, Aids, total=False):
    """The plain environment's arguments and the wrapper's. A given price is a start, if it is learned."""


class ShapedVectorOptions(ShapedOptions, total=False):
    max_episode_steps: int | None
    autoreset_mode: AutoresetMode | str


def sampling(scenario: ScenarioLike | None = None, **options: Unpack[ShapedOptions]) -> LearningWrapper:
    return _shaped(LearningWrapper, AoISamplingEnv, {"scenario": scenario, **options})


def sampling_vector(
    num_envs: int = 1, scenario: ScenarioLike | None = None, **options: Unpack[ShapedVectorOptions]
) -> VectorLearningWrapper:
    arguments = {"num_envs": num_envs, "scenario": scenario, **options}
    return _shaped(VectorLearningWrapper, AoISamplingVectorEnv, arguments)


def _shaped(wrapper: type[Wrapper], plain: Callable[..., Any], arguments: dict[str, Any]) -> Wrapper:
    aids = {name: arguments.pop(name) for name in Aids.__annotations__ if name in arguments}
    aids.setdefault("tail", "fitted")
    start = {name: arguments.pop(name, None) for name in ("time_price", "sample_price")}
    defaults = {"episode": None, "scales": "measured"}
    task = plain(**defaults | arguments, time_price=0, sample_price=0)  # numbers keep the solver out
    task.set_prices(task.dynamics.trial.average_penalty)
    task.set_prices(**start)
    env = wrapper(task, **aids)
    if env.shaping.prices is not None:
        env.start_prices(**start)
    return env


# Stored `EnvSpec`s of `AoIMarkovShaped-v0` name these.
markov, markov_vector = partial(sampling, kind="markov"), partial(sampling_vector, kind="markov")

for _entry_point in (sampling, markov):
    vars(_entry_point)["metadata"] = METADATA  # `gym.make` looks here for the render modes
