from pathlib import Path

import numpy as np
import pytest

from tests.traces.made_up import read_log

# Each holds probes 1 s apart: 12.5 ms, a loss, and 1,030 ms.
SAME_LOG = {
    "plain": "time_s,rtt_ms\n5,12.5\n6,\n7,1030\n",
    "semicolons": "Time (s);RTT (ms)\n5,0;12,5\n6,0;\n7,0;1.030,0\n",
    "quoted": '"time_s","rtt_ms"\n"5","12,5"\n"6",""\n"7","1030"\n',
    "thousands": 'time_s,rtt_ms\n5,12.5\n6,\n7,"1,030"\n',
    "tabs": "sendTimeMs\tRoundTripUs\n0\t12500\n1000\tNaN\n2000\t1030000\n",
    "spaces": "# time (s) delay (s)\n5 0,0125\n6\n7 1,03\n",
    "aligned": "Send time [s]   Round trip [ms]\n-----  -----\n5    12.5\n6    *\n7    1030\n",
    "bars": "| t (s) | latency (ms) |\n|---|---|\n| 5 | 12.5 | \n| 6 | - |\n| 7 | 1030 |\n",
    "title": "Latency test, interval=1000ms\nRun,3\n\ntime_s,rtt_ms\n5,12.5\n6,\n7,1030\n",
    "blank and summary rows": "time_s,rtt_ms\n5,12.5\n\n,\n6,\n7,1030\nAverage,521\n,\n",
    "units row": "time,rtt\ns,ms\n5,12.5\n6,\n7,1030\n",
    "units in cells": "time_s,rtt\n5,12.5 ms\n6,timeout\n7,1.03s\n",
    "trailing separator": "time_s,rtt_ms\n5,12.5,\n6,,\n7,1030,\n",
    "lost flag": "rtt_ms,Lost\n12.5,FALSE\n5000,TRUE\n1030,FALSE\n",
    "delivered flag": "ok,rtt_ms\n1,12.5\n0,0\n1,1030\n",
    "status": "host,status,ping_ms\na,Success,12.5\na,TimedOut,0\na,Success,1030\n",
    "minus one": "rtt_ms,jitter_ms\n12.5,1\n-1,1\n1030,1\n",
    "one column": "rtt_ms\n12,5\nlost\n\n1030\n",
    "one column from pandas": 'rtt_ms\n12.5\n""\n1030\n',
    "unix time": "timestamp,rtt_ms\n1700000000000,12.5\n,\n1700000001000,\n1700000002000,1030\n",
    "iso": "timestamp rtt_ms\n2024-01-31 23:59:59 12.5\n2024-02-01 00:00:00 nan\n2024-02-01 00:00:01 1030\n",
    "date and time": "Date;Time;rtt_ms\n31.01.24;23:59:59;12.5\n01.02.24;00:00:00;\n01.02.24;00:00:01;1030\n",
    "newest first": "time,rtt_ms\n2/1/24 0:00:01,1030\n2/1/24 0:00:00,\n1/31/24 23:59:59,12.5\n",
    "minutes and seconds": "time,rtt_ms\n59:58.5,12.5\n59:59.5,\n00:00.5,1030\n",
    "minutes past 24": "time,rtt_ms\n30:00,12.5\n30:01,\n30:02,1030\n",
    "minutes by name": "Time (mm:ss),rtt_ms\n00:00,12.5\n00:01,\n00:02,1030\n",
    "unsorted": "time_s,rtt_ms\n5,12.5\n7,1030\n6,\n",
    "arrival times": "recv_time_ms,rtt_ms,n\n12.5,12.5,1\n,,2\n3030,1030,3\n",
    "spreadsheet dates": "time,rtt_ms\n45000,12.5\n45000.000011574074,\n45000.000023148148,1030\n",
    "line break in a cell": 'rtt_ms,remark\n12.5,"moved\n7,8"\n,x\n1030,y\n',
    "extra cells": "time_s,rtt_ms,note\n5,12.5,a\n6,,b,c\n7,1030,d,e,f\n",
    "separators in an earlier cell": "time_s,note,rtt_ms\n5,a,12.5\n6,b,\n7,c, d,1030\n",
    "missing cells": "time_s rtt_ms x cell sinr\n5 12.5 0.5 A1 17\n6 nan 0.6 17\n7 1030 0.7 16\n",
    "a column that is always empty": "time_s rtt_ms x cell sinr\n5 12.5 0.5 17\n6 nan 0.6\n7 1030 0.7 16\n",
    "date and time among spaces": "Date Time rtt_ms x\n2024-01-31 10:00:00 12.5 1\n"
    "2024-01-31 10:00:01 * 1\n2024-01-31 10:00:02 1030 1\n",
    "times under any name": "Horodatage,rtt_ms\n10:00:00,12.5\n10:00:01,\n10:00:02,1030\n",
    "stray quotes": 'rtt_ms,remark\n12.5,"a\n,"b\n1030,c\n',
    "cut off": "time_s,rtt_ms,rssi\n5,12.5,1\n6,,1\n7,1030,1\n8,1",
}


