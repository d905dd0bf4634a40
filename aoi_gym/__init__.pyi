from . import agents, delays, penalties, wrappers
from .problems.battery.kind import BATTERY_SCENARIOS
from .problems.battery.scenario import BatteryScenario
from .problems.catalogue import load_scenario
from .problems.independent.kind import SCENARIOS
from .problems.independent.random_scenarios import random_scenario
from .problems.independent.scenario import Scenario
from .problems.independent.solver.threshold import Solution
from .problems.links import Link
from .problems.markov.kind import MARKOV_SCENARIOS
from .problems.markov.scenario import MarkovScenario
from .problems.optimum import AccuracyWarning
from .problems.solving import solve, threshold_performance
from .problems.suites import CHALLENGE_SCENARIOS
from .traces.reading import read_trace
from .traces.trace import Trace
from .version import __version__

__all__ = [
    "BATTERY_SCENARIOS",
    "CHALLENGE_SCENARIOS",
    "MARKOV_SCENARIOS",
    "SCENARIOS",
    "AccuracyWarning",
    "BatteryScenario",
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
    "random_scenario",
    "read_trace",
    "solve",
    "threshold_performance",
    "wrappers",
]
