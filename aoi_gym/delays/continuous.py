"""Continuous delay distributions with closed forms."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from aoi_gym.checks import finite, non_negative, positive, store
from aoi_gym.delays.base import ContinuousDelay
from aoi_gym.numerics.types import Array

_LEAST_WEIBULL_SHAPE = 0.1  # its mean is then 3.6 million times its scale, and its median 3% of it


@dataclass(frozen=True)
class Uniform(ContinuousDelay):
    """Uniform between `low` and `high`."""

    kind = "uniform"
    low: float
    high: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, low=non_negative("low", self.low), high=finite("high", self.high))
        if self.high <= self.low:
            raise ValueError(f"high ({self.high:g}) must exceed low ({self.low:g}), or use kind 'constant'")

    @property
    def lower(self) -> float:
        return self.shift + self.low

    @property
    def upper(self) -> float:
        return self.shift + self.high

    @property
    def unit(self) -> float:
        return self.high - self.low

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return self.unit * rng.random(size)

    def _density(self, excess: Array) -> Array:
        return np.full_like(excess, 1 / self.unit)

    def _survival(self, excess: Array) -> Array:
        return 1 - excess / self.unit

    def excess_shortfall(self, t: Array) -> Array:
        return np.where(t < self.unit, t * t / (2 * self.unit), t - self.unit / 2)


@dataclass(frozen=True)
class _GammaFamily(ContinuousDelay):
    @property
    @abstractmethod
    def _shape_and_scale(self) -> tuple[float, float]: ...

    @property
    def has_all_moments(self) -> bool:
        return True

    @property
    def unit(self) -> float:
        return math.prod(self._shape_and_scale)

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return rng.gamma(*self._shape_and_scale, size)

    def _density(self, excess: Array) -> Array:
        shape, scale = self._shape_and_scale
        return np.exp((shape - 1) * np.log(excess / scale) - excess / scale - math.lgamma(shape)) / scale

    def _survival(self, excess: Array) -> Array:
        shape, scale = self._shape_and_scale
        return scipy.special.gammaincc(shape, excess / scale)

    def excess_shortfall(self, t: Array) -> Array:
        shape, scale = self._shape_and_scale
        return t * scipy.special.gammainc(shape, t / scale) - self.unit * scipy.special.gammainc(
            shape + 1, t / scale
        )

    def _excess_moment(self, order: int) -> float:
        shape, scale = self._shape_and_scale
        return math.prod(scale * (shape + k) for k in range(order))

    def _excess_log_mgf(self, rate: float) -> float:
        shape, scale = self._shape_and_scale
        return -shape * math.log1p(-rate * scale) if rate * scale < 1 else math.inf


@dataclass(frozen=True)
class Gamma(_GammaFamily):
    """Gamma distributed, with mean `shape`·`scale`."""

    kind = "gamma"
    shape: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, shape=positive("shape", self.shape), scale=positive("scale", self.scale))

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        return self.shape, self.scale


@dataclass(frozen=True)
class Exponential(_GammaFamily):
    """Exponentially distributed, with mean `mean` before the shift."""

    kind = "exponential"
    mean: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, mean=positive("mean", self.mean))

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        return 1.0, self.mean


@dataclass(frozen=True)
class Lomax(ContinuousDelay):
    """P(delay > t) = (1 + t / scale)^−shape. Only moments of order below `shape` are finite."""

    kind = "lomax"
    shape: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, shape=positive("shape", self.shape), scale=positive("scale", self.scale))

    @property
    def unit(self) -> float:
        return self.scale / self.shape

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale * np.expm1(rng.standard_exponential(size) / self.shape)

    def _density(self, excess: Array) -> Array:
        return self._survival(excess) * self.shape / (self.scale + excess)

    def _survival(self, excess: Array) -> Array:
        return np.exp(-self.shape * np.log1p(excess / self.scale))

    def excess_shortfall(self, t: Array) -> Array:
        return t + self._excess_moment(1) * np.expm1((1 - self.shape) * np.log1p(t / self.scale))

    def _excess_moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return math.prod(self.scale * k / (self.shape - k) for k in range(1, order + 1))

    def _excess_log_mgf(self, rate: float) -> float:
        return math.inf


@dataclass(frozen=True)
class LogNormal(ContinuousDelay):
    """exp(`mu` + `sigma`·Z), with Z standard normal."""

    kind = "lognormal"
    sigma: float
    mu: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, sigma=positive("sigma", self.sigma), mu=finite("mu", self.mu))
        if abs(self.mu) > 100:
            raise ValueError(f"mu is the logarithm of the median delay, so {self.mu:g} is out of range")

    @property
    def has_all_moments(self) -> bool:
        return self.sigma <= 5  # beyond this, they are finite but soon overflow

    @property
    def unit(self) -> float:
        return math.exp(self.mu)

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        # Faster than rng.lognormal, whose exp is not vectorised.
        draws = rng.standard_normal(size)
        draws *= self.sigma
        draws += self.mu
        return np.exp(draws, out=draws)

    def _score(self, excess: Array) -> Array:
        return (np.log(np.maximum(excess, 1e-300)) - self.mu) / self.sigma

    def _density(self, excess: Array) -> Array:
        return np.exp(-(self._score(excess) ** 2) / 2) / (excess * self.sigma * math.sqrt(2 * math.pi))

    def _survival(self, excess: Array) -> Array:
        return scipy.special.ndtr(-self._score(excess))

    def excess_shortfall(self, t: Array) -> Array:
        score = self._score(t)
        return t * scipy.special.ndtr(score) - self._excess_moment(1) * scipy.special.ndtr(score - self.sigma)

    def _excess_moment(self, order: int) -> float:
        exponent = order * self.mu + (order * self.sigma) ** 2 / 2
        return math.exp(exponent) if exponent < 700 else math.inf

    def _excess_log_mgf(self, rate: float) -> float:
        return math.inf


@dataclass(frozen=True)
class Pareto(Lomax):
    """P(delay > t) = (t / scale)^−shape, from `scale` up: a Lomax delay that starts there."""

    kind = "pareto"

    @property
    def lower(self) -> float:
        return self.shift + self.scale


@dataclass(frozen=True)
class Weibull(ContinuousDelay):
    """P(delay > t) = exp(−(t / scale)^shape). The tail is heavy if `shape` is below 1."""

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
