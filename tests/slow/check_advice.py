"""With drifting delays and independent losses, the advice is as good as even pacing on the true link."""

from tests.replay.test_loop import advised_promised_and_even


def test_19_seeds_in_20():
    found = [advised_promised_and_even(seed, (0.01, 0.05, 0.12, 0.25)[seed % 4]) for seed in range(10, 30)]
    print([round(advised / even, 3) for advised, _, even in found])
    assert sum(advised <= 1.03 * even for advised, _, even in found) >= 19
