import bisect

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym.agents import Threshold, ZeroWait, replay
from aoi_gym.penalties import Linear, Power
from aoi_gym.replay.by_probe import play_by_probe
from aoi_gym.replay.playback import rule_of
from aoi_gym.replay.totals import WHOLE
from aoi_gym.traces.link import TraceLink
from tests.traces.made_up import SHARED, bursty_log, independent_log, log_of, needs_shared


def sequential(trace, wait, timeout, laps, exponent=1):
    """One sender, one packet at a time. Returns the average of age^exponent, and the sampling rate."""
    times, forward, backward = trace.times.tolist(), trace.forward.tolist(), trace.backward.tolist()
    lost, length, power = trace.lost.tolist(), trace.duration, exponent + 1
    now = sampled = updated = area = samples = 0
    ack = True
    while now < laps * length or not ack:
        now += wait(now - sampled, ack)
        probe, samples = bisect.bisect_right(times, now % length) - 1, samples + 1
        if ack := not lost[probe]:
            arrival = now + forward[probe]
            area += ((arrival - sampled) ** power - (updated - sampled) ** power) / power
            sampled, updated, now = now, arrival, arrival + backward[probe]
        else:
            now += timeout
    return area / updated, samples / now


def figures(*args, **options):
    result = replay(*args, **options)
    return result.average_penalty, result.sampling_rate


@pytest.mark.parametrize(
    ("trace", "threshold", "laps"),
    [
        (bursty_log(0), 0, 10),
        (bursty_log(1), 333.3, 200),
        (independent_log(0, 1, 500, interval=1000, loss=0.1), 0, 1),
        (independent_log(1, 1, 500, interval=1000, loss=0.1), 41.7, 4),
        (independent_log(2, 0.5, 5000, interval=2, loss=0.1), 15, 100),
    ],
)
def test_thresholds_match_a_sequential_replay(trace, threshold, laps):
    expected = sequential(trace, lambda age, ack: ack * max(threshold - age, 0), 17.3, laps)
    assert figures(Threshold(threshold), trace, timeout=17.3) == pytest.approx(expected, rel=0.015)


def test_any_rule_and_penalty_match_a_sequential_replay():
    trace = bursty_log(2)
    expected = sequential(trace, lambda age, ack: 3 + 0.02 * age, 11, laps=30, exponent=2)
    actual = figures(lambda seen: 3 + 0.02 * seen[:, 0], trace, timeout=11, penalty=Power(2))
    assert actual == pytest.approx(expected, rel=0.015)


def test_a_random_wait_is_drawn_anew_at_every_step():
    rng = np.random.default_rng(0)
    # Cycles of 10 and 100 ms, equally many, and a forward delay of 5.
    actual = figures(lambda seen: rng.choice([0, 90], len(seen)), log_of([10] * 20, interval=1000))
    assert actual == pytest.approx((5 + (10**2 + 100**2) / 2 / 110, 1 / 55), rel=0.01)


@pytest.mark.parametrize("start", [0, 4000, 8000])
def test_a_long_outage_counts_in_full_wherever_it_lies(start):
    lost = np.isin(np.arange(10_000), range(start, start + 2000))
    # Ten billion round trips. A fifth of the time, the age climbs to 2,000 s.
    actual = figures(ZeroWait(), log_of([0.001] * 10_000, interval=1000, lost=lost))
    assert actual == pytest.approx((0.2 * 1e6, 1000), rel=1e-4)


def test_two_probes_are_enough_and_the_result_repeats():
    assert figures(Threshold(50), log_of([10, 10])) == pytest.approx((30, 1 / 50))
    assert figures(Threshold(50), bursty_log(0)) == figures(Threshold(50), bursty_log(0))


class Model:
    """Stands for a Stable-Baselines3 model."""

    def predict(self, observations, deterministic):
        return np.zeros((len(observations), 1), np.float32), None


def test_a_models_actions_mean_what_they_did_in_its_env():
    trace = log_of([10] * 50)
    own, other = (
        gym.make("AoISampling-v0", trace=trace),
        gym.make("AoISampling-v0", trace=trace, max_wait=900),
    )
    for env, given in ((own, None), (other, other)):
        cycle = 10 + env.unwrapped.wait_for(0.0)
        assert figures(Model(), trace, env=given) == pytest.approx((5 + cycle / 2, 1 / cycle))


def test_replay_by_probe_meets_each_probe_once():
    # Round trips of 4, a loss, 20: the sender waits 6, times out after 5, and sends twice without waiting.
    link = TraceLink(log_of([4, 0, 20], lost=[0, 1, 0]), timeout=5)
    result = play_by_probe(link, Linear(1), rule_of(Threshold(10)), np.arange(3)).over(WHOLE)
    area = (25**2 - 2**2) / 2 + (22**2 - 10**2) / 2
    assert (result.average_penalty, result.sampling_rate) == pytest.approx((area / 35, 3 / 35))


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="a Trace or the path"):
        replay(ZeroWait(), [10, 20])
    with pytest.raises(OverflowError, match="grows more slowly"):
        replay(ZeroWait(), bursty_log(0), penalty={"kind": "exponential", "rate": 1})


@needs_shared
@pytest.mark.parametrize(
    ("name", "threshold", "expected"),
    [("v2x_5g_rural", 1493, (1254, 598)), ("ping_5g", 457, (315, 103)), ("ping_starlink", 34, (1775, 1772))],
)
def test_the_measured_logs_replay_as_published(name, threshold, expected):
    actual = [replay(Threshold(b), SHARED / f"{name}.txt").average_penalty for b in (threshold, 0)]
    assert actual == pytest.approx(expected, rel=0.1)
