import pytest

from tests.traces.made_up import fates, read_log

DAY = "2024-03-14T"
# Each holds probes 1 s apart: 24 ms, a loss, 31 ms and 22 ms.
SAME_LOG = {
    "Unix s": (
        "1710408600.0,1710408600.024\n1710408601.0,\n1710408602.0,1710408602.031\n1710408603.0,1710408603.022\n",
        {},
    ),
    "0 for a loss": (
        "1710408600000 1710408600024\n1710408601000 0\n"
        "1710408602000 1710408602031\n1710408603000 1710408603022\n",
        {"unit": "ms"},
    ),
    "from the start": ("send_time;recv_time\n0,0;0,024\n1,0;lost\n2,0;2,031\n3,0;3,022\n", {"unit": "s"}),
    "two units": ("sent_at_s,recv_time_ms\n0,24\n1,-1\n2,2031\n3,3022\n", {}),
    "only replies": ("tx_time_ms,rx_time_ms,seq\n0,24,1\n2000,2031,3\n3000,3022,4\n", {}),
    "over midnight": (
        "a,b\n23:59:57.990,23:59:58.014\n23:59:58.990,timeout\n"
        "23:59:59.990,00:00:00.021\n00:00:00.990,00:00:01.012\n",
        {},
    ),
    "two zones": (
        "".join(
            f"{DAY}09:30:0{n}Z,{ms and f'{DAY}10:30:0{n}.0{ms}+01:00'}\n"
            for n, ms in enumerate([24, "", 31, 22])
        ),
        {"unit": "ms"},
    ),
}


@pytest.mark.parametrize(("text", "options"), SAME_LOG.values(), ids=SAME_LOG)
def test_times_are_subtracted(tmp_path, text, options):
    trace = read_log(tmp_path, text, column="1,2", **options)
    assert (fates(trace), trace.forward[0]) == ("24 x 31 22", 12)
    assert trace.times.tolist() == pytest.approx([0, 1000, 2000, 3000])
    assert "one-way delay is taken as half" in " ".join(trace.notes)


def test_nanoseconds_are_kept(tmp_path):
    text = "1710408600000000001,1710408600000000104\n1710408601000000003,1710408601000000110\n"
    assert read_log(tmp_path, text, column="1,2").round_trips.tolist() == [103e-6, 107e-6]


def test_only_the_chosen_clock_must_agree(tmp_path):
    text = "send_time_s,recv_time_s,host\n0,0.01,a\n1,0.9,b\n2,2.02,a\n3,2.9,b\n"
    assert fates(read_log(tmp_path, text, column="1,2", host="a")) == "10 20"


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("send_ms,recv_ms\n10,20\n11,22\n12,25\n", None, "30 33 37"),
        ("1500000000,1700000000\n1200000000,1800000000\n", "ns", "3200 3000"),
        ("up,down\n10,10\n20,20\n30,30\n40,40\n", "ms", "20 40 60 80"),
        ("10,5\n20,6\n30,5\n40,6\n", "ms", "15 26 35 46"),
    ],
)
def test_delays_are_not(tmp_path, text, unit, expected):
    assert fates(read_log(tmp_path, text, column="1,2", unit=unit)) == expected


UNIX = "1710408600.5,1710408600.6\n1710408601.5,1710408601.6\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (UNIX + "1710408602.5,1710408602.499\n", {}, "line 3.* 1 ms before its send time.*synchronised"),
        (UNIX, {"column": "2,1"}, "before its send time.*SEND,RECEIVE"),
        (UNIX, {"column": "2", "unit": "s"}, "over 11 days.*SEND,RECEIVE"),
        (UNIX, {"unit": "ms"}, "Unix time in s, but --unit"),
        (UNIX + ",1710408602.6\n", {}, "line 3.*not a time"),
        ("10:00:00,11:00:00.1\n10:00:01,11:00:01.1\n", {}, "3,600 s after"),
        ("0,24\n1000,1031\n2000,2022\n3000,3027\n", {"unit": "ms"}, "times or delays.*send_time"),
        ("send_time,recv_time\n0,24\n1000,1031\n", {}, "no unit"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_log(tmp_path, text, **{"column": "1,2"} | options)
