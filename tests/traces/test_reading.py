import gzip
from pathlib import Path

import pytest

from aoi_gym.traces.reading import read_trace

SHARED_TRACES = Path(__file__).parents[2] / "../shared/traces"


@pytest.mark.skipif(not SHARED_TRACES.is_dir(), reason="the measured traces are not here")
@pytest.mark.parametrize(
    ("name", "probes", "lost", "mean", "seconds"),
    [
        ("v2x_5g_rural.txt", 2042, 0, 598.7419, 113.824),
        ("ping_5g.txt", 878, 4, 68.6601, 912.141),
        ("ping_starlink.txt", 8882, 1351, 44.1182, 899.941),
    ],
)
def test_measured_traces(name: str, probes: int, lost: int, mean: float, seconds: float) -> None:
    trace = read_trace(SHARED_TRACES / name)
    assert (len(trace), trace.lost.sum()) == (probes, lost)
    assert trace.round_trips.mean() == pytest.approx(mean, abs=5e-5)
    assert trace.times[-1] / 1000 == pytest.approx(seconds, abs=1e-3)


def test_gzipped_utf16(tmp_path: Path) -> None:
    file = tmp_path / "log.gz"
    file.write_bytes(gzip.compress("RTT (µs)\r\n1500\r\n2500\r\n".encode("utf-16")))
    assert read_trace(file).round_trips.tolist() == [1.5, 2.5]


def test_too_many_lines_are_refused_by_file_name(tmp_path: Path) -> None:
    file = tmp_path / "log.txt"
    file.write_bytes(b"1\n" * 10_000_001)
    with pytest.raises(ValueError, match=r"log\.txt: .*limit of 10,000,000 lines"):
        read_trace(file)
