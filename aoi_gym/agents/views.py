"""What a model observes and what its actions mean, where that is known for certain."""

import dataclasses
from dataclasses import dataclass

import gymnasium as gym

from aoi_gym.envs.actions import ActionMap
from aoi_gym.envs.layers import AnyEnv, is_sb3_env, layers
from aoi_gym.envs.task import Task
from aoi_gym.problems.columns import Columns
from aoi_gym.problems.markov.dynamics import columns_before_version_3
from aoi_gym.wrappers.features import Features
from aoi_gym.wrappers.learning import LearningWrapper, VectorLearningWrapper
from aoi_gym.wrappers.order import is_transparent

_STAMP = "aoi_gym_view"  # Stable-Baselines3 saves and loads a model's plain attributes


@dataclass(frozen=True)
class View:
    features: Features
    actions: ActionMap


def view_of(env: AnyEnv) -> View | None:
    """None if any wrapper is unknown or out of sight, or if the environments differ."""
    views, features = set(), None
    for layer in layers(env):
        if isinstance(layer, Task):
            views.add(View(features or Features(layer.columns, None), layer.actions))
            features = None
        elif type(layer) in (LearningWrapper, VectorLearningWrapper):
            features = layer.shaping.features
        elif not is_transparent(layer):
            return None
    return views.pop() if len(views) == 1 else None


def missing_wrappers(trained_in: AnyEnv, given: AnyEnv) -> list[str]:
    """The names of other people's wrappers around the first that are seen not to be around the second."""
    is_in_sight = any(isinstance(layer, Task) for layer in layers(given))
    names = {
        type(layer).__name__
        for layer in layers(trained_in)
        if "venv" in vars(layer) or (is_in_sight and isinstance(layer, gym.Wrapper))
        if not is_transparent(layer) and type(layer) is not LearningWrapper
    }
    return sorted(names - {type(layer).__name__ for layer in layers(given)})


def stamp(model: object, view: View) -> None:
    """Let a model that is about to be saved say what it saw, for as long as it is not trained further."""
    vars(model)[_STAMP] = dataclasses.asdict(view) | {"num_timesteps": vars(model)["num_timesteps"]}


def own_view(model: object) -> View | None:
    """From the environment that a Stable-Baselines3 model holds, or else from its stamp."""
    if (env := getattr(model, "env", None)) is not None:
        return view_of(env) if is_sb3_env(env) else None
    saved = getattr(model, _STAMP, None)
    if saved is None or saved["num_timesteps"] != vars(model).get("num_timesteps"):
        return None
    features = dict(saved["features"])
    if "layout" in features:
        features["columns"] = columns_before_version_3(features.pop("layout")["size"])
    else:
        features["columns"] = Columns.from_saved(features["columns"])
    return View(Features(**features), ActionMap(**saved["actions"]))
