from pathlib import Path

import numpy as np
import pytest

from aoi_gym.traces.trace import Trace
from tests.traces.made_up import read_log

LINUX = "PING host (192.0.2.1) 56(84) bytes of data.\n"
MACOS = "PING host (192.0.2.1): 56 data bytes\n"


def reply(sequence: int, time: float = 10, prefix: str = "", suffix: str = "") -> str:
    return f"{prefix}64 bytes from 192.0.2.1: icmp_seq={sequence} ttl=64 time={time} ms{suffix}\n"


def replies(*sequences: int) -> str:
    return "".join(map(reply, sequences))


def footer(sent: int, received: int, elapsed: int = 1000) -> str:
    counts = f"{sent} packets transmitted, {received} received, 0% packet loss, time {elapsed}ms"
    return f"\n--- host ping statistics ---\n{counts}\nrtt min/avg/max/mdev = 1.0/2.0/3.0/0.5 ms\n"


def fates(trace: Trace) -> str:
    return "".join("x" if lost else "." for lost in trace.lost)


SEQUENCES = {
    "gap": (replies(1, 2, 5), "..xx."),
    "leading losses": (LINUX + replies(3, 4), "xx.."),
    "excerpt": (replies(500, 501), ".."),
    "excerpt with footer": (replies(500, 501) + footer(70000, 69000), ".."),
    "trailing losses": (LINUX + replies(1, 2) + footer(4, 2), "..xx"),
    "footer without header": (replies(2, 3) + footer(4, 2), "x..x"),
    "macOS from 0": (
        MACOS + replies(1, 2) + "4 packets transmitted, 2 packets received, 50.0% packet loss",
        "x..x",
    ),
    "out of order": (replies(1, 4, 2, 3, 5), "....."),
    "first reply late": (replies(2, 1, 3), "..."),
    "duplicates": (replies(1, 2) + reply(1, suffix=" (DUP!)") + replies(3, 3, 2, 4), "...."),
    "wrap": (replies(65534, 65535, 0, 1), "...."),
    "losses at the wrap": (replies(65534, 2), ".xxx."),
    "late across the wrap": (replies(65534, 0, 65535, 1), "...."),
    "restart": (replies(1, 2, 3, 1, 2), "....."),
    "restart from high up": (replies(60000, 60001, 1, 2), "...."),
    "restart on a lost number": (LINUX + replies(2, 3, 1, 2, 3), "x....."),
    "two headers": (LINUX + replies(1, 2) + footer(3, 2) + LINUX + replies(2), "..xx."),
    "silent run": (LINUX + footer(2, 0) + LINUX + replies(1), "xx."),
    "ping -O": (
        replies(1) + "no answer yet for icmp_seq=2\nno answer yet for icmp_seq=3\n" + replies(2),
        "..x",
    ),
    "unreachable": (replies(1) + "From 192.0.2.9 icmp_seq=2 Destination Host Unreachable\n", ".x"),
    "macOS late reply": (MACOS + "Request timeout for icmp_seq 0\n" + replies(1, 0, 2), "..."),
    "macOS error": (
        MACOS
        + replies(0)
        + "36 bytes from gw: Destination Host Unreachable\nRequest timeout for icmp_seq 1\n",
        ".x",
    ),
    "cut in the time": (replies(1, 2) + reply(3, 125)[:-6], ".."),
    "cut in the number": (replies(11, 12) + "Request timeout for icmp_seq 1", ".."),
    "pasted": (replies(1) + footer(2, 1).replace("2 packets", "\x1b[1m2\x1b[0m\xa0packets"), ".x"),
    "BusyBox": (replies(0, 2).replace("icmp_", ""), ".x."),
}


@pytest.mark.parametrize(("text", "expected"), SEQUENCES.values(), ids=SEQUENCES)
def test_sequence_numbers(tmp_path: Path, text: str, expected: str) -> None:
    assert fates(read_log(tmp_path, text)) == expected


def test_replies_are_in_send_order_and_the_first_copy_counts(tmp_path: Path) -> None:
    trace = read_log(tmp_path, reply(2, 20) + reply(1, 1500) + reply(2, 900, suffix=" (DUP!)"))
    assert trace.forward.tolist() == trace.backward.tolist() == [750, 10]
    assert "Duplicate replies dropped: 1." in trace.notes


@pytest.mark.parametrize(
    "stamps",
    [
        ("[1700000000.010000] ", "[1700000000.700000] "),
        ("1700000000010 ", "1700000000700 "),
        ("2024-01-31T23:59:59.810+01:00 ", "2024-01-31T23:00:00.500Z "),
        ("[2024-01-31 23:59:59,810] ", "[2024-02-01 00:00:00,500] "),
        ("23:59:59.810 ", "00:00:00.500 "),
        ("Wed Jan 31 23:59:59.810 UTC 2024: ", "Thu Feb  1 00:00:00.500 UTC 2024: "),
        ("1/31/2024 11:59:59.810 PM - ", "2/1/2024 12:00:00.500 AM - "),
        ("2024-01-31 12:59:59.810 PM ", "2024-01-31 01:00:00.500 PM "),
    ],
)
def test_stamps_mark_the_arrival(tmp_path: Path, stamps: tuple[str, str]) -> None:
    trace = read_log(tmp_path, LINUX + reply(1, 10, stamps[0]) + reply(3, 300, stamps[1]) + footer(4, 2))
    np.testing.assert_allclose(trace.times, [0, 200, 400, 600], atol=1e-3)


