"""Any SciPy distribution as a delay: frozen `scipy.stats` ones and the newer random-variable classes."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeGuard

import numpy as np

from aoi_gym.checks import store
from aoi_gym.delays.base import ContinuousDelay, Delay
from aoi_gym.delays.counts import CountDelay
from aoi_gym.delays.discrete import Discrete
from aoi_gym.delays.mixture import MixedDelay
from aoi_gym.numerics import quadrature
from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Array, Real

_NEWER_NAMES = {"rvs": "sample", "ppf": "icdf"}


class ScipyDistribution(Protocol):
    """What SciPy's frozen distributions and its random variables have in common."""

    def support(self) -> tuple[float, float]: ...

    def cdf(self, x: float, /) -> float: ...


def is_scipy_distribution(candidate: object) -> TypeGuard[ScipyDistribution]:
    return hasattr(candidate, "support") and hasattr(candidate, "cdf")


def from_scipy(distribution: ScipyDistribution) -> Delay:
    try:
        lower = np.asarray(distribution.support()[0], dtype=float)
    except TypeError:
        raise ValueError("give the SciPy distribution its parameters, as in stats.gamma(2)") from None
    if lower.ndim or np.isnan(lower):
        raise ValueError("the SciPy distribution has invalid or array parameters: give one valid value each")
    if lower < 0:
        raise ValueError(f"the SciPy distribution is negative down to {lower:g}: truncate or shift it")
    if hasattr(distribution, "components") and hasattr(distribution, "weights"):
        return _ScipyMixture(distribution, distribution.components, distribution.weights)
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk") and hasattr(family, "pk"):
        return Discrete(family.xk + (lower - family.xk[0]), family.pk)
    # By name, since SciPy does not export the newer base class.
    if {"rv_discrete", "DiscreteDistribution"} & {base.__name__ for base in type(family).__mro__}:
        return _ScipyCounts(distribution)
    return _ScipyContinuous(distribution)


@dataclass(frozen=True)
class _ScipyDelay(Delay):
    kind = "scipy"
    distribution: ScipyDistribution

    @cached_property
    def lower(self) -> float:
        return float(self.distribution.support()[0])

    @cached_property
    def upper(self) -> float:
        return float(self.distribution.support()[1])

    @cached_property
    def average(self) -> float:
        average = self.moment(1)
        if math.isinf(average):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                stated = float(self._method("mean")())
            if 0 < stated < math.inf:
                raise ValueError(
                    f"SciPy gives its mean as {stated:.6g}, but its tail is too heavy to integrate in "
                    "floating point: truncate it, or use a lighter one"
                )
        return average

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        if hasattr(self.distribution, "rvs"):
            return self.distribution.rvs(size=size, random_state=rng) - self.lower
        return self._method("rvs")(size, rng=rng) - self.lower

    def _method(self, name: str) -> Callable[..., Array]:
        """Look up a method by its `scipy.stats` name, or by its name in SciPy's newer classes."""
        return getattr(self.distribution, name, None) or getattr(self.distribution, _NEWER_NAMES[name])

    def _call(self, method: str, excess: Real) -> Array:
        # Quadrature nodes lie far out in the tail, where SciPy warns.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return self._method(method)(self.lower + excess)

    def _log_density(self, excess: Array) -> Array:
        return self._call("logpdf", excess)

    def _excess_log_mgf(self, rate: float) -> float:
        if math.isfinite(self.upper):
            return super()._excess_log_mgf(rate)
        far = self.unit * 2.0 ** np.array([50, 300, 900])
        if (self._log_density(far) > -rate * far).any():
            return math.inf
        return self._log_mgf_with_far_tail(rate, self._log_density)


@dataclass(frozen=True)
class _ScipyContinuous(_ScipyDelay, ContinuousDelay):
    @cached_property
    def unit(self) -> float:
        return float(self._method("ppf")(0.9)) - self.lower

    def _density(self, excess: Array) -> Array:
        return self._call("pdf", excess)

    def _survival(self, excess: Array) -> Array:
        # Some families compute it by numerical integration, which is unreliable in the far tail.
        needed = excess < self._bulk_end
        survival = np.full_like(excess, np.nan)
        survival[needed] = self._mass_above(excess[needed])
        return survival

    def _mass_above(self, excess: Real) -> Array:
        if hasattr(self.distribution, "sf"):
            return self._call("sf", excess)
        # A truncated variable's `ccdf` is a quadrature out to infinity, which is slow and can miss a peak.
        return 1 - self._call("cdf", excess)

    @property
    def misplacement(self) -> Atoms:
        return Atoms.merged(self.lower + self._cells.edges[1:], self._cells.misplacement)

    @property
    def _extra_edges(self) -> Array:
        bins = getattr(getattr(self.distribution, "dist", self.distribution), "_hbins", None)
        if bins is None:  # `unit` is a quantile, so a single narrow peak lies around it
            return self.unit * (1 + np.outer([-1, 1], 2.0 ** -np.arange(3, 40)).ravel())
        # A histogram's bins, stretched to the support as `loc` and `scale` do.
        return (bins - bins[0]) * ((self.upper - self.lower) / (bins[-1] - bins[0]))

    @cached_property
    def _bulk_end(self) -> float:
        """Where the far tail starts: just past the first octave with under 1e-8 of the mass beyond it."""
        end = self.unit
        while self._mass_above(end) > 1e-8 and end < self.unit * 2.0**quadrature.OCTAVES_ABOVE:
            end *= 2
        return 1.5 * end


class _ScipyMixture(MixedDelay):
    """Integrated component by component, so that a rare, distant one is not missed. Sampled by SciPy."""

    kind = "scipy"
    _whole: Delay

    def __init__(
        self, whole: ScipyDistribution, components: Sequence[ScipyDistribution], weights: Sequence[float]
    ):
        super().__init__([from_scipy(component) for component in components], weights)
        store(self, _whole=_ScipyContinuous(whole))

    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return self._whole._draw_excess(rng, size) + (self._whole.lower - self.lower)


@dataclass(frozen=True)
class _ScipyCounts(_ScipyDelay, CountDelay):
    def _draw_excess(self, rng: np.random.Generator, size: int) -> Array:
        return np.ceil(super()._draw_excess(rng, size))  # SciPy's draws truncate a fractional `loc`

    def _pmf(self, excess: Array) -> Array:
        return self._call("pmf", excess)

    def _log_density(self, excess: Array) -> Array:
        return self._call("logpmf", excess.round())

    @cached_property
    def _first_likely(self) -> float:
        """Found by bisection below the median, unless the first value already has enough mass."""
        if self._call("cdf", 0.0) > quadrature.NEGLIGIBLE_MASS:
            return 0.0
        low, high = 0, int(self._method("ppf")(0.5) - self.lower)
        while high - low > 1:
            middle = (low + high) // 2
            is_likely = self._call("cdf", float(middle)) > quadrature.NEGLIGIBLE_MASS
            low, high = (low, middle) if is_likely else (middle, high)
        return float(low)
