"""A bracketed root. Importing `scipy.optimize` for it would double the time to make an environment."""

from collections.abc import Callable

_MOST_STEPS = 500


def find_root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Chandrupatla's method: inverse quadratic interpolation where it is safe, and bisection elsewhere.

    The function's signs at `low` and `high` must differ. `tolerance` is absolute.
    """
    newest, other, at_newest, at_other = high, low, function(high), function(low)
    share = 0.5  # of the way from the newest point to the other end of the bracket
    for _ in range(_MOST_STEPS):
        if not (at_newest and at_other) or (width := abs(other - newest)) <= tolerance:
            break
        margin = tolerance / (2 * width)
        point = newest + min(max(share, margin), 1 - margin) * (other - newest)
        if ((value := function(point)) > 0) == (at_newest > 0):
            dropped, at_dropped = newest, at_newest
        else:
            dropped, at_dropped, other, at_other = other, at_other, newest, at_newest
        newest, at_newest, share = point, value, 0.5
        across, rise = (newest - other) / (dropped - other), (at_newest - at_other) / (at_dropped - at_other)
        if rise * rise < across and (1 - rise) * (1 - rise) < 1 - across:
            first = at_newest / (at_other - at_newest) * at_dropped / (at_other - at_dropped)
            second = at_newest / (at_dropped - at_newest) * at_other / (at_dropped - at_other)
            share = first + (dropped - newest) / (other - newest) * second
    return newest if abs(at_newest) < abs(at_other) else other
