"""The advice, followed by a sender whose timeout really fires."""

import numpy as np
import pytest

from aoi_gym.agents import advise
from aoi_gym.penalties import Linear
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.replayer import Spacing
from aoi_gym.traces.replay.search import RuleSearch
from aoi_gym.traces.replay.timing_out import play_timing_out, timing_out
from tests.replay.one_by_one import manuals_loop
from tests.traces.made_up import bursty_log, independent_log, log_of


@pytest.mark.parametrize(
    "trace", [bursty_log(0), independent_log(0, 1, 1000, loss=0.1)], ids=["time", "probe"]
)
@pytest.mark.parametrize("rule", [Spacing(0, 0), Spacing(133.7, 41.3)])
def test_the_figures_are_those_of_the_manuals_loop(trace, rule):
    search = RuleSearch(TraceLink(trace), Linear(1), None)
    result = play_timing_out(search, rule, timeout=47.1)
    expected = manuals_loop(trace, *rule, 47.1, 30_000, search.judge.way)
    assert (result.average_penalty, result.sampling_rate) == pytest.approx(expected, rel=0.02)


def test_the_advised_timeout_keeps_the_limit_where_the_median_would_not():
    trace = independent_log(0, sigma=0.1, probes=1000, interval=200, loss=0.1)
    advice = advise(trace, max_rate=0.001)
    rule, sender = advice.recommended.spacing, advice.timing_out
    assert (sender.late_replies, sender.fallback) == (0, None)
    age, rate = manuals_loop(trace, *rule, sender.timeout, 5000, "probe")
    assert age == pytest.approx(advice.recommended.judged.average_penalty, rel=0.01)
    assert rate <= 0.001 < manuals_loop(trace, *rule, advice.timeout, 5000, "probe")[1]


def test_with_no_losses_every_reply_is_awaited():
    sender = timing_out(RuleSearch(TraceLink(log_of([10, 20, 999.91])), Linear(1), None), Spacing(50, 0))
    assert (sender.timeout, sender.late_replies, sender.fallback) == (1000, 0, None)


def test_a_long_timeout_is_not_advised_where_slower_pacing_costs_less():
    # Awaiting a reply of 400 ms after each of these losses would meet the limit too, but with older data.
    probe = np.arange(1000)
    trace = log_of(np.where(probe == 50, 400, 20), 100.0, probe % 10 >= 7)
    search = RuleSearch(TraceLink(trace), Linear(1), 0.02)
    sender = timing_out(search, rule := Spacing(49.9, 49.9))
    assert (sender.timeout, sender.fallback) == (49.9, (50, 50))
    paced = play_timing_out(search, rule, 400).average_penalty
    assert sender.fallback_result.average_penalty < 0.9 * paced


def test_a_timeout_that_breaks_the_limit_gets_a_rule_that_meets_it():
    # Awaited, the slow replies keep even pacing at 80 ms within 10 samples a second.
    search = RuleSearch(TraceLink(log_of(np.repeat([20, 400], 50), 1000), timeout=50), Linear(1), 0.01)
    sender = timing_out(search, search.baseline())
    assert (sender.late_replies, sender.fallback) == (50, (100, 100))
    assert sender.result.sampling_rate > 0.012
    assert sender.fallback_result.sampling_rate == pytest.approx(0.01)
