import numpy as np
import pytest

from aoi_gym import read_trace
from aoi_gym.agents import Pacing, Threshold, ZeroWait, advise, replay
from aoi_gym.traces.replay.totals import Totals
from aoi_gym.traces.replay.verdict import held_out_verdict
from tests.replay.one_by_one import manuals_loop, paced
from tests.traces.made_up import SHARED, bursty_log, independent_log, log_of, needs_shared

PATIENT = 1e6  # a timeout that awaits every reply


@pytest.mark.parametrize(("seed", "sigma", "interval"), [(0, 1, 2), (1, 1.5, 5), (2, 2, 10)])
def test_a_patient_sender_should_wait_under_an_independent_heavy_tail(seed, sigma, interval):
    advice = advise(independent_log(seed, sigma, 5000, interval), timeout=PATIENT)
    assert advice.judged_by == "probe"
    assert advice.threshold == pytest.approx(advice.model.threshold, rel=0.35)
    assert advice.candidate.promised.average_penalty < 0.95 * advice.zero_wait.promised.average_penalty


def test_bursts_break_the_models_promise():
    advice = advise(bursty_log(0))
    assert (advice.threshold, advice.judged_by) == (0, "time")
    assert advice.model.promised.average_penalty < 0.8 * advice.zero_wait.promised.average_penalty
    assert advice.model.replayed.average_penalty > 1.2 * advice.zero_wait.replayed.average_penalty


def test_a_dependent_link_can_still_be_worth_waiting_for():
    # Slow probes come in pairs, but a pair is over before a reply is in.
    round_trips = np.repeat(np.random.default_rng(0).choice([10, 300], 10_000, p=[0.96, 0.04]), 2)
    advice = advise(log_of(round_trips, interval=4), timeout=PATIENT)
    assert advice.judged_by == "time"
    assert advice.threshold == pytest.approx(advice.model.threshold, rel=0.3)


def test_a_gain_on_the_first_half_alone_is_not_recommended():
    round_trips = np.random.default_rng(0).uniform(9, 11, 2000)
    round_trips[[100, 500, 900]] = 1000
    advice = advise(log_of(round_trips, interval=1000), timeout=PATIENT)
    assert advice.candidate.threshold > 30
    assert advice.gain < 0
    assert advice.threshold == 0


def test_a_gain_that_rests_on_one_probe_is_not_recommended():
    round_trips = np.random.default_rng(0).uniform(9, 11, 2000)
    round_trips[[500, 1500]] = 1000
    advice = advise(log_of(round_trips, interval=1000), timeout=PATIENT)
    assert advice.gain > 0.1
    assert advice.threshold == 0
    assert "may be chance" in advice.reason


def test_a_gain_that_stalls_between_probes_would_undo_is_not_recommended():
    # Each slow probe met a stall, which back-to-back samples would meet only once.
    rng = np.random.default_rng(0)
    round_trips = 10 + rng.uniform(0, 200, 2000) * (rng.random(2000) < 0.07)
    sparse, dense = (advise(log_of(round_trips, interval), timeout=PATIENT) for interval in (200, 5))
    assert sparse.candidate.threshold == dense.threshold > 20
    assert sparse.threshold == 0
    assert "rests on what happens in the 200 ms between probes" in sparse.reason


def test_a_rule_that_only_ties_is_no_candidate():
    rng = np.random.default_rng(0)
    advice = advise(log_of(rng.uniform(600, 700, 300), 100.0), penalty="deadline:300")
    assert advice.recommended.judged.average_penalty == pytest.approx(1)
    assert "none helped" in advice.reason


def test_a_rate_limit_is_met_with_the_least_waiting():
    trace = bursty_log(0)
    advice = advise(trace, max_rate=0.01)
    assert advice.threshold == advice.retry == advice.baseline.threshold
    assert advice.recommended.judged.sampling_rate == pytest.approx(0.01)


def test_a_slack_rate_limit_leaves_the_gain():
    advice = advise(independent_log(1, interval=10), max_rate=0.025, timeout=PATIENT)
    assert 0 < advice.baseline.threshold < advice.threshold
    assert min(advice.curve) == pytest.approx(advice.baseline.threshold, rel=0.005)
    assert 0.024 < advice.baseline.judged.sampling_rate <= 0.025  # it must meet the limit by time too


def outage_log(seed):
    """Five minutes of probes, a fifth of them lost in outages of some seconds."""
    rng = np.random.default_rng(seed)
    is_down = np.repeat(np.arange(24) % 2, rng.geometric([1 / 200, 1 / 50] * 12))
    return log_of(rng.uniform(25, 45, len(is_down)), 100.0, is_down)


