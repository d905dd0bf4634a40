"""The oracle, baselines, saved policies and evaluation. Loads neither PyTorch nor Matplotlib."""

from typing import TYPE_CHECKING

from aoi_gym import lazy
from aoi_gym.agents.adaptive import AdaptiveThreshold
from aoi_gym.agents.pacing import Pacing
from aoi_gym.agents.saving import load
from aoi_gym.agents.thresholds import OneWay, OneWayErrorFree, Oracle, Threshold, TwoWayErrorFree, ZeroWait
from aoi_gym.scoring.evaluation import evaluate
from aoi_gym.scoring.in_env import evaluate_in_env
from aoi_gym.scoring.regret import Evaluation

# These are public here, but are built on this package, so they load after it.
if TYPE_CHECKING:
    from aoi_gym.estimation.simulation import simulate_estimation
    from aoi_gym.traces.replay.advice import advise
    from aoi_gym.traces.replay.playback import replay
else:
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "advise": "aoi_gym.traces.replay.advice",
            "replay": "aoi_gym.traces.replay.playback",
            "simulate_estimation": "aoi_gym.estimation.simulation",
        },
    )

__all__ = [
    "AdaptiveThreshold",
    "Evaluation",
    "OneWay",
    "OneWayErrorFree",
    "Oracle",
    "Pacing",
    "Threshold",
    "TwoWayErrorFree",
    "ZeroWait",
    "advise",
    "evaluate",
    "evaluate_in_env",
    "load",
    "replay",
    "simulate_estimation",
]
