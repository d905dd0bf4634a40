import gymnasium as gym
import numpy as np
import pytest

from aoi_gym.agents import Pacing, Threshold, ZeroWait, replay
from aoi_gym.penalties import Linear, Power
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay import fates
from aoi_gym.traces.replay.loop import Loop
from tests.replay.one_by_one import on_a_timer, paced, sequential
from tests.traces.made_up import SHARED, bursty_log, independent_log, log_of, needs_shared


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


@pytest.mark.parametrize(("threshold", "retry"), [(333.3, 333.3), (47.1, 911.7), (703.9, 61.3)])
def test_pacing_matches_a_sequential_replay(threshold, retry):
    trace = bursty_log(1)
    expected = paced(trace, threshold, retry, 17.3, laps=200)
    assert figures(Pacing(threshold, retry), trace, timeout=17.3) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("by", ["time", "probe"])
def test_even_pacing_slower_than_any_round_trip_has_exactly_its_rate(by):
    trace = independent_log(0, sigma=0.8, probes=500, interval=100, loss=0.2)
    assert figures(Pacing(500), trace, by=by)[1] == pytest.approx(1 / 500, rel=1e-7)


def test_pacing_keeps_its_spacing_in_an_env_on_a_log():
    env = gym.make("AoISampling-v0", trace=log_of([10] * 30, lost=np.arange(30) > 19), timeout=7)
    agent, (observation, _) = Pacing(23, 41, env), env.reset(seed=0)
    spacings = set()
    for _ in range(50):
        is_ack = observation[2] == 1
        observation, _, _, _, info = env.step(agent.predict(observation)[0])
        spacings.add((is_ack, round(info["wait"] + (10 if is_ack else 7), 2)))
    assert spacings == {(True, 23), (False, 41)}


def test_pacing_does_not_guess_when_a_lost_sample_was_sent():
    agent = Pacing(100)
    assert figures(agent, log_of([10] * 4, lost=[0, 1, 0, 0]))[1] == pytest.approx(0.01)
    assert agent.wait([30, 15, 1]) == 70
    with pytest.raises(ValueError, match="give it timeout="):
        agent.wait([30, 0, 0])


def timer(trace, penalty, rate, way=None):
    link = TraceLink(trace)
    return Loop(link, penalty, way or fates.ByTime(link), link.timeout, lambda: None).timer(rate)


@pytest.mark.parametrize(("period", "laps"), [(7.13, 8), (49.37, 50), (333.31, 300)])
def test_a_timer_matches_one_played_packet_by_packet(period, laps):
    trace = bursty_log(3)
    result = timer(trace, Power(2), 1 / period)
    assert result.average_penalty == pytest.approx(on_a_timer(trace, period, laps, exponent=2), rel=0.005)


def test_a_timer_in_step_with_the_log_still_meets_all_of_it():
    # At half of the phases the timer would meet only the fast probes, and at the rest only the slow ones.
    trace = log_of([2, 10] * 50)
    assert timer(trace, Linear(1), 1 / 20).average_penalty == pytest.approx(10 + 3, rel=1e-3)


def test_a_timers_overtaken_sample_is_as_good_as_lost():
    for trace in (log_of([4, 100, 4]), log_of([4, 0, 4], lost=[0, 1, 0])):
        average = timer(trace, Linear(1), 0.1, fates.by_probe).average_penalty
        assert average == pytest.approx(2 + (20**2 + 10**2) / 2 / 30)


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


def test_a_wait_far_longer_than_the_log_is_still_played_often():
    trace = log_of([10] * 600, lost=np.arange(600) >= 300)
    threshold = 1_000_000 * 2**0.5
    expected = sequential(trace, lambda age, ack: ack * (threshold - age), 10, laps=1_000_000)
    assert figures(Threshold(threshold), trace) == pytest.approx(expected, rel=0.05)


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
    for env in (own, other):
        cycle = 10 + env.unwrapped.wait_for(0.0)
        assert figures(Model(), trace, env=env) == pytest.approx((5 + cycle / 2, 1 / cycle))
    with pytest.raises(ValueError, match="cannot be sure"):
        figures(Model(), trace)


def test_replay_by_probe_meets_each_probe_once():
    # Round trips of 4, a loss, 20: the sender waits 6, times out after 5, and sends twice without waiting.
    result = replay(Threshold(10), log_of([4, 0, 20], lost=[0, 1, 0]), timeout=5, by="probe")
    area = (25**2 - 2**2) / 2 + (22**2 - 10**2) / 2
    assert (result.average_penalty, result.sampling_rate) == pytest.approx((area / 35, 3 / 35))


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="a Trace or the path"):
        replay(ZeroWait(), [10, 20])
    with pytest.raises(ValueError, match="did you mean 'probe'"):
        replay(ZeroWait(), bursty_log(0), by="probes")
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
