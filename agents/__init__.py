"""The oracle, baselines, saved policies and evaluation. Loads neither PyTorch nor Matplotlib."""

from aoi_gym.agents.evaluation import Evaluation, evaluate
from aoi_gym.agents.network import load
from aoi_gym.agents.thresholds import OneWay, OneWayErrorFree, Oracle, Threshold, TwoWayErrorFree, ZeroWait

__all__ = [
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
