"""The `ou` and `kalman` penalties against a numerical solution of the Riccati equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg

from aoi_gym import load_scenario
from aoi_gym.penalties import Kalman, OrnsteinUhlenbeck

AGES = np.array([1e-7, 3e-6, 2e-5, 1e-3, 0.1, 0.7, 2.0, 9.0, 30.0])
HUGE_AGES = np.array([1e4, 1e9, 1e15])
SCALARS = [
    (0.5, 1.0, 0.0, 1.0),
    (0.3, 2.0, 1.5, 0.4),
    (0.01, 1.0, -0.2, 3.0),
    (4.0, 0.1, 1e-3, 1.0),
    (0, 1.5, 0, 1),
    (0, 1.5, 2, 3),
]
COUPLED = {"theta": [[0.4, -2], [0.1, 0.9]], "sigma": [[0.5, 0], [1, 1.2]], "h": [[1, 0.3]], "r": [[0.6]]}
MATRICES = {
    "coupled": COUPLED,
    "correlated sensors": COUPLED
    | {"h": [[1, 0], [0.5, 1], [0, 2]], "r": [[1, 0.4, 0], [0.4, 2, 0], [0, 0, 3]]},
    "no sensor": COUPLED | {"h": [[0, 0]]},
    "one noise, undamped": {"theta": [[0, -1], [1, 0]], "sigma": [[0], [1]], "h": [[1, 0]], "r": [[0.5]]},
    "theta zero": COUPLED | {"theta": [[0, 0], [0, 0]]},
    "unstable, observed": COUPLED | {"theta": [[-0.5, -2], [0.1, 0.9]]},
    "unstable, unobserved": {"theta": [[-0.2]], "sigma": [[1]], "h": [[0]], "r": [[1]]},
}


def riccati(theta, sigma, h, r):
    """The trace of N and its integral at `AGES`."""
    theta, sigma, h, r = map(np.atleast_2d, (theta, sigma, h, r))
    n, sensing = len(theta), h.T @ np.linalg.inv(r) @ h

    def slope(_, state):
        error = state[:-1].reshape(n, n)
        change = -theta @ error - error @ theta.T + sigma @ sigma.T - error @ sensing @ error
        return np.append(change, np.trace(error))

    states = integrate.solve_ivp(
        slope, (0, AGES[-1]), np.zeros(n * n + 1), "DOP853", AGES, rtol=1e-11, atol=1e-24, first_step=1e-8
    ).y
    return np.trace(states[:-1].reshape(n, n, -1)), states[-1]


def as_kalman(*scalars):
    return Kalman(*([[value]] for value in scalars))


def assert_matches(penalty, ages, values, integrals, rtol):
    assert_allclose(penalty(ages), values, rtol=rtol)
    assert_allclose(penalty.integral(ages), integrals, rtol=rtol)


@pytest.mark.parametrize("scalars", SCALARS)
def test_ou_solves_the_riccati_equation(scalars):
    assert_matches(OrnsteinUhlenbeck(*scalars), AGES, *riccati(*scalars), rtol=1e-8)


@pytest.mark.parametrize("name", MATRICES)
def test_kalman_solves_the_riccati_equation(name):
    assert_matches(Kalman(**MATRICES[name]), AGES, *riccati(**MATRICES[name]), rtol=1e-6)


@pytest.mark.parametrize("scalars", SCALARS)
def test_a_scalar_kalman_is_ou(scalars):
    ou, ages = OrnsteinUhlenbeck(*scalars), np.append(AGES, HUGE_AGES)
    assert_matches(as_kalman(*scalars), ages, ou(ages), ou.integral(ages), rtol=1e-7)


@pytest.mark.parametrize("penalty", [OrnsteinUhlenbeck(*SCALARS[1]), Kalman(**COUPLED)])
def test_a_fresh_sample_has_no_error(penalty):
    assert penalty(0.0) == penalty.integral(0.0) == 0


@pytest.mark.parametrize(
    "penalty",
    [
        OrnsteinUhlenbeck(*SCALARS[1]),
        *(Kalman(**MATRICES[name]) for name in ("coupled", "one noise, undamped", "unstable, observed")),
    ],
)
def test_huge_ages_give_the_steady_state(penalty):
    theta, sigma, h, r = map(np.atleast_2d, (penalty.theta, penalty.sigma, penalty.h, penalty.r))
    steady = np.trace(linalg.solve_continuous_are(-theta.T, h.T, sigma @ sigma.T, r))
    values, integrals = riccati(theta, sigma, h, r)
    assert values[-1] == pytest.approx(steady, rel=1e-9)
    assert_matches(penalty, HUGE_AGES, steady, integrals[-1] + steady * (HUGE_AGES - AGES[-1]), rtol=1e-8)
    assert penalty.growth_rate == 0


@pytest.mark.parametrize("build", [OrnsteinUhlenbeck, as_kalman])
@pytest.mark.parametrize("h", [1e-5, 1e-7, 1e-9, 1e-200])
def test_a_vanishing_sensor_loses_no_digits(build, h):
    assert_matches(build(0.5, 1.0, h, 1.0), AGES, *riccati(0.5, 1.0, 0.0, 1.0), rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize(
    ("build", "fields"), [(OrnsteinUhlenbeck, SCALARS[1]), (Kalman, tuple(map(np.array, COUPLED.values())))]
)
def test_the_time_unit_only_rescales(build, fields, unit):
    theta, sigma, h, r = fields
    values, integrals = riccati(*fields)
    rescaled = build(theta / unit, sigma / unit**0.5, h, r * unit)
    assert_matches(rescaled, AGES * unit, values, integrals * unit, rtol=1e-6)


def test_an_unobserved_wiener_process_has_a_linear_penalty():
    penalty, ages = as_kalman(0, 3, 0, 1), np.append(AGES, HUGE_AGES)
    assert_matches(penalty, ages, 9 * ages, 4.5 * ages**2, rtol=1e-9)
    assert penalty.growth_rate == 0


def test_an_unobserved_unstable_source_has_an_exponential_penalty():
    penalty = Kalman(**MATRICES["unstable, unobserved"])
    assert penalty.growth_rate == pytest.approx(0.4)
    assert penalty(1e4) == penalty.integral(1e4) == np.inf
    with pytest.raises(ValueError, match="average penalty is infinite"):
        load_scenario("estimation", penalty=penalty)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"theta": [[1, 0, 0], [0, 1, 0]]}, "theta must be 2×2"),
        ({"theta": 0.5}, "theta must be a list of equally long rows"),
        ({"theta": [[1, 0], [1]]}, "theta must be a list of equally long rows"),
        ({"theta": [[1, 0], [0, np.nan]]}, "theta must be finite"),
        ({"sigma": [[1, 0]]}, "sigma must be 2×2"),
        ({"sigma": [[0], [0]]}, "nothing to estimate"),
        ({"h": [[1], [0]]}, "h must be 2×2"),
        ({"r": np.eye(2)}, "r must be 1×1"),
        ({"r": [[0]]}, "positive definite"),
        ({"h": np.eye(2), "r": [[1, 0.5], [0, 1]]}, "symmetric"),
    ],
)
def test_bad_matrices_are_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        Kalman(**COUPLED | fields)


@pytest.mark.parametrize(("name", "value"), [("theta", -1), ("sigma", 0), ("r", 0), ("h", np.inf)])
def test_bad_scalars_are_refused(name, value):
    with pytest.raises(ValueError, match=f"{name} must"):
        OrnsteinUhlenbeck(**{"theta": 1, "sigma": 1, name: value})
