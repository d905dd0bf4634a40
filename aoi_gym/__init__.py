"""Age-of-information sampling as a Gymnasium environment, with its exact optimum."""

from pathlib import Path as _Path

import gymnasium as _gym

from aoi_gym import delays, penalties, wrappers
from aoi_gym.model.catalogue import SCENARIOS, load_scenario
from aoi_gym.model.link import Link
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.optimum import Solution, solve, threshold_performance
from aoi_gym.solver.refine import AccuracyWarning
from aoi_gym.traces.reading import read_trace
from aoi_gym.traces.trace import Trace
from aoi_gym.version import __version__

__all__ = [
    "SCENARIOS",
    "AccuracyWarning",
    "Link",
    "Scenario",
    "Solution",
    "Trace",
    "__version__",
    "agents",
    "delays",
    "load_scenario",
    "penalties",
    "read_trace",
    "solve",
    "threshold_performance",
    "wrappers",
]

# In a checkout, `agents/` and `train/` lie beside this folder, which shadows any installed copy.
if not (_Path(__file__).parent / "agents").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

from aoi_gym import agents

_gym.register(
    "AoISampling-v0",
    entry_point="aoi_gym.envs.single:AoISamplingEnv",
    vector_entry_point="aoi_gym.envs.vector:AoISamplingVectorEnv",
    max_episode_steps=1000,
)
