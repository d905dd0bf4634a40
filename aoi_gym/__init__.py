"""Age-of-information sampling as a Gymnasium environment, with its exact optimum."""

import gymnasium as _gym

from aoi_gym import agents, delays, penalties, wrappers
from aoi_gym.model.catalogue import MARKOV_SCENARIOS, SCENARIOS, load_scenario
from aoi_gym.model.link import Link
from aoi_gym.model.markov import MarkovScenario
from aoi_gym.model.scenario import Scenario
from aoi_gym.solver.optimum import Solution
from aoi_gym.solver.refine import AccuracyWarning
from aoi_gym.solver.solve import solve, threshold_performance
from aoi_gym.traces.reading import read_trace
from aoi_gym.traces.trace import Trace
from aoi_gym.version import __version__

__all__ = [
    "MARKOV_SCENARIOS",
    "SCENARIOS",
    "AccuracyWarning",
    "Link",
    "MarkovScenario",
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

_gym.register(
    "AoISampling-v0",
    entry_point="aoi_gym.envs.single:AoISamplingEnv",
    vector_entry_point="aoi_gym.envs.vector:AoISamplingVectorEnv",
    max_episode_steps=1000,
)
