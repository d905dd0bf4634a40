import gzip
import json

import numpy as np
import pytest

from aoi_gym import read_trace
from tests.traces.made_up import fates, read_log


def result(*probes, offset=0.0):
    """Each probe is its two delays in ms, or the way it was lost. The server's clock is `offset` ahead."""
    round_trips = []
    for number, probe in enumerate(probes):
        sent = {"wall": 1_750_000_000 * 10**9 + number * 10**8, "monotonic": number * 10**8}
        entry = {"seqno": number, "lost": probe, "timestamps": {"client": {"send": sent}}, "delay": {}}
        if isinstance(probe, tuple):
            delays = {"send": probe[0] + offset, "receive": probe[1] - offset, "rtt": sum(probe)}
            entry |= {"lost": "false", "delay": {name: round(ms * 1e6) for name, ms in delays.items()}}
        round_trips.append(entry)
    return json.dumps({"config": {"remote_address": "192.0.2.1:2112"}, "round_trips": round_trips}, indent=4)


def test_both_directions_and_every_kind_of_loss(tmp_path):
    text = result((30, 10), "true_up", "true_down", "true", True, (50, 12))
    (path := tmp_path / "log.json.gz").write_bytes(gzip.compress(text.encode()))
    trace = read_trace(path, host="192.0.2.1")
    np.testing.assert_allclose([trace.forward, trace.backward], [[30, 0, 0, 0, 0, 50], [10, 0, 0, 0, 0, 12]])
    np.testing.assert_allclose(trace.times, 100 * np.arange(6))
    assert fates(trace) == "40 x x x x 62"
    assert "1 on the way out, 1 on the way back and 2" in " ".join(trace.notes)


@pytest.mark.parametrize("offset", [-500, 3_600_000])
def test_a_clock_offset_is_taken_out(tmp_path, offset):
    trace = read_log(tmp_path, result((10, 10), (50, 12), (11, 30), offset=offset))
    np.testing.assert_allclose([trace.forward, trace.backward], [[10, 50, 11], [10, 12, 30]])
    assert f"offset of {offset:,.3f} ms" in " ".join(trace.notes)


@pytest.mark.parametrize(
    "text",
    [result((-40, 60), (70, -40)), result((5, 15), (10, 20)).replace('"send": 5000000,', "")],
    ids=["drift", "none"],
)
def test_without_usable_one_way_delays(tmp_path, text):
    trace = read_log(tmp_path, text, interval=7)
    assert (trace.forward.tolist(), trace.times.tolist()) == ([10, 15], [0, 7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (result((1, 1), (1, 1))[:-20], "cut off or damaged"),
        (result((1, 1), "maybe"), r"round_trips\[1\]"),
        ('{"round_trips": [1, 2]}', r"round_trips\[0\]"),
        (result(), "at least 2 probes"),
        (result("true", "true"), "all 2 probes were lost"),
        ('[{"rtt": 1}]', "unknown format.*time_s,rtt_ms"),
        ("[1.5, 2.5, 3]", "unknown format"),
    ],
    ids=["cut off", "fate", "entries", "empty", "all lost", "records", "numbers"],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_log(tmp_path, text)
