"""`AoISamplingShaped-v0` and `AoIMarkovShaped-v0`: a plain environment with the learning aids around it."""

from collections.abc import Callable
from typing import Any, TypedDict, TypeVar, Unpack

from gymnasium.vector import AutoresetMode

from aoi_gym.envs.arguments import EnvOptions
from aoi_gym.envs.markov import AoIMarkovEnv, AoIMarkovVectorEnv
from aoi_gym.envs.single import AoISamplingEnv
from aoi_gym.envs.task import METADATA
from aoi_gym.envs.vector import AoISamplingVectorEnv
from aoi_gym.problems.catalogue import ScenarioLike, load_scenario
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.wrappers.learning import LearningWrapper, VectorLearningWrapper
from aoi_gym.wrappers.prices import Tail

Wrapper = TypeVar("Wrapper", LearningWrapper, VectorLearningWrapper)


class Aids(TypedDict, total=False):
    """Documented on `LearningWrapper`."""

    scale: bool
    learn_prices: bool
    control_variate: bool | None
    memory: int
    tail: Tail


class ShapedOptions(EnvOptions, Aids, total=False):
    """The plain environment's arguments and the wrapper's. `time_price` and `sample_price` are a start."""

    hide_state: bool  # on a Markov link only


class ShapedVectorOptions(ShapedOptions, total=False):
    max_episode_steps: int | None
    autoreset_mode: AutoresetMode | str


def sampling(scenario: ScenarioLike | None = None, **options: Unpack[ShapedOptions]) -> LearningWrapper:
    return _shaped(LearningWrapper, AoISamplingEnv, {"scenario": scenario, **options})


def markov(scenario: ScenarioLike | None = None, **options: Unpack[ShapedOptions]) -> LearningWrapper:
    return _shaped(LearningWrapper, AoIMarkovEnv, {"scenario": scenario, **options})


def sampling_vector(
    num_envs: int = 1, scenario: ScenarioLike | None = None, **options: Unpack[ShapedVectorOptions]
) -> VectorLearningWrapper:
    arguments = {"num_envs": num_envs, "scenario": scenario, **options}
    return _shaped(VectorLearningWrapper, AoISamplingVectorEnv, arguments)


def markov_vector(
    num_envs: int = 1, scenario: ScenarioLike | None = None, **options: Unpack[ShapedVectorOptions]
) -> VectorLearningWrapper:
    arguments = {"num_envs": num_envs, "scenario": scenario, **options}
    return _shaped(VectorLearningWrapper, AoIMarkovVectorEnv, arguments)


def shaped_vector(
    num_envs: int, scenario: ScenarioLike | None, **options: Unpack[ShapedVectorOptions]
) -> VectorLearningWrapper:
    """Whichever of the two the scenario calls for."""
    loaded = None if scenario is None else load_scenario(scenario)
    return (markov_vector if isinstance(loaded, MarkovScenario) else sampling_vector)(
        num_envs, loaded, **options
    )


def _shaped(wrapper: type[Wrapper], plain: Callable[..., Any], arguments: dict[str, Any]) -> Wrapper:
    aids = {name: arguments.pop(name) for name in Aids.__annotations__ if name in arguments}
    aids.setdefault("tail", "fitted")
    start = {name: arguments.pop(name, None) for name in ("time_price", "sample_price")}
    # Where a wait also changes later epochs, or their ends are hidden, they cannot be learned one by one.
    has_epochs = all(arguments.get(name) in (None, False) for name in ("trace", "link", "hide_state"))
    defaults = {"episode": "epoch" if has_epochs else "continuing", "scales": "measured"}
    task = plain(**defaults | arguments, time_price=0, sample_price=0)  # numbers keep the solver out
    task.set_prices(task.trial.average_penalty)
    task.set_prices(**start)
    env = wrapper(task, **aids)
    if env.shaping.prices is not None:
        env.start_prices(**start)
    return env


for _entry_point in (sampling, markov):
    vars(_entry_point)["metadata"] = METADATA  # `gym.make` looks here for the render modes
