"""The advice, followed by the manual's loop in a simulator that shares no code with the replay."""

import numpy as np
import pytest

from aoi_gym import read_trace
from aoi_gym.agents import advise
from aoi_gym.penalties import Linear
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.loop import LoopSearch
from aoi_gym.traces.replay.replayer import Spacing
from aoi_gym.traces.replay.totals import WHOLE
from tests.replay.one_by_one import manuals_loop
from tests.traces.made_up import SHARED, bursty_log, independent_log, log_of, needs_shared


@pytest.mark.parametrize(
    "trace", [bursty_log(0), independent_log(0, 1, 1000, loss=0.1)], ids=["time", "probe"]
)
@pytest.mark.parametrize("rule", [Spacing(0, 0), Spacing(133.7, 41.3), Spacing(31.1, 211.3)])
def test_the_figures_are_those_of_the_manuals_loop(trace, rule):
    judge = LoopSearch(TraceLink(trace, timeout=47.1), Linear(1), None).judge
    result = judge.totals(rule).over(WHOLE)
    expected = manuals_loop(trace, *rule, 47.1, 30_000, judge.way, laps=30)
    assert (result.average_penalty, result.sampling_rate) == pytest.approx(expected, rel=0.02)


def assert_no_timeout_does_much_better(trace, per_second):
    limit = per_second and per_second / 1000
    advice, median = advise(trace, max_rate=limit), np.median(trace.round_trips)

    def played(timeout):
        # Whole laps, and odd digits that keep the sender from falling in step with the log.
        laps = max(1, round(30_000 / trace.duration / advice.recommended.judged.sampling_rate))
        rule = (1.000137 * time for time in (advice.threshold, advice.retry, timeout))
        return manuals_loop(trace, *rule, 30_000, advice.judged_by, laps)

    age, rate = played(advice.timing_out.timeout)
    assert age == pytest.approx(advice.recommended.judged.average_penalty, rel=0.04)
    assert rate <= 1.01 * (limit or np.inf)
    grid = [played(factor * median) for factor in (1, 2, 4, 16, 1000)]
    assert age <= 1.1 * min(age for age, rate in grid if rate <= 1.01 * (limit or np.inf))
    return advice


@pytest.mark.parametrize("per_second", [None, 20])
@pytest.mark.parametrize(
    "trace",
    [bursty_log(1), independent_log(1, 1.5, 1000), independent_log(2, 0.3, 1000, 5, loss=0.2)],
    ids=["stalls", "heavy tail", "losses"],
)
def test_the_timeout_on_made_up_logs(trace, per_second):
    assert_no_timeout_does_much_better(trace, per_second)


@needs_shared
@pytest.mark.parametrize("per_second", [None, 5])
@pytest.mark.parametrize("name", ["v2x_5g_rural", "ping_5g", "ping_starlink"])
def test_the_timeout_on_the_measured_logs(name, per_second):
    advice = assert_no_timeout_does_much_better(read_trace(SHARED / f"{name}.txt"), per_second)
    assert advice.timing_out.timeout <= 250


def test_a_timeout_that_costs_nothing_leaves_room_for_a_slow_reply():
    sender = advise(log_of([20] * 300)).timing_out
    assert (sender.timeout, sender.late_replies) == (80, 0)


@pytest.mark.parametrize("timeout", [5, 50, 5000])
def test_a_given_timeout_is_kept_and_so_is_the_limit(timeout):
    # Awaited, the slow replies would keep even pacing at 80 ms within the limit. No ACK comes within 5 ms.
    trace = log_of(np.repeat([20, 400], 50), 1000)
    advice = advise(trace, max_rate=0.01, timeout=timeout)
    assert advice.timing_out.timeout == advice.timeout == timeout
    assert manuals_loop(trace, advice.threshold, advice.retry, timeout, 0, "time", laps=5)[1] <= 0.0101


def drifting_link(seed, loss, probes=1500):
    """Probed once a second. Each packet is lost independently."""
    rng = np.random.default_rng(seed)
    drift = np.convolve(rng.normal(0, 3, probes + 49), 0.95 ** np.arange(50), "valid")
    return 150 + drift, log_of(150 + drift, 1000.0, rng.random(probes) < loss)


def advised_promised_and_even(seed, loss):
    """Average ages under a limit of two a second. The first and the last are on the true link."""
    round_trips, trace = drifting_link(seed, loss)
    advice = advise(trace, max_rate=0.002)

    def on_the_true_link(*rule):
        return manuals_loop(log_of(round_trips, 1000.0), *rule, 0, "time", laps=10, loss=loss)[0]

    advised = on_the_true_link(advice.threshold, advice.retry, advice.timing_out.timeout)
    return advised, advice.recommended.judged.average_penalty, on_the_true_link(500, 500, 500)


@pytest.mark.parametrize(("seed", "loss"), [(0, 0.12), (2, 0.3)])
def test_a_lone_loss_is_no_outage(seed, loss):
    advised, promised, even = advised_promised_and_even(seed, loss)
    assert advised <= 1.03 * even
    assert promised == pytest.approx(advised, rel=0.04)


def test_lone_losses_beside_an_outage_earn_no_wait_of_a_probe_interval():
    round_trips, trace = drifting_link(3, 0.12)
    advice = advise(log_of(round_trips, 1000.0, trace.lost | (np.arange(1500) % 150 < 4)), max_rate=0.002)
    assert advice.dependence.losses_cluster
    assert advice.retry <= 500
