"""Pareto and Weibull delays."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from aoi_gym.model.checks import positive, store
from aoi_gym.model.continuous_delays import Lomax
from aoi_gym.model.delay import ContinuousDelay
from aoi_gym.model.types import Array

_LEAST_WEIBULL_SHAPE = 0.1  # its mean is then 3.6 million times its scale, and its median 3% of it


@dataclass(frozen=True)
class Pareto(Lomax):
    """P(delay > t) = (t / `scale`)^−`shape`, from `scale` up: a Lomax delay that starts there."""

    kind = "pareto"

    @property
    def lower(self) -> float:
        return self.shift + self.scale


@dataclass(frozen=True)
class Weibull(ContinuousDelay):
    """P(delay > t) = exp(−(t / `scale`)^`shape`). The tail is heavy if `shape` is below 1."""

    kind = "weibull"
    shape: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, shape=positive("shape", self.shape), scale=positive("scale", self.scale))
        if self.shape < _LEAST_WEIBULL_SHAPE:
            raise ValueError(
                f"shape must be at least {_LEAST_WEIBULL_SHAPE}, got {self.shape:g}: "
                "a heavier tail cannot be integrated in floating point"
            )

    @property
    def has_all_moments(self) -> bool:
        return True

    @property
    def unit(self) -> float:
        return self.scale

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale * rng.weibull(self.shape, size)

    def _log_density(self, excess: Array) -> Array:
        log_hazard = self.shape * np.log(excess / self.scale)
        return np.log(self.shape / excess) + log_hazard - np.exp(log_hazard)

    def _density(self, excess: Array) -> Array:
        return np.exp(self._log_density(excess))

    def _survival(self, excess: Array) -> Array:
        return np.exp(-((excess / self.scale) ** self.shape))

    def excess_shortfall(self, t: Array) -> Array:
        with np.errstate(over="ignore"):
            hazard = (t / self.scale) ** self.shape
        return -t * np.expm1(-hazard) - self._excess_moment(1) * scipy.special.gammainc(
            1 + 1 / self.shape, hazard
        )

    def _excess_moment(self, order: int) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(order * math.log(self.scale) + math.lgamma(1 + order / self.shape)))

    def _excess_log_mgf(self, rate: float) -> float:
        if self.shape > 1:
            return self._log_mgf_with_far_tail(rate, self._log_density)
        is_finite = self.shape == 1 and rate * self.scale < 1
        return -math.log1p(-rate * self.scale) if is_finite else math.inf
