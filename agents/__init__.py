"""The oracle, baselines, saved policies and evaluation. Loads neither PyTorch nor Matplotlib."""

from aoi_gym.agents.adaptive import AdaptiveThreshold
from aoi_gym.agents.advice import advise
from aoi_gym.agents.estimation import simulate_estimation
from aoi_gym.agents.evaluation import Evaluation, evaluate
from aoi_gym.agents.replay import replay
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
    "advise",
    "evaluate",
    "load",
    "replay",
    "simulate_estimation",
]
