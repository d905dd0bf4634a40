import numpy as np
import pytest

from aoi_gym.agents import Threshold, ZeroWait, advise, replay
from tests.traces.made_up import SHARED, bursty_log, independent_log, log_of, needs_shared


@pytest.mark.parametrize(
    ("seed", "sigma", "interval", "loss"), [(0, 1, 2, 0.1), (1, 1.5, 1000, 0), (2, 2, 1000, 0.1)]
)
def test_an_independent_heavy_tail_is_worth_waiting_for(seed, sigma, interval, loss):
    advice = advise(independent_log(seed, sigma, 5000, interval, loss))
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
    advice = advise(log_of(round_trips, interval=4))
    assert advice.judged_by == "time"
    assert advice.threshold == pytest.approx(advice.model.threshold, rel=0.3)


def test_a_gain_on_the_first_half_alone_is_not_recommended():
    round_trips = np.random.default_rng(0).uniform(9, 11, 2000)
    round_trips[[100, 500, 900]] = 1000
    advice = advise(log_of(round_trips, interval=1000))
    assert advice.candidate.threshold > 30
    assert advice.gain < 0
    assert advice.threshold == 0


def test_a_gain_that_rests_on_one_probe_is_not_recommended():
    round_trips = np.random.default_rng(0).uniform(9, 11, 2000)
    round_trips[[500, 1500]] = 1000
    advice = advise(log_of(round_trips, interval=1000))
    assert advice.gain > 0.1
    assert advice.threshold == 0
    assert "may be chance" in advice.reason


def test_a_rate_limit_is_met_with_the_least_waiting():
    trace = bursty_log(0)
    advice = advise(trace, max_rate=0.01)
    assert advice.threshold == advice.baseline.threshold
    assert 0.0099 < replay(Threshold(advice.threshold), trace).sampling_rate <= 0.01


def test_a_slack_rate_limit_leaves_the_gain():
    advice = advise(independent_log(1), max_rate=0.025)
    assert 0 < advice.baseline.threshold < advice.threshold
    assert advice.baseline.promised.sampling_rate == pytest.approx(0.025, rel=0.002)


@pytest.mark.parametrize(
    ("trace", "reason"),
    [
        (log_of([10, 5000]), "too short"),
        (log_of([20] * 400), "No longer wait"),
        (log_of([20, 30] * 300, lost=np.arange(600) >= 280), "No longer wait"),
        (log_of([20, 30] * 300, lost=np.arange(600) < 320), "loses 0.1% on the second"),
    ],
)
def test_a_log_with_nothing_to_show_says_do_not_wait(trace, reason):
    advice = advise(trace)
    assert advice.threshold == 0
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
