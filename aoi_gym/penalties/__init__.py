"""The penalty kinds as classes. Call one for p(age), and its `integral` for ∫p from 0."""

from aoi_gym.penalties.estimation import Kalman, OrnsteinUhlenbeck
from aoi_gym.penalties.formulas import Deadline, Exponential, Information, Linear, Log, Power, Staircase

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
