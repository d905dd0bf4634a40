"""The mean squared error of a Kalman filter that restarts from an exact sample, as a penalty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from aoi_gym.checks import finite, finite_array, non_negative, positive, store
from aoi_gym.numerics.table import Table
from aoi_gym.numerics.types import Array, Real, like
from aoi_gym.penalties.base import Penalty, probe_growth_rate

Matrix = Sequence[Sequence[float]]


class _Rates(NamedTuple):
    kappa: float  # √(θ² + σ²h²/r)
    lift: float  # κ − θ, computed without cancellation


class _Riccati(NamedTuple):
    hamiltonian: Array
    unit: float  # the scale of N, chosen to balance the Hamiltonian's blocks
    time_constant: float


@dataclass(frozen=True)
class OrnsteinUhlenbeck(Penalty):
    """The error for dO = −theta·O dt + sigma dW, seen locally as h·O plus white noise of intensity r.

    With `theta` = 0 the source is a Wiener process.
    """

    kind = "ou"
    theta: float
    sigma: float
    h: float = 0.0
    r: float = 1.0

    def __post_init__(self) -> None:
        store(self, theta=non_negative("theta", self.theta), sigma=positive("sigma", self.sigma))
        store(self, h=finite("h", self.h), r=positive("r", self.r))

    @cached_property
    def _rates(self) -> _Rates:
        gain = (self.sigma * self.h) ** 2 / self.r
        kappa = math.sqrt(self.theta**2 + gain)
        return _Rates(kappa, gain / (kappa + self.theta) if kappa else 0.0)

    @property
    def is_linear(self) -> bool:
        """The error of an unobserved Wiener process is `sigma`²·age."""
        return self._rates.kappa == 0

    def __call__(self, age: Real) -> Real:
        if self.is_linear:
            return self.sigma**2 * age
        # The paper's Proposition 2, in terms of 1 − exp(−2κ·age) to avoid overflow and cancellation.
        kappa, lift = self._rates
        settled = -np.expm1(-2 * kappa * age)
        return like(age, self.sigma**2 * settled / (2 * kappa - lift * settled))

    def integral(self, age: Real) -> Real:
        if self.is_linear:
            return self.sigma**2 * age * age / 2
        kappa, lift = self._rates
        lag = np.expm1(-2 * kappa * age) / (2 * kappa)
        if lift > 1e-16 * kappa:
            lag = np.log1p(lift * lag) / lift
        series = age * age * (0.5 - self.theta / 3 * age)  # for small ages, where age + lag cancels
        area = np.where(age < 1e-5 / kappa, series, (age + lag) / (kappa + self.theta))
        return self.sigma**2 * like(age, area)


@dataclass(frozen=True)
class Kalman(Penalty):
    """The trace of N, where dN/dt = −ΘN − NΘᵀ + ΣΣᵀ − NHᵀR⁻¹HN and N(0) = 0.

    `theta` is n×n, `sigma` has n rows, `h` is m×n and `r` is m×m and positive definite.
    """

    kind = "kalman"
    theta: Matrix
    sigma: Matrix
    h: Matrix
    r: Matrix

    def __post_init__(self) -> None:
        matrices = {name: finite_array(name, getattr(self, name), 2) for name in ("theta", "sigma", "h", "r")}
        states, sensors = len(matrices["theta"]), len(matrices["h"])
        shapes = {
            "theta": (states, states),
            "sigma": (states, matrices["sigma"].shape[1]),
            "h": (sensors, states),
            "r": (sensors, sensors),
        }
        for name, (rows, columns) in shapes.items():
            if matrices[name].shape != (rows, columns):
                raise ValueError(f"{name} must be {rows}×{columns}, got shape {matrices[name].shape}")
        noise = matrices["r"]
        if not np.allclose(noise, noise.T, atol=0) or np.linalg.eigvalsh(noise).min() <= 0:
            raise ValueError("r is a noise covariance, so it must be symmetric and positive definite")
        if not matrices["sigma"].any():
            raise ValueError(
                "sigma is all zeros, so there is nothing to estimate: give the source some noise"
            )
        store(self, **{name: tuple(map(tuple, matrix.tolist())) for name, matrix in matrices.items()})

    def __call__(self, age: Real) -> Real:
        return self._table(age)

    def integral(self, age: Real) -> Real:
        return self._table.integral(age)

    @cached_property
    def growth_rate(self) -> float:
        return probe_growth_rate(self._squared_error, self._riccati.time_constant)

    @cached_property
    def _table(self) -> Table:
        return Table(self._squared_error, self._riccati.time_constant)

    @cached_property
    def _riccati(self) -> _Riccati:
        theta, sigma, h = np.array(self.theta), np.array(self.sigma), np.array(self.h)
        drive, sensing = sigma @ sigma.T, h.T @ np.linalg.solve(self.r, h)
        norm = np.linalg.norm
        speed = float(norm(theta) + math.sqrt(norm(drive) * norm(sensing))) or 1.0
        unit = float(norm(drive)) / speed
        return _Riccati(np.block([[theta.T, sensing * unit], [drive / unit, -theta]]), unit, 1 / speed)

    def _squared_error(self, ages: Array) -> Array:
        """The doubling algorithm for the Riccati equation. exp(Hamiltonian·age) is unstable at large ages."""
        hamiltonian, unit, time_constant = self._riccati
        n = len(self.theta)
        doublings = max(math.ceil(math.log2(ages.max() / time_constant + 1e-300)), 0)
        flow = scipy.linalg.expm(hamiltonian * (ages / 2.0**doublings)[:, None, None])
        inverse = np.linalg.inv(flow[:, :n, :n])
        error, transition, seen = flow[:, n:, :n] @ inverse, inverse.swapaxes(1, 2), inverse @ flow[:, :n, n:]
        with np.errstate(all="ignore"):
            for _ in range(doublings):
                carried = transition @ np.linalg.inv(np.eye(n) + error @ seen)
                back = transition.swapaxes(1, 2)
                seen = seen + back @ np.linalg.solve(np.eye(n) + seen @ error, seen) @ transition
                error, transition = error + carried @ error @ back, carried @ transition
            return np.nan_to_num(unit * np.trace(error, axis1=1, axis2=2), nan=np.inf, posinf=np.inf)
