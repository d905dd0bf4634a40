"""The delay kinds as classes. Each also takes the keyword `shift`."""

from aoi_gym.model.continuous_delays import Exponential, Gamma, LogNormal, Lomax, Uniform
from aoi_gym.model.discrete_delays import Constant, Discrete, Empirical

__all__ = ["Constant", "Discrete", "Empirical", "Exponential", "Gamma", "LogNormal", "Lomax", "Uniform"]