def assert_safe_under_limit(trace, per_second, laps):
    advice = advise(trace, max_rate=per_second / 1000)
    # The odd digits keep a lone sender from falling in step with the loop.
    rule = (1.000137 * time for time in (advice.threshold, advice.retry, advice.timing_out.timeout))
    age, rate = manuals_loop(trace, *rule, 0, "time", laps)
    even = 1000.137 / per_second
    assert rate <= 1.01 * per_second / 1000
    assert age <= 1.05 * paced(trace, even, even, advice.timeout, laps)[0]
    return advice


@pytest.mark.parametrize(("seed", "per_second"), [(0, 1), (2, 2)])
def test_outages_do_not_use_up_the_limit(seed, per_second):
    advice = assert_safe_under_limit(outage_log(seed), per_second, laps=40)
    assert advice.retry == advice.timing_out.timeout == 1000 / per_second
    assert advice.retry_at_once.judged.average_penalty > 1.05 * advice.recommended.judged.average_penalty


def test_independent_losses_are_best_retried_at_once():
    trace = independent_log(0, sigma=0.1, interval=5, loss=0.3)
    advice = advise(trace, max_rate=0.005)
    # With 1/0.7 samples for each delivery, the age averages about 148 ms. Even pacing gives 191.
    assert advice.threshold == pytest.approx(200 / 0.7, rel=0.03)
    assert advice.retry <= advice.timing_out.timeout < 30
    assert advice.gain == pytest.approx(0.22, abs=0.03)
    awaiting = replay(advice.agent, trace, by=advice.judged_by).average_penalty
    assert awaiting == pytest.approx(advice.recommended.judged.average_penalty, rel=0.01)


def test_the_limit_holds_even_if_a_lone_loss_in_a_sparse_log_was_an_outage():
    trace = independent_log(0, sigma=0.1, probes=1000, loss=0.3)
    advice = advise(trace, max_rate=0.001)
    assert advice.judged_by == "probe"
    rule = advice.threshold, advice.retry, advice.timing_out.timeout
    assert manuals_loop(trace, *rule, 0, "time", laps=20)[1] <= 1.01 * 0.001


def test_a_gain_on_each_half_that_is_none_on_the_whole_log_is_refused():
    baseline, candidate, is_second_half = Totals(), Totals(), np.arange(20) >= 10
    for totals, averages, durations in ((baseline, (10, 100), (1, 1)), (candidate, (9, 90), (1, 3))):
        average, duration = (np.where(is_second_half, pair[1], pair[0]) for pair in (averages, durations))
        totals.add(np.arange(20), average * duration, duration, duration)
    verdict = held_out_verdict(baseline, candidate, np.random.default_rng(0))
    assert (verdict.is_worth_it, verdict.gain) == (False, pytest.approx(0.1))


def test_a_deadline_is_served_by_backing_off_in_an_outage():
    # Once the deadline is missed, a slow retry costs little, and leaves more of the limit for the good times.
    trace = log_of([20] * 4000, 100.0, np.arange(4000) % 200 >= 100)
    deadline = {"kind": "staircase", "edges": [150], "levels": [0, 1]}
    advice = advise(trace, penalty=deadline, max_rate=0.005)
    assert advice.retry > 1.5 * advice.threshold
    recommended, even = (replay(agent, trace, penalty=deadline) for agent in (advice.agent, Pacing(200)))
    assert recommended.sampling_rate <= 0.005 * 1.005
    assert recommended.average_penalty < 0.85 * even.average_penalty


@pytest.mark.parametrize(
    ("trace", "reason"),
    [
        (log_of([10, 5000]), "too short"),
        (log_of([20] * 400), "none helped"),
        (log_of([20, 30] * 300, lost=np.arange(600) >= 280), "none helped"),
        (log_of([20, 30] * 300, lost=np.arange(600) < 320), "none helped"),
    ],
)
def test_a_log_with_nothing_to_show_says_do_not_wait(trace, reason):
    advice = advise(trace)
    assert advice.threshold == advice.retry == 0
    assert reason in advice.reason


@needs_shared
@pytest.mark.parametrize(
    ("name", "promise"),
    [("v2x_5g_rural", (1792, 3311)), ("ping_5g", (492, 1791)), ("ping_starlink", (64.5, 64.8))],
)
def test_the_advice_does_no_harm_on_the_measured_logs(name, promise):
    advice = advise(path := SHARED / f"{name}.txt")
    promised = advice.model.promised.average_penalty, advice.zero_wait.promised.average_penalty
    assert promised == pytest.approx(promise, rel=0.07)
    recommended, zero_wait = (replay(agent, path) for agent in (Threshold(advice.threshold), ZeroWait()))
    assert recommended.average_penalty <= 1.05 * zero_wait.average_penalty


@needs_shared
@pytest.mark.parametrize(("name", "per_second"), [("v2x_5g_rural", 5), ("ping_5g", 2), ("ping_starlink", 1)])
def test_the_advice_is_safe_under_a_limit_on_the_measured_logs(name, per_second):
    assert_safe_under_limit(read_trace(SHARED / f"{name}.txt"), per_second, laps=50)
