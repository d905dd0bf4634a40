import numpy as np
import pytest

from aoi_gym.traces.trace import Trace


def trace_with(**changes) -> Trace:
    fields = {
        "times": [100, 110, 120, 130],
        "forward": [1, np.nan, 3, 4],
        "backward": [2, 9, 4, 5],
        "lost": [False, True, False, False],
    }
    return Trace(**(fields | changes))


def test_times_start_at_zero_and_lost_delays_are_zero() -> None:
    trace = trace_with()
    assert trace.times.tolist() == [0, 10, 20, 30]
    assert trace.forward.tolist() == [1, 0, 3, 4]
    assert trace.backward.tolist() == [2, 0, 4, 5]
    assert trace.round_trips.tolist() == [3, 7, 9]
    assert (len(trace), trace.duration) == (4, 40)


def test_arrays_are_read_only_copies() -> None:
    forward = np.ones(4)
    trace = trace_with(forward=forward)
    assert forward.tolist() == [1, 1, 1, 1]
    assert not any(a.flags.writeable for a in (trace.times, trace.forward, trace.backward, trace.lost))


def test_parts_share_out_the_probes_by_time() -> None:
    trace = trace_with(times=[0, 1, 20, 21], notes=("A note.",))
    first, second = trace.part(0, 0.2), trace.part(0.2, 1)
    assert first.lost.tolist() == [False, True]
    assert (second.times.tolist(), second.forward.tolist(), second.notes) == ([0, 1], [3, 4], ("A note.",))
    with pytest.raises(ValueError, match="start_fraction < end_fraction"):
        trace.part(0.5, 0.5)
    with pytest.raises(ValueError, match=r"part from 0\.3 to 0\.4.*at least 2 probes"):
        trace.part(0.3, 0.4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": [0, 1]}, "one entry per probe"),
        ({"times": [0, 2, 1, 3]}, r"times\[2\] is 1"),
        ({"times": [0, 1, 2, np.inf]}, "finite"),
        ({"times": [5, 5, 5, 5]}, "same send time"),
        ({"times": [[0, 1, 2, 3]]}, "one dimension"),
        ({"forward": [np.nan, 1, 1, 1]}, r"forward\[0\] is nan"),
        ({"backward": [1, 1, -1, 1]}, r"backward\[2\] is -1"),
        ({"forward": list("abcd")}, "array of numbers"),
        ({"lost": [0, 2, 0, 0]}, "true or false"),
        ({"lost": [True] * 4}, "all 4 probes were lost"),
    ],
)
def test_refusals(changes, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        trace_with(**changes)
