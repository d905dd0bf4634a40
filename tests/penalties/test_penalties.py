import math

import numpy as np
import pytest
from scipy import integrate

from aoi_gym import penalties
from tests.scenarios import EVERY_PENALTY, LIGHT, kind


@pytest.mark.parametrize(
    ("penalty", "age", "expected"),
    [
        (penalties.Linear(2), 3, 6),
        (penalties.Power(0.5, scale=3), 4, 6),
        (penalties.Exponential(0.5), 2, math.e - 1),
        (penalties.Log(), math.e - 1, 1),
        (penalties.Staircase([1, 4], [-1, 0, 2]), 0.99, -1),
        (penalties.Staircase([1, 4], [-1, 0, 2]), 4, 2),
        (penalties.Information(0.5), 0.5, -0.5),
        (penalties.Information(0.5), 40, -(0.5**80) / math.log(4)),
    ],
)
def test_values(penalty, age, expected):
    assert penalty(age) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("penalty", EVERY_PENALTY, ids=kind)
def test_integral_is_the_integral(penalty):
    ages = np.array([1e-3, 0.5, 3.2, 3.4, 9, 150])
    for age, area in zip(ages, penalty.integral(ages), strict=True):
        edges = [edge for edge in (1, 4, 9) if edge < age] or None
        assert area == pytest.approx(integrate.quad(penalty, 0, age, points=edges, epsabs=0)[0], rel=1e-8)
        assert penalty.integral(float(age)) == pytest.approx(area, rel=1e-14)
    assert penalty.integral(0.0) == pytest.approx(0, abs=1e-200)


@pytest.mark.parametrize(
    ("function", "area"),
    [
        (math.sqrt, lambda t: t**1.5 / 1.5),
        (lambda t: 7, lambda t: 7 * t),
        (lambda t: max(t - 3.1, 0), lambda t: max(t - 3.1, 0) ** 2 / 2),
        (lambda t: np.max([t, 2]), lambda t: 2 * t + max(t - 2, 0) ** 2 / 2),
        (lambda t: t + (5 if t > math.pi else -1), lambda t: t * t / 2 - t + 6 * max(t - math.pi, 0)),
        (math.floor, lambda t: math.floor(t) * (t - (math.floor(t) + 1) / 2)),
        (math.log, lambda t: t * math.log(t) - t),
        (lambda t: math.exp(t) / (1 + math.exp(t)), lambda t: np.logaddexp(0, t) - math.log(2)),
    ],
    ids=["root", "constant", "kink", "reduces arrays", "jump", "floor", "pole at zero", "overflows"],
)
def test_a_callable_is_integrated(function, area):
    penalty = LIGHT.replace(penalty=function).penalty
    for age in (0.3, 3.0, 3.3, 47.5, 5000.0):
        assert penalty.integral(age) == pytest.approx(area(age), rel=2e-6, abs=1e-6)


def test_jumps_of_a_callable_are_found_exactly():
    penalty = LIGHT.replace(penalty=lambda t: t * t + 0.5 * (t >= 4) + (t >= 4.001) + 2 * (t >= 7.3)).penalty
    edges, sizes = penalty.jumps(100)
    assert edges.tolist() == [4, 4.001, 7.3]
    assert sizes == pytest.approx([0.5, 1, 2])