def test_send_times_without_stamps(tmp_path: Path) -> None:
    assert read_log(tmp_path, replies(1, 3) + footer(3, 2, 400)).times.tolist() == [0, 200, 400]
    assert read_log(tmp_path, replies(1, 3), interval=50).times.tolist() == [0, 50, 100]
    trace = read_log(tmp_path, replies(1, 3).replace("192.0.2.1", "2001:db8:10:20:30::1"))
    assert trace.times.tolist() == [0, 1000, 2000]
    assert "1 s apart" in trace.notes[-1]


@pytest.mark.parametrize(
    ("sequences", "seconds", "times"),
    [
        ([1, 2, 3, 4, 5], [0, 0, 1, 1, 2], [0, 500, 1000, 1500, 2000]),
        ([1, 2, 3, 4], [3600, 3601, 2, 3], [0, 1000, 2000, 3000]),
        ([1, 2, 1, 2], [0, 2, 900, 902], [0, 2000, 4000, 6000]),
        ([1, 1, 1], [0, 60, 120], [0, 60000, 120000]),
    ],
    ids=["coarse clock", "clock set back", "runs far apart", "loop of single probes"],
)
def test_awkward_stamps(tmp_path: Path, sequences: list[int], seconds: list[int], times: list[int]) -> None:
    text = "".join(reply(n, prefix=f"[{1700000000 + s}] ") for n, s in zip(sequences, seconds, strict=True))
    assert read_log(tmp_path, text).times.tolist() == times


ENGLISH = """
Pinging 192.0.2.1 with 32 bytes of data:
Reply from 192.0.2.1: bytes=32 time=14ms TTL=117
Request timed out.
Reply from 192.0.2.9: Destination host unreachable.
Reply from ::1: time<1ms

Ping statistics for 192.0.2.1:
    Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),
Approximate round trip times in milli-seconds:
    Minimum = 0ms, Maximum = 14ms, Average = 7ms
"""
FINNISH = """Ping-isäntä: 192.0.2.1 ja 32 tavua tietoja:
Vastaus isännältä 192.0.2.1: tavuja=32 aika=14 ms TTL=117
Pyyntö aikakatkaistiin.
Pyyntö aikakatkaistiin.
Vastaus isännältä 192.0.2.1: tavuja=32 aika<1 ms TTL=117

Ping-tilastot 192.0.2.1:
    Paketit: Lähetetty = 4, Vastaanotettu = 2, Kadonnut = 2 (50% hävikki),
"""


LOCALISED = {
    "cp437": ("Antwort von 192.0.2.1: Bytes=32 Zeit{}ms TTL=57", "Zeitüberschreitung der Anforderung."),
    "cp850": ("Réponse de 192.0.2.1 : octets=32 temps{} ms TTL=57", "Délai d'attente de la demande dépassé."),
    "cp866": ("Ответ от 192.0.2.1: байт=32 время{}мс TTL=57", "Превышен интервал ожидания для запроса."),
    "gbk": ("来自 192.0.2.1 的回复: 字节=32 时间{}ms TTL=57", "请求超时。"),
    "cp932": ("192.0.2.1 からの応答: バイト数 =32 時間 {}ms TTL=57", "要求がタイムアウトしました。"),
}
WINDOWS_LOGS = {"utf-16": ENGLISH, "cp1252": FINNISH} | {
    encoding: "\n".join([answer.format("=14"), loss, loss, answer.format("<1")])
    for encoding, (answer, loss) in LOCALISED.items()
}


@pytest.mark.parametrize(("encoding", "text"), WINDOWS_LOGS.items(), ids=WINDOWS_LOGS)
def test_windows(tmp_path: Path, text: str, encoding: str) -> None:
    for saved_as in (encoding, "utf-8"):
        trace = read_log(tmp_path, text, saved_as)
        assert (fates(trace), trace.round_trips.tolist()) == (".xx.", [14, 0.5])
        assert "time<1ms is taken as 0.5 ms." in trace.notes
        assert not any("ignored" in note or "footer" in note for note in trace.notes)


def test_what_is_left_out_is_noted(tmp_path: Path) -> None:
    notes = " ".join(read_log(tmp_path, replies(1) + "moved the antenna\n" + replies(2) + footer(9, 9)).notes)
    assert "line 2: 'moved the antenna'" in notes
    assert "reports 9 sent and 9 received" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINUX + footer(5, 0), "all 5 probes were lost"),
        ("Pinging host with 32 bytes of data:\n" + "Request timed out.\n" * 3, "all 3 probes were lost"),
        (LINUX, "no reply with a time"),
        (replies(1), "at least 2 probes"),
        (replies(1) + footer(10**12, 1), "limit of 10,000,000"),
    ],
    ids=["silent", "timeouts", "header only", "one probe", "too many"],
)
def test_refusals(tmp_path: Path, text: str, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        read_log(tmp_path, text)


def test_table_options_are_refused(tmp_path: Path) -> None:
    with pytest.raises(ValueError, match=r"--unit \(unit=\) is for tables"):
        read_log(tmp_path, replies(1, 2), unit="s")
