"""Over 100 seeds, an interval that comes with no warning covers the true gap in at least 88."""

import pytest

from tests.scoring.coverage import in_a_tail, in_outages, outcomes


@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (in_a_tail, (2.3, 2000, 0.05, True)),
        (in_a_tail, (2.3, 50_000, 0.05, False)),
        (in_a_tail, (1.5, 0, 0.3, True)),
        (in_a_tail, (1.0, 0, 0.3, False)),
        (in_a_tail, (1.0, 10, 0.3, False)),
        (in_a_tail, (0.6, 4, 1.0, True)),
        (in_outages, (1e-5, 5000)),
        (in_outages, (1e-3, 25_000)),
    ],
)
def test_coverage(make, arguments):
    found = list(outcomes(make(*arguments), 100))
    silent_misses = sum(not covers and not is_warned for covers, is_warned in found)
    print(arguments, "covered", sum(c for c, _ in found), "warned", sum(w for _, w in found))
    assert silent_misses <= 12
