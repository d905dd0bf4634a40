"""Age-of-information sampling as a Gymnasium environment, with its exact optimum."""

from typing import TYPE_CHECKING

import gymnasium as _gym

from aoi_gym import lazy
from aoi_gym.version import __version__

# Registering the environments, or printing the command's help, should not have to load SciPy.
if TYPE_CHECKING:
    from aoi_gym import agents, delays, penalties, wrappers
    from aoi_gym.model.link import Link
    from aoi_gym.problems.catalogue import MARKOV_SCENARIOS, SCENARIOS, load_scenario
    from aoi_gym.problems.independent.scenario import Scenario
    from aoi_gym.problems.independent.solver.refinement import AccuracyWarning
    from aoi_gym.problems.independent.solver.threshold import Solution
    from aoi_gym.problems.markov.scenario import MarkovScenario
    from aoi_gym.solver.solve import solve, threshold_performance
    from aoi_gym.traces.reading import read_trace
    from aoi_gym.traces.trace import Trace
else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            **{name: f"aoi_gym.{name}" for name in ("agents", "delays", "penalties", "wrappers")},
            **dict.fromkeys(["MARKOV_SCENARIOS", "SCENARIOS", "load_scenario"], "aoi_gym.problems.catalogue"),
            **dict.fromkeys(["solve", "threshold_performance"], "aoi_gym.solver.solve"),
            "AccuracyWarning": "aoi_gym.problems.independent.solver.refinement",
            "Link": "aoi_gym.model.link",
            "MarkovScenario": "aoi_gym.problems.markov.scenario",
            "Scenario": "aoi_gym.problems.independent.scenario",
            "Solution": "aoi_gym.problems.independent.solver.threshold",
            "Trace": "aoi_gym.traces.trace",
            "read_trace": "aoi_gym.traces.reading",
        },
    )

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

for _id, _single, _vector in (
    ("AoISampling-v0", "envs.single:AoISamplingEnv", "envs.vector:AoISamplingVectorEnv"),
    ("AoISamplingShaped-v0", "wrappers.shaped:sampling", "wrappers.shaped:sampling_vector"),
    ("AoIMarkov-v0", "envs.markov:AoIMarkovEnv", "envs.markov:AoIMarkovVectorEnv"),
    ("AoIMarkovShaped-v0", "wrappers.shaped:markov", "wrappers.shaped:markov_vector"),
):
    _gym.register(
        _id,
        f"aoi_gym.{_single}",
        vector_entry_point=f"aoi_gym.{_vector}",
        max_episode_steps=1000,
        # A shaped environment resets after most steps, so two layers that it can do without would show.
        order_enforce="Shaped" not in _id,
        disable_env_checker="Shaped" in _id,
    )
