import numpy as np
import pytest
from scipy import linalg

from aoi_gym import load_scenario
from aoi_gym.problems.markov.link import MarkovLink
from tests.markov.chains import markov, state

DRAWS = 4000
STIFF = np.array([[0, 1e5, 0], [3e4, 0, 0.5], [0.2, 0, 0]])
DEFECTIVE = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]])
STATES = [state(1, loss=1), state(2, loss=0.3), state(3)]


def send_many(link, on_arrays, gap):
    rng = np.random.default_rng(0)
    if on_arrays:
        return link.send(rng, np.zeros(DRAWS, np.intp), np.full(DRAWS, gap))
    packets = [link.send(rng, 0, gap) for _ in range(DRAWS)]
    assert [type(part) for part in packets[0]] == [int, float, float, float]
    return map(np.array, zip(*packets, strict=True))


def assert_shares(states, expected):
    errors = np.sqrt(np.abs(expected * (1 - expected)) / len(states))
    assert (
        np.abs(np.bincount(states, minlength=3) / len(states) - expected)
        <= 4 * errors + (expected > 0) / len(states) + 1e-9
    ).all()


@pytest.mark.parametrize("on_arrays", [False, True])
@pytest.mark.parametrize("rates", [STIFF, DEFECTIVE])
@pytest.mark.parametrize("gap", [0.0, 1e-5, 1.5, 1e30])
def test_a_packet_meets_the_state_that_the_gap_leads_to(on_arrays, rates, gap):
    states, forward, backward, delivered = send_many(MarkovLink(markov(*STATES, rates=rates)), on_arrays, gap)
    assert_shares(states, linalg.expm((rates - np.diag(rates.sum(axis=1))) * min(gap, 200))[0])
    assert (forward == states + 1).all()
    assert not backward.any()
    assert delivered.mean() == pytest.approx(np.array([0, 0.7, 1])[states].mean(), abs=0.025)
    assert not delivered[states == 0].any()


@pytest.mark.parametrize("on_arrays", [False, True])
@pytest.mark.parametrize("gap", [0.0, 100.0])
def test_a_chain_per_packet_ignores_the_gap(on_arrays, gap):
    link = MarkovLink(markov(*STATES, transitions=[[0.2, 0.8, 0], [0, 0, 1], [1, 0, 0]]))
    states, *_ = send_many(link, on_arrays, gap)
    assert_shares(states, np.array([0.2, 0.8, 0]))


def test_the_first_packet_is_a_delivered_one():
    link, rng = MarkovLink(markov(*STATES, transitions=np.full((3, 3), 1 / 3))), np.random.default_rng(0)
    singles = np.array([link.start(rng, None)[0] for _ in range(DRAWS)])
    for states in (singles, link.start(rng, DRAWS)[0]):
        assert_shares(states, np.array([0, 0.7, 1]) / 1.7)


def test_reseeding_repeats_the_packets():
    link = MarkovLink(load_scenario("handover"))

    def run(seed):
        rng = np.random.default_rng(seed)
        packets = [link.start(rng, None)]
        for _ in range(700):
            packets.append(link.send(rng, packets[-1][0], 2.0))
        return packets

    assert run(1) == run(1) != run(2)