@pytest.mark.parametrize("text", SAME_LOG.values(), ids=SAME_LOG)
def test_ways_to_write_one_log(tmp_path: Path, text: str) -> None:
    trace = read_log(tmp_path, text)
    np.testing.assert_allclose(trace.times, [0, 1000, 2000], atol=0.01)
    np.testing.assert_allclose([trace.forward, trace.backward], [[6.25, 0, 515]] * 2)
    assert trace.lost.tolist() == [False, True, False]


def test_forward_and_backward_columns(tmp_path: Path) -> None:
    trace = read_log(tmp_path, "backward_s,forward_ms\n0.002,1\n,\n,5\n0.004,3\n")
    assert (trace.forward.tolist(), trace.backward.tolist()) == ([1, 0, 0, 3], [2, 0, 0, 4])
    assert trace.lost.tolist() == [False, True, True, False]


def test_options_settle_what_the_file_does_not(tmp_path: Path) -> None:
    text = "0,1,2\n100,3,4\n"
    trace = read_log(tmp_path, text, column="3,2", unit="seconds", time_column=1, time_unit="ms")
    assert (trace.times.tolist(), trace.forward.tolist()) == ([0, 100], [2000, 4000])
    trace = read_log(tmp_path, "time,A(ms),B(ms)\n" + text, column="b", interval=20)
    assert (trace.times.tolist(), trace.round_trips.tolist()) == ([0, 20], [2, 4])


def test_losses_that_open_a_column_without_a_header(tmp_path: Path) -> None:
    assert read_log(tmp_path, "lost\nnan\n5\n6\n", unit="ms").lost.tolist() == [True, True, False, False]


def test_joined_runs_are_not_interleaved(tmp_path: Path) -> None:
    trace = read_log(tmp_path, "t_s,rtt_ms\n0,1\n1,2\n2,3\nt_s,rtt_ms\n0,4\n1,5\n")
    assert trace.round_trips.tolist() == [1, 2, 3, 4, 5]
    assert trace.times.tolist() == [0, 1000, 2000, 3000, 4000]


@pytest.mark.parametrize(
    ("name", "cell", "options", "step"),
    [
        ("time_min", "{}", {}, 60_000),
        ("Time (h)", "{}", {}, 3_600_000),
        ("time", "{}", {"time_unit": "minutes"}, 60_000),
        ("time", "10:0{}", {}, 60_000),
        ("time", "10:0{}", {"time_unit": "s"}, 1000),
    ],
)
def test_long_units_of_time(tmp_path: Path, name, cell, options, step) -> None:
    text = f"{name},rtt_ms\n" + "".join(f"{cell.format(n)},5\n" for n in range(3))
    assert read_log(tmp_path, text, **options).times.tolist() == [0, step, 2 * step]


@pytest.mark.parametrize(("step", "set_back"), [(10, 3600), (600, 3600), (1, 45)])
def test_a_clock_that_is_set_back_does_not_mix_rows(tmp_path: Path, step, set_back) -> None:
    rows = (f"{step * n - set_back * (n >= 500)},{n + 1}\n" for n in range(1000))
    trace = read_log(tmp_path, "time_s,rtt_ms\n" + "".join(rows))
    assert trace.round_trips.tolist() == list(range(1, 1001))
    assert set(np.diff(trace.times)) == {1000 * step}


