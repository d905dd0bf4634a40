"""Made-up files in the shapes of public logs, and the right answer for each."""

import argparse
import json
from pathlib import Path

import numpy as np
import pytest

from aoi_gym.cli.log_options import add_trace, read_link
from aoi_gym.traces.options import CONVERT

LOGS = Path(__file__).parent / "logs"
EXPECTED = {case["file"]: case for case in json.loads((LOGS / "expected.json").read_text())}
REFUSED = {
    "fping-a.txt": CONVERT,
    "hosts-a.csv": "'192.0.2.1', 'example.com'; choose one with --host",
    "hosts-b.txt": "'192.0.2.1', '192.0.2.80'; choose one with --host",
    "hosts-d.csv": "5 hosts",
    "json-c.jsonl": CONVERT,
    "lossflag-a.csv": "line 4: '25'.*--unread-lines",
    "lossline-b.txt": "line 2: .*failed.*--unread-lines",
    "mikrotik-a.txt": "matches no columns",
    "mtr-a.csv": CONVERT,
    "psping-a.txt": CONVERT,
}
SETTLED_BY = {"lossflag-a.csv": ["--unread-lines", "ignore"], "lossline-b.txt": ["--unread-lines", "lost"]}


def read(name, *flags):
    add_trace(parser := argparse.ArgumentParser())
    flags = ["--trace", str(LOGS / name), *EXPECTED[name].get("flags", []), *flags]
    return read_link(parser.parse_args(flags)).trace


@pytest.mark.parametrize("name", [name for name in EXPECTED if name in SETTLED_BY or name not in REFUSED])
def test_read(name):
    case, trace = EXPECTED[name], read(name, *SETTLED_BY.get(name, []))
    assert (len(trace), trace.lost.sum()) == (case["probes"], case["lost"])
    assert trace.round_trips.mean() == pytest.approx(case["mean_rtt_ms"], abs=1e-4)
    if "interval_ms" in case:
        np.testing.assert_allclose(np.diff(trace.times), case["interval_ms"], rtol=0.01)
    if "same_age_as" in case:
        np.testing.assert_array_equal(trace.times, read(name, *case["same_age_as"]).times)


@pytest.mark.parametrize(("name", "message"), REFUSED.items(), ids=REFUSED)
def test_refused(name, message):
    assert "refuse" in EXPECTED[name]["outcome"]
    with pytest.raises(ValueError, match=message) as refusal:
        read(name)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "host", "probes", "mean"),
    [("hosts-a.csv", "EXAMPLE.com", 6, 187.5), ("hosts-b.txt", "192.0.2.80", 6, 143.5)],
)
def test_host_flag(name, host, probes, mean):
    trace = read(name, "--host", host)
    assert (len(trace), trace.round_trips.mean()) == (probes, mean)
