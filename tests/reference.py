"""Independent references, written plainly and sharing no code with the package."""

import heapq
import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize


def reference_cases(name="reference.json"):
    """Optima that were computed apart from the package."""
    cases = json.loads((Path(__file__).parent / "optima" / name).read_text())
    return [pytest.param(case, id=case["name"]) for case in cases]


class EventSimulator:
    """A sender and a receiver with a clock and a queue of events."""

    def __init__(self, penalty, age, edges=()):
        self.penalty, self.edges = penalty, edges
        self.now, self.freshest = 0.0, -age

    def exchange(self, wait, forward, backward, delivered):
        """Returns the observation, the integral of the penalty and the duration."""
        start, area = self.now, 0.0
        queue = [(self.now + wait, "sample", None)]
        while True:
            time, event, stamp = heapq.heappop(queue)
            area += self._area(self.now - self.freshest, time - self.freshest)
            self.now = time
            if event == "sample":
                heapq.heappush(queue, (time + forward, "arrival", time))
            elif event == "arrival":
                if delivered:
                    self.freshest = stamp
                heapq.heappush(queue, (time + backward, "feedback", None))
            else:
                return [time - self.freshest, backward, float(delivered)], area, time - start

    def _area(self, young, old):
        inside = [edge for edge in self.edges if young < edge < old]
        return integrate.quad(self.penalty, young, old, points=inside or None, epsabs=1e-12, epsrel=1e-11)[0]


class IntegerProblem:
    """Whole-number delays and waits, and a penalty that is constant between whole ages."""

    def __init__(self, forward, backward, loss, penalty, oldest=160, longest_wait=20):
        self.outcomes = [(y, x, p * q) for y, p in forward.items() for x, q in backward.items()]
        self.loss, self.oldest, self.waits = loss, oldest, np.arange(longest_wait + 1)
        self.area = np.append(0, np.cumsum([penalty(age) for age in range(2 * oldest)]))

    def optimum(self):
        """Value iteration inside bisection on the price of time. No form of policy is assumed."""
        low, high = 0.0, float(np.diff(self.area).max())
        for _ in range(36):
            price = (low + high) / 2
            excess, costs = self._cost_until_ack(price)
            low, high = (price, high) if excess > 0 else (low, price)
        return price, self.waits[costs.argmin(axis=1)]

    def _cost_until_ack(self, price):
        ages = np.arange(self.oldest)[:, None]
        sampled, values = ages + self.waits, np.zeros(self.oldest)
        for _ in range(int(math.log(1e-12) / math.log(max(self.loss, 1e-12))) + 1):
            costs = 0.0
            for y, x, chance in self.outcomes:
                delivered = self.area[sampled + y] + self.area[y + x] - self.area[y]
                lost = self.area[sampled + y + x] + values[np.minimum(sampled + y + x, self.oldest - 1)]
                spent = (1 - self.loss) * delivered + self.loss * lost - self.area[ages]
                costs = costs + chance * (spent - price * (self.waits + y + x))
            values = costs.min(axis=1)
        return sum(chance * values[y + x] for y, x, chance in self.outcomes), costs


def linear_optimum_without_feedback_delay(first, second, survival, loss):
    """For p(t) = t and no backward delay: the forward delay's two moments and one quadrature."""
    retries = loss / (1 - loss)
    remaining = first * (1 + retries)
    remaining_square = (second + 2 * first * remaining * loss) / (1 - loss)

    def below(function, threshold):
        noise = 1e-14 * first * function(most)
        points = threshold * 10.0 ** np.arange(-9, 0)
        return integrate.quad(function, 0, threshold, points=points, limit=200, epsabs=noise, epsrel=1e-9)[0]

    def average(threshold):
        mean = first + below(lambda t: 1 - survival(t), threshold)
        square = second + below(lambda t: 2 * t * (1 - survival(t)), threshold)
        return (square + 2 * mean * remaining + remaining_square - second) / 2 / (mean + remaining - first)

    most = 2 * math.sqrt(second / (1 - loss))
    threshold = optimize.brentq(
        lambda b: b + remaining - average(b), 1e-9 * most, most, rtol=1e-12, xtol=1e-30
    )
    return average(threshold), threshold


def zero_wait_power_lossless(exponent, density, moment):
    """For p = t^exponent, no loss and no backward delay: (E P(Y₁ + Y₂) − E P(Y)) / E Y, by quadrature."""
    power = exponent + 1

    def cross(small, large):
        return large**power * math.expm1(power * math.log1p(small / large)) - small**power

    def inner(log_large):
        large = math.exp(log_large)
        part = integrate.quad(
            lambda s: cross(math.exp(s), large) * density(math.exp(s)) * math.exp(s),
            -30,
            log_large,
            epsabs=0,
            epsrel=1e-9,
            limit=200,
        )[0]
        return part * density(large) * large

    both = 2 * integrate.quad(inner, -25, 45, points=[-5, 0, 5, 10, 20], epsabs=0, epsrel=1e-8, limit=200)[0]
    return (both + moment(power)) / power / moment(1)