@pytest.mark.parametrize("lost", [range(5, 400, 10), range(100, 200)])
def test_losses_that_are_listed_last_go_back_to_their_place(tmp_path: Path, lost) -> None:
    rows = [f"{n},5\n" for n in range(400) if n not in lost] + [f"{n},\n" for n in lost]
    assert np.flatnonzero(read_log(tmp_path, "time_s,rtt_ms\n" + "".join(rows)).lost).tolist() == list(lost)


def test_assumptions_are_noted(tmp_path: Path) -> None:
    notes = " ".join(read_log(tmp_path, "seq,rtt_ms\n1,<1\n4,5\n").notes)
    for expected in ("column 'rtt_ms', in ms", "split in half", "1 s apart", "skips 2", "half its value"):
        assert expected in notes
    assert "taken as seconds" in " ".join(read_log(tmp_path, "t,rtt_ms\n0,1\n0.1,5\n").notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("rtt\n1\n2\n", {}, r"no unit.*s, ms, us, ns with --unit \(unit=\)"),
        ("rtt_ms\n1\n2\n", {"unit": "s"}, "is in ms, but"),
        ("rtt_ms\n1\n2\n", {"unit": "days"}, "must be one of"),
        ("rtt_ms\n1\n2\n", {"interval": 0}, "positive number"),
        ("rtt_ms\n1\n2\n", {"column": "x"}, "matches no columns; give one of 'rtt_ms'"),
        ("n,rtt_ms,delay_ms\n1,2,3\n", {}, r"candidates are 'rtt_ms', 'delay_ms'; .*--column \(column=\)"),
        ("n,forward_ms\n1,2\n2,3\n", {}, "candidates are 'n', 'forward_ms'"),
        ("12,5\n13,5\n", {"unit": "ms"}, "no header names a delay.*--column.*time_s,rtt_ms"),
        ("time,ts,rtt_ms\n1,2,3\n", {}, "candidates are 'time', 'ts'.*--time-column"),
        ("time,rtt_ms\n0,1\n100,2\n", {}, "steps by 100.*--time-unit"),
        ("n;rtt_ms\n1;987\n2;1.234\n", {}, r"line 3: '1\.234'.*decimals or thousands"),
        ("n;rtt_ms\n1;1,5\n2;2.5\n", {}, "line 3.*decimal mark"),
        ("n,rtt_ms\n1,5\n2,abc\n", {}, "line 3: 'abc' in column 'rtt_ms' is not a number"),
        ("rtt_ms\n5\n#DIV/0!\n6\n", {}, "line 3.*not a number"),
        ("n,rtt_ms\n1,5\n2,-3\n", {}, "line 3.*negative"),
        ("n,rtt_ms\n1,5\n2,5,5\n3,5\n", {}, "line 3 has 3 cells"),
        ("n,rtt_ms\n1,5,1\n2,5,5\n3,5,2\n", {}, "line 2 has 3 cells"),
        ("n rtt_ms rssi\n1 5 70\n2 70\n3 5 70\n", {}, "line 3 has 2 cells"),
        ("time_s rtt_ms x\n1 5 20 7\n2 6 21 7\n", {}, "line 2 has 4 cells"),
        ("rtt_ms,lost\n1,0\n2,0\n3,maybe\n", {}, "line 4.*not a flag"),
        ("n,rtt\n1,\n2,\n", {}, "all 2 probes were lost"),
        ("rtt_ms\nlost\nlost\n", {}, "all 2 probes were lost"),
        ("time_s,rtt_ms\n", {}, "nor rows of numbers"),
        ("Dear all,\nthe link is slow.\n", {}, "neither ping replies"),
    ],
)
def test_refusals(tmp_path: Path, text: str, options, message: str) -> None:
    with pytest.raises(ValueError, match=message) as refusal:
        read_log(tmp_path, text, **options)
    assert "\n" not in str(refusal.value)
