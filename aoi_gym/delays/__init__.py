"""The delay kinds as classes. Each also takes the keyword `shift`."""

from aoi_gym.delays.continuous import Exponential, Gamma, LogNormal, Lomax, Pareto, Uniform, Weibull
from aoi_gym.delays.counts import Geometric
from aoi_gym.delays.discrete import Constant, Discrete, Empirical
from aoi_gym.delays.kinds import Mixture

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
