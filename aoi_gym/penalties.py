"""The penalty kinds as classes. Call one for p(age), and its `integral` for ∫p from 0."""

from aoi_gym.model.estimation_penalties import Kalman, OrnsteinUhlenbeck
from aoi_gym.model.formula_penalties import Deadline, Exponential, Information, Linear, Log, Power, Staircase

__all__ = [
    "Deadline",
    "Exponential",
    "Information",
    "Kalman",
    "Linear",
    "Log",
    "OrnsteinUhlenbeck",
    "Power",
    "Staircase",
]
