import numpy as np
import pytest

from tests.traces.made_up import read_log

STEADY = [(100, 20)] * 12


def steps_read(folder, probes):
    """Each probe is the time until the next one, and its round trip or "" for a loss."""
    times = np.cumsum([0] + [step for step, _ in probes])
    rows = "".join(f"{time},{round_trip}\n" for time, (_, round_trip) in zip(times, probes, strict=False))
    return np.diff(read_log(folder, "time_ms,rtt_ms\n" + rows).times).tolist()


@pytest.mark.parametrize(
    "middle",
    [
        [(2000, 20)],
        [(3_600_000, 900)],
        [(3_600_000, "")],
        [(60_000, 20)] * 3,
        [(100, 20), (100, 20), (60_000, 20)] * 5,
    ],
    ids=["short", "after a slow probe", "after a loss", "stray probes", "bursts"],
)
def test_pauses_are_closed(tmp_path, middle):
    assert set(steps_read(tmp_path, STEADY + middle + STEADY)) == {100}


@pytest.mark.parametrize(
    "middle",
    [[(100, "")] * 50, [(5000, "")], [(30_000, "")] * 3, [(8000, 7900)], [(5000, 20)] * 8, [(900, 20)]],
    ids=["outage", "timeout", "long timeouts", "awaited reply", "slower probing", "hiccup"],
)
def test_measured_time_is_kept(tmp_path, middle):
    probes = STEADY + middle + STEADY
    assert steps_read(tmp_path, probes) == [step for step, _ in probes[:-1]]


@pytest.mark.parametrize(
    ("lost", "gap", "kept"), [(600, 601, 601), (600, 650, 650), (0, 600, 1), (30, 250, 31)]
)
def test_ping_keeps_the_time_that_its_numbers_account_for(tmp_path, lost, gap, kept):
    probes = [(n, n) for n in range(5)] + [(5 + lost + n, 4 + gap + n) for n in range(5)]
    text = "".join(f"[{1700000000 + t}] 64 bytes from a: icmp_seq={n} ttl=1 time=5 ms\n" for n, t in probes)
    trace = read_log(tmp_path, text)
    assert (trace.lost.sum(), trace.times[-1]) == (lost, 1000 * (8 + kept))
    assert any("Pauses" in note for note in trace.notes) == (gap != kept)


def test_windows_timeouts_are_kept(tmp_path):
    reply = "10:00:{:02} Reply from 192.0.2.1: bytes=32 time=5ms TTL=57\n".format
    text = "".join(map(reply, range(5))) + "Request timed out.\n" * 10 + "".join(map(reply, range(55, 60)))
    assert read_log(tmp_path, text).times[-1] == 59_000
