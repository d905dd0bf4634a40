"""The expected penalty after some delays, as a function of the age before them: the closed forms."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from aoi_gym.delays.base import Delay
from aoi_gym.numerics.types import Real
from aoi_gym.problems.independent.scenario import Scenario


class ExpectedPenalty(ABC):
    """G(age) = E p(age + S) and H(age) = E P(age + S), for a sum of delays S."""

    value_noise = 0.0  # the numerical noise in G; smaller differences count as ties
    integral_error = 0.0  # the error in H that refining the grids does not reduce

    @abstractmethod
    def value(self, age: Real) -> Real:
        """G(age)."""

    @abstractmethod
    def integral(self, age: Real) -> Real:
        """H(age)."""


def mean_of_sum(scenario: Scenario, terms: Sequence[Delay], with_retries: bool) -> float:
    retries = scenario.loss / (1 - scenario.loss) if with_retries else 0.0
    return sum(term.average for term in terms) + retries * scenario.mean_round_trip


class ExpectedPolynomial(ExpectedPenalty):
    """For p = scale·age^degree, from moments alone."""

    def __init__(
        self, scenario: Scenario, terms: Sequence[Delay], with_retries: bool, degree: int, scale: float
    ):
        orders = range(degree + 2)
        moments = _moments_of_sum(terms, orders)
        if with_retries and scenario.loss:
            # The retries R are 0 with probability 1 − α, and otherwise a round trip and R again.
            trip = _moments_of_sum((scenario.forward, scenario.backward), orders)
            retries = [1.0]
            for n in orders[1:]:
                known = sum(math.comb(n, k) * trip[k] * retries[n - k] for k in range(1, n + 1))
                retries.append(known * scenario.loss / (1 - scenario.loss))
            moments = _add_moments(moments, retries)
        self._value = [scale * math.comb(degree, k) * moments[k] for k in orders[:-1]]
        self._integral = [scale / (degree + 1) * math.comb(degree + 1, k) * moments[k] for k in orders]

    def value(self, age: Real) -> Real:
        return _horner(self._value, age)

    def integral(self, age: Real) -> Real:
        return _horner(self._integral, age)


class ExpectedExponential(ExpectedPenalty):
    """For p = exp(rate·age) − 1, from the moment generating function alone."""

    def __init__(self, scenario: Scenario, terms: Sequence[Delay], with_retries: bool, rate: float):
        self._rate, self._mean = rate, mean_of_sum(scenario, terms, with_retries)
        self._log_mgf = sum(term.log_mgf(rate) for term in terms)
        if with_retries and scenario.loss:
            growth = math.expm1(scenario.forward.log_mgf(rate) + scenario.backward.log_mgf(rate))
            self._log_mgf -= math.log1p(-growth * scenario.loss / (1 - scenario.loss))
        self.integral_error = 1e-14 * self._mean  # H loses digits to cancellation when rate·age is tiny

    def value(self, age: Real) -> Real:
        return np.expm1(self._rate * age + self._log_mgf)

    def integral(self, age: Real) -> Real:
        return self.value(age) / self._rate - age - self._mean


def _moments_of_sum(terms: Sequence[Delay], orders: range) -> list[float]:
    moments = [float(order == 0) for order in orders]
    for term in terms:
        moments = _add_moments(moments, [term.moment(order) for order in orders])
    return moments


def _add_moments(first: list[float], second: list[float]) -> list[float]:
    return [sum(math.comb(n, k) * first[k] * second[n - k] for k in range(n + 1)) for n in range(len(first))]


def _horner(coefficients: list[float], x: Real) -> Real:
    """A polynomial of degree 1 or more, highest power first."""
    result = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        result = result * x + coefficient
    return result
