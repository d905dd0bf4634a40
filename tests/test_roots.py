import math

import pytest

from aoi_gym.numerics.roots import find_root


@pytest.mark.parametrize(
    ("function", "root", "most_calls"),
    [
        (lambda x: x * x - 2, math.sqrt(2), 14),
        (lambda x: math.exp(30 * x) - 5, math.log(5) / 30, 22),
        (lambda x: x - 4, 4, 2),
        (lambda x: -1e300 if x < 1 else x - 1.5, 1.5, 14),
        (lambda x: 1.0 if x > math.e else -1.0, math.e, 55),
        (lambda x: (x - 1.1) ** 9, 1.1, 60),
    ],
)
def test_it_closes_in_fast_on_smooth_roots_and_safely_on_others(function, root, most_calls):
    calls = []
    assert find_root(lambda x: calls.append(x) or function(x), 0, 4, 1e-13) == pytest.approx(root, abs=1e-13)
    assert len(calls) <= most_calls
