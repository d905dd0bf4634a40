import numpy as np
import pytest
from scipy import stats

from aoi_gym.delays.kinds import as_delay
from tests.scenarios import EVERY_DELAY, kind

SAME_IN_SCIPY = {
    "constant": stats.rv_discrete(values=([3], [1])),
    "discrete": stats.rv_discrete(values=([0.5, 3.5, 7.5], [0.7, 0.2, 0.1])),
    "empirical": stats.rv_discrete(values=([1, 2.5, 9], [0.5, 0.25, 0.25])),
    "uniform": stats.uniform(3, 3),
    "exponential": stats.expon(1, 2),
    "gamma": stats.gamma(0.4, scale=3),
    "lomax": stats.lomax(6, scale=5),
    "lognormal": stats.lognorm(0.7, 0.2, np.exp(0.3)),
    "pareto": stats.pareto(6, 1, 2),
    "weibull": stats.weibull_min(1.5, 0.5, 3),
    "geometric": stats.geom(0.3, loc=0.5),
    "mixture": stats.rv_histogram(([7, 0, 3], [1, 2, 3, 6]), density=False),
}


@pytest.mark.parametrize("delay", EVERY_DELAY, ids=kind)
def test_draws_and_moments_are_scipys(delay):
    twin = SAME_IN_SCIPY[delay.kind]
    for candidate in (delay, as_delay(twin)):
        draws = candidate.sample(np.random.default_rng(0), 50_000)
        points = np.quantile(draws, [0.05, 0.3, 0.6, 0.85, 0.99]) + 1e-9
        assert (draws[:, None] <= points).mean(axis=0) == pytest.approx(twin.cdf(points), abs=0.008)
        for order in (1, 2, 3):
            assert candidate.moment(order) == pytest.approx(twin.moment(order), rel=1e-8)
            assert candidate.expect(lambda t, n=order: t**n).value == pytest.approx(
                twin.moment(order), rel=1e-8
            )


@pytest.mark.parametrize("delay", EVERY_DELAY, ids=kind)
def test_closed_forms_agree_with_quadrature(delay):
    twin, times = as_delay(SAME_IN_SCIPY[delay.kind]), np.linspace(0, 12, 25)
    assert delay.excess_shortfall(times) == pytest.approx(twin.excess_shortfall(times), abs=1e-9)
    assert delay.excess_atoms_cut_at(times).shortfall(times) == pytest.approx(delay.excess_shortfall(times))
    assert delay.log_mgf(0.2) == pytest.approx(twin.log_mgf(0.2), rel=1e-8)
