"""The delay kinds as classes. Each also takes the keyword `shift`."""

from aoi_gym.model.continuous_delays import Exponential, Gamma, LogNormal, Lomax, Uniform
from aoi_gym.model.count_delays import Geometric
from aoi_gym.model.discrete_delays import Constant, Discrete, Empirical
from aoi_gym.model.mixture import Mixture
from aoi_gym.model.pareto_weibull import Pareto, Weibull

__all__ = [
    "Constant",
    "Discrete",
    "Empirical",
    "Exponential",
    "Gamma",
    "Geometric",
    "LogNormal",
    "Lomax",
    "Mixture",
    "Pareto",
    "Uniform",
    "Weibull",
]
