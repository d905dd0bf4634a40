import numpy as np
import pytest

from aoi_gym import Trace, read_trace, solve
from aoi_gym.traces.dependence import dependence_of
from aoi_gym.traces.fit import fit_scenario
from tests.traces.made_up import SHARED, independent_log, log_of, needs_shared


def test_a_round_trip_is_kept_whole():
    # With round trips of 2 and 18, b = E max(W, b)² / (2 E max(W, b)) reads b² + 36·b = 324.
    assert solve(fit_scenario(log_of([2, 18]))).threshold == pytest.approx(18 * (2**0.5 - 1))


def test_independent_directions_stay_apart():
    scenario = fit_scenario(Trace(range(5), [1, 1, 9, 9, 0], [2, 4, 2, 4, 0], [0, 0, 0, 0, 1]))
    assert (scenario.forward.average, scenario.backward.average, scenario.loss) == (5, 3, 0.2)


@needs_shared
@pytest.mark.parametrize(
    ("name", "threshold"), [("v2x_5g_rural", 1493), ("ping_5g", 457), ("ping_starlink", 34)]
)
def test_the_thresholds_of_the_measured_logs(name, threshold):
    assert round(solve(fit_scenario(read_trace(SHARED / f"{name}.txt"))).threshold) == threshold


def test_independent_logs_show_no_dependence():
    assert not any(dependence_of(independent_log(seed, 2, 1000, loss=0.1)).is_found for seed in range(40))


def test_one_short_burst_in_a_long_log_is_found():
    round_trips = independent_log(0, 0.5, 50_000).round_trips
    round_trips[777:783] += 1000
    dependence = dependence_of(log_of(round_trips))
    assert (dependence.slow_probes_cluster, dependence.losses_cluster) == (True, False)


def test_one_outage_is_found():
    dependence = dependence_of(log_of([20] * 1000, lost=np.isin(np.arange(1000), range(500, 504))))
    assert (dependence.slow_probes_cluster, dependence.losses_cluster) == (False, True)
    assert (dependence.delay_correlation, dependence.loss_after_loss) == (None, 0.75)
