"""The oracle, baselines, saved policies and evaluation. Loads neither PyTorch nor Matplotlib."""

from aoi_gym.agents.adaptive import AdaptiveThreshold
from aoi_gym.agents.evaluation import Evaluation, evaluate
from aoi_gym.agents.saving import load
from aoi_gym.agents.thresholds import OneWay, OneWayErrorFree, Oracle, Threshold, TwoWayErrorFree, ZeroWait

__all__ = [
    "AdaptiveThreshold",
    "Evaluation",
    "OneWay",
    "OneWayErrorFree",
    "Oracle",
    "Threshold",
    "TwoWayErrorFree",
    "ZeroWait",
    "evaluate",
    "load",
]
