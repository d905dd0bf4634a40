"""The oracle, baselines, saved policies and evaluation. Loads neither PyTorch nor Matplotlib."""

import pkgutil
from typing import TYPE_CHECKING

from aoi_gym.agents.adaptive import AdaptiveThreshold
from aoi_gym.agents.pacing import Pacing
from aoi_gym.agents.saving import load
from aoi_gym.agents.thresholds import OneWay, OneWayErrorFree, Oracle, Threshold, TwoWayErrorFree, ZeroWait

# These are public here, but come from packages that are built on this one, so they load on first use.
if TYPE_CHECKING:
    from aoi_gym.estimation.simulation import simulate_estimation
    from aoi_gym.scoring.ages import AgeStatistics, age_statistics
    from aoi_gym.scoring.evaluation import evaluate
    from aoi_gym.scoring.in_env import evaluate_in_env
    from aoi_gym.scoring.regret import Evaluation
    from aoi_gym.traces.replay.advice import advise
    from aoi_gym.traces.replay.playback import replay
else:
    _HOMES = {
        "simulate_estimation": "aoi_gym.estimation.simulation",
        "age_statistics": "aoi_gym.scoring.ages",
        "AgeStatistics": "aoi_gym.scoring.ages",
        "evaluate": "aoi_gym.scoring.evaluation",
        "evaluate_in_env": "aoi_gym.scoring.in_env",
        "Evaluation": "aoi_gym.scoring.regret",
        "advise": "aoi_gym.traces.replay.advice",
        "replay": "aoi_gym.traces.replay.playback",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return pkgutil.resolve_name(f"{_HOMES[name]}:{name}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "AdaptiveThreshold",
    "AgeStatistics",
    "Evaluation",
    "OneWay",
    "OneWayErrorFree",
    "Oracle",
    "Pacing",
    "Threshold",
    "TwoWayErrorFree",
    "ZeroWait",
    "advise",
    "age_statistics",
    "evaluate",
    "evaluate_in_env",
    "load",
    "replay",
    "simulate_estimation",
]
