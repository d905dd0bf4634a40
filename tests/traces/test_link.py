import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import Trace
from aoi_gym.problems.independent.model import State
from aoi_gym.traces.link import TraceLink
from tests.traces.made_up import log_of, save_as_table

TINY = Trace(times=[0, 10, 20, 30], forward=[2, 3, 0, 5], backward=[2, 1, 0, 7], lost=[0, 0, 1, 0])
# From the ACK of a sample sent at 0: the wait, the observation, ∫age and the duration, with a timeout of 6.
STEPS = [
    (0, [4, 2, 1], 16, 4),  # sent at 4
    (3, [4, 1, 1], 45.5, 7),  # sent at 11
    (5, [15, 0, 0], 104.5, 11),  # sent at 20, and lost
    (0, [21, 0, 0], 108, 6),  # sent at 26, and lost
    (0, [12, 7, 1], 177, 12),  # sent at 32; slower than the timeout, yet awaited
    (0, [4, 2, 1], 32, 4),  # sent at 44, which is 4 on the second lap
]


def test_the_env_replays_a_log_step_by_step():
    env = gym.make("AoISampling-v0", trace=TINY, timeout=6, time_price=0)
    env.reset(seed=0)
    env.unwrapped.state = State(clock=4.0, age=4.0, area=8.0, backward=2.0, ack=1.0)
    for wait, expected, penalty, duration in STEPS:
        observation, reward, *_, info = env.step(env.unwrapped.action_for(wait + 1e-4 * bool(wait)))
        assert [*observation, -reward, info["duration"]] == pytest.approx(
            [*expected, penalty, duration], 1e-3
        )


def test_the_vector_env_replays_a_log_step_by_step():
    env = gym.make_vec("AoISampling-v0", 2, trace=TINY, timeout=6, time_price=0)
    env.reset(seed=0)
    env.unwrapped.state = State(*np.array([[4.0, 84], [4, 4], [8, 8], [2, 2], [1, 1]]))
    for wait, expected, penalty, _ in STEPS:
        observations, rewards, *_ = env.step(env.unwrapped.action_for([wait + 1e-4 * bool(wait)] * 2))
        assert observations == pytest.approx(np.array([expected] * 2), 1e-3)
        assert rewards == pytest.approx([-penalty] * 2, 1e-3)


def test_an_episode_starts_at_the_ack_of_an_answered_probe():
    clock, forward, backward = TraceLink(TINY).start(np.random.default_rng(0), 100)
    assert set(zip(clock, forward, backward, strict=True)) == {(4, 2, 2), (14, 3, 1), (42, 5, 7)}


def test_a_path_is_read_and_the_timeout_is_the_median_round_trip(tmp_path):
    path = save_as_table(log_of([10, 20, 90, 0], lost=[0, 0, 0, 1]), tmp_path / "log.csv")
    link = gym.make("AoISampling-v0", trace=path).unwrapped.link
    assert link.send(None, 35.0) == (20, 0, 0)


def test_a_logged_zero_does_not_stop_time():
    assert TraceLink(log_of([0, 4, 8])).send(None, 0.0) == (1, 1, 1)
    with pytest.raises(ValueError, match="finer clock"):
        TraceLink(log_of([0, 0]))


class RushHour:
    """Slow from time 5 on."""

    def start(self, rng, count):
        zero = 0.0 if count is None else np.zeros(count)
        return zero, zero + 1, zero + 1

    def send(self, rng, time):
        return 1.0 + 9 * (time >= 5), 1.0 + 0 * time, 1.0 + 0 * time


def test_a_custom_link_needs_no_change_to_the_env():
    single, vector = (
        gym.make("AoISampling-v0", link=RushHour()),
        gym.make_vec("AoISampling-v0", 3, link=RushHour()),
    )
    single.reset(seed=0)
    vector.reset(seed=0)
    for age in (2, 2, 2, 11):
        assert single.step(np.float32([-1]))[0].tolist() == [age, 1, 1]
        assert vector.step(np.full((3, 1), -1, np.float32))[0].tolist() == [[age, 1, 1]] * 3
