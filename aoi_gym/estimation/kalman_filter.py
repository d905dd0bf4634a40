"""A linear source with a noisy sensor, simulated exactly, and the Kalman filter that tracks it."""

import math
from collections.abc import Callable

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.estimation import Kalman, OrnsteinUhlenbeck

_TERMS = 14  # of a Taylor series, which is exact to rounding over a tenth of a time constant


class Source:
    """dO = −ΘO dt + Σ dW, and a sensor whose reading of a step is the integral of HO + V over it."""

    def __init__(self, penalty: Penalty):
        if not isinstance(penalty, OrnsteinUhlenbeck | Kalman):
            raise ValueError(
                f"a penalty of kind {penalty.kind!r} describes no source to estimate: "
                "use a scenario whose penalty is 'ou' or 'kalman', such as 'estimation'"
            )
        theta, sigma, h, r = (np.atleast_2d(getattr(penalty, name)) for name in ("theta", "sigma", "h", "r"))
        self.states, self.size = len(theta), len(theta) + len(h)
        # The state and the running reading together are one linear diffusion.
        self.drift, self.diffusion = np.zeros((2, self.size, self.size))
        self.drift[:, : self.states] = np.vstack([-theta, h])
        self.diffusion[: self.states, : self.states] = sigma @ sigma.T
        self.diffusion[self.states :, self.states :] = r
        sensing = np.linalg.norm(sigma @ sigma.T, 2) * np.linalg.norm(h.T @ np.linalg.solve(r, h), 2)
        speed = float(np.linalg.norm(theta, 2)) + math.sqrt(sensing)
        # Reading the sensor this often, and not continuously, adds under 0.1% to the squared error.
        self.longest_step = 0.1 / speed if speed else math.inf


class SourcePath:
    """One draw of a source, from zero, at increasing `times` at most `source.longest_step` apart."""

    def __init__(self, source: Source, times: Array, rng: np.random.Generator):
        n = self._states = source.states
        lengths, self._kind = np.unique(np.diff(times), return_inverse=True)
        self._transition, self._covariance = _discretise(source, lengths)
        white = rng.standard_normal((len(times) - 1, source.size))
        noise = _apply(_square_root(self._covariance)[self._kind], white)
        transitions = self._transition[self._kind]
        self.signal = np.zeros((len(times), n))
        state = self.signal[0]
        for index, (transition, kick) in enumerate(zip(transitions[:, :n], noise[:, :n], strict=True), 1):
            self.signal[index] = state = transition.dot(state) + kick
        self._readings = _apply(transitions[:, n:], self.signal[:-1]) + noise[:, n:]

    def estimate(self, sampled: Indices, arrived: Indices) -> Array:
        """The receiver's estimate at every time, given the index at which each sample is taken and arrives.

        Each sample starts a filter of its own, which is used from its arrival until the next arrival.
        The filters are independent, so they are updated as one batch.
        """
        estimate, replaced = np.full_like(self.signal, np.nan), np.append(arrived[1:], len(self.signal))
        now, mean = sampled, self.signal[sampled]
        covariance = np.zeros((len(sampled), self._states, self._states))
        while len(now):
            heeded = (arrived <= now) & (now < replaced)
            estimate[now[heeded]] = mean[heeded]
            going_on = now + 1 < replaced
            now, arrived, replaced = now[going_on], arrived[going_on], replaced[going_on]
            mean, covariance = self._update(now, mean[going_on], covariance[going_on])
            now = now + 1
        return estimate

    def _update(self, step: Indices, mean: Array, covariance: Array) -> tuple[Array, Array]:
        """Predict the next state and the step's reading together, then condition on the reading."""
        n, kind = self._states, self._kind[step]
        transition = self._transition[kind]
        predicted = _apply(transition, mean)
        joint = transition @ covariance @ transition.swapaxes(1, 2) + self._covariance[kind]
        gain = np.linalg.solve(joint[:, n:, n:], joint[:, n:, :n]).swapaxes(1, 2).astype(np.float64)
        mean = predicted[:, :n] + _apply(gain, self._readings[step] - predicted[:, n:])
        covariance = joint[:, :n, :n] - gain @ joint[:, n:, :n]
        # Symmetrize, since an unstable source would amplify the asymmetry from rounding.
        return mean, (covariance + covariance.swapaxes(1, 2)) / 2


def _discretise(source: Source, lengths: Array) -> tuple[Array, Array]:
    """For each step length, the transition matrix to (next state, reading), and its noise covariance."""
    unit = lengths.max(initial=0)
    drift, fractions = source.drift * unit, lengths / unit

    def series(term: Array, derivative: Callable[[Array], Array], first_power: int) -> Array:
        total = np.zeros((len(lengths), *term.shape))
        for power in range(first_power, _TERMS):
            total += (fractions**power / math.factorial(power))[:, None, None] * term
            term = derivative(term)
        return total

    transition = series(np.eye(source.size, source.states), lambda term: drift @ term, 0)
    return transition, series(source.diffusion * unit, lambda term: drift @ term + term @ drift.T, 1)


def _square_root(covariance: Array) -> Array:
    """A matrix square root that allows singular input. Using correlations keeps small entries accurate."""
    spread = np.sqrt(np.maximum(np.einsum("kii->ki", covariance), 0))[:, :, None]
    scale = np.where(spread > 0, spread, 1)
    values, vectors = np.linalg.eigh(covariance / scale / scale.swapaxes(1, 2))
    # The symmetric root does not depend on the eigenvectors' signs, so a seed means the same everywhere.
    return spread * (vectors * np.sqrt(np.maximum(values, 0))[:, None, :]) @ vectors.swapaxes(1, 2)


def _apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("kij,kj->ki", matrices, vectors)
