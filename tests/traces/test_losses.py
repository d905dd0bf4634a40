"""No loss is invented or dropped, and no line that could be one goes unread."""

import pytest

from tests.traces.made_up import fates, read_log


def unix(sequence, time=10):
    return f"64 bytes from 192.0.2.1: icmp_seq={sequence} ttl=64 time={time} ms\n"


def windows(time):
    return f"Reply from 192.0.2.1: bytes=32 time={time}ms TTL=57\n"


HEADER = "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n"
FOOTER = "2 packets transmitted, 2 received, 0% packet loss, time 1001ms\n"
TURKISH = "192.0.2.1 cevabı: bayt=32 süre={}ms TTL=57\n".format

CLEAR = {
    "replies in other units": (
        "seq=0 time=840us\nseq=1 time=1.5 s\nseq=2 timeout=2s time=3ms\n",
        "0.84 1500 3",
    ),
    "a timeout with a time": ("seq=1 time=5ms\nseq=2 timed out time=1000ms\nseq=3 time=6ms\n", "5 x 6"),
    "a loss word in a name": (windows(5).replace("192.0.2.1", "timeout.example.com") * 2, "5 5"),
    "a numbered error in any language": (unix(1) + "Från 192.0.2.9 icmp_seq=2 Värden kan inte nås\n", "10 x"),
    "errors at the end": (unix(1) + unix(2) + "ping: sendmsg: Network is unreachable\n" * 2, "10 10 x x"),
    "a loop of single probes": (
        "Request timed out\n" + unix(1, 5) + "Request timed out\n" + unix(1, 6) + unix(1, 7),
        "x 5 x 6 7",
    ),
    "a terminal session": (
        f"Run at 0.2 s\nme@pc:~$ ping -i 0.2 192.0.2.1\n{HEADER}{unix(1)}{unix(3)}^C\nme@pc:~$ \n",
        "10 x 10",
    ),
    "dates between runs": (
        "".join(f"Tue Apr  1 10:00:0{n} CEST 2025\n{HEADER}{unix(1, n)}" for n in (1, 2, 3)),
        "1 2 3",
    ),
    "titles between runs": (f"Next run\n{HEADER}{unix(1)}{unix(2)}{FOOTER}" * 2, "10 10 10 10"),
    "Linux IPv6 with a source": ("PING ::1(::1) from ::1 : 56 data bytes\n" + unix(1) + unix(2), "10 10"),
    "BSD with a source": ("PING a (192.0.2.1) from 192.0.2.9: 56 data bytes\n" + unix(1), "x 10"),
    "a Japanese footer": (
        unix(1) + "\n送信パケット数 3, 受信パケット数 1, パケット損失 66%, 時間 2003ミリ秒\n",
        "10 x x",
    ),
    "a footer vouches for unknown words": (
        TURKISH(5) + "İstek zaman aşımına uğradı.\n" + TURKISH(6) + "\n192.0.2.1 için Ping istatistiği:\n"
        "    Paket: Giden = 3, Gelen = 2, Kaybolan = 1 (%33 kayıp),\n",
        "5 x 6",
    ),
    "every line stamped": (
        "".join(
            f"2025-04-01T10:00:0{n}.1234567+02:00 {line}\n"
            for n, line in enumerate(
                [
                    "",
                    "Pinging 192.0.2.1 with 32 bytes of data:",
                    windows(5)[:-1],
                    "General failure.",
                    windows(6)[:-1],
                ]
            )
        ),
        "5 x 6",
    ),
    "a loss line in a table": ("t_s,rtt_ms\n0,5\nRequest timed out.\n2,6\n", "5 x 6"),
    "a loss line among spaces": ("t_s rtt_ms x\n0 5 1\n1 no reply from the host\n2 6 1\n", "5 x 6"),
    "a loss phrase in a cell": ("t_s,rtt_ms\n0,5\n1,Richiesta scaduta.\n2,6\n", "5 x 6"),
    "a title and a footnote": ("My log\nt_s,rtt_ms\n0,5\nMy log\nt_s,rtt_ms\n1,6\nMade by hand\n", "5 6"),
    "percent lost": ("rtt_ms,Loss %\n5,0\n5,100\n6,0\n", "5 x 6"),
    "loss ratio": ("rtt_ms;loss_ratio\n5;0,00\n5;1,00\n6;0,00\n", "5 x 6"),
    "replies counted": ("rtt_ms,packets_received\n5,3\n0,0\n6,3\n", "5 x 6"),
    "status codes": ("rtt_ms,StatusCode\n5,0\n0,11010\n6,0\n", "5 x 6"),
    "status in another language": ("rtt_ms,Estado\n5,Éxito\n0,Fallo\n6,Éxito\n", "5 x 6"),
    "an error column": ("rtt_ms,error\n5,\n3,connection refused\n6,\n", "5 x 6"),
    "failure under any name": ("rtt_ms,remark\n5,\n1000,timeout\n6,\n", "5 x 6"),
    "text in a flagged cell": ("rtt_ms,ok\n5,true\nECONNRESET,false\n6,true\n", "5 x 6"),
    "other things that fail": (
        "rtt_ms,path_loss,gps_status,error,timeout\n5,90,ok,0.3,2\n6,100,lost,0.5,2\n7,95,ok,0.1,2\n",
        "5 6 7",
    ),
    "a coarse clock": ("rtt_ms\n0\n1\n0\n3\n", "0 1 0 3"),
    "a zero that succeeded": ("rtt_ms,status\n15,Success\n0,Success\n16,Success\n", "15 0 16"),
    "gaps in the numbers": ("t_s,seq,rtt_ms\n0,1,5\n1,2,6\n4,5,7\n", "5 6 x x 7"),
    "numbers that wrap": ("seq,rtt_ms\n65534,5\n65535,6\n0,7\n1,8\n", "5 6 7 8"),
    "numbers out of order": ("seq,rtt_ms\n1,5\n3,6\n2,7\n4,8\n", "5 6 7 8"),
    "numbers of other traffic": ("t_s,seq,rtt_ms\n0,1,5\n1,2,6\n2,9,7\n", "5 6 7"),
    "a number lost in one run only": ("seq,rtt_ms\n1,5\n2,\n3,6\n1,7\n2,8\n3,9\n", "5 x 6 7 8 9"),
    "requests a round trip earlier": ("t_s,rtt_ms\n0,\n0.02,20\n1,\n2,\n2.021,21\n", "20 x 21"),
    "a flag in two words": ("rtt_ms,timed_out\n5,False\n1000,True\n6,False\n", "5 x 6"),
    "a slow reply in another cell": ("rtt_ms,cell\n5,1\n300,2\n6,1\n700,2\n", "5 300 6 700"),
    "a state": ("rtt_ms,state\n5,up\n5,down\n6,up\n", "5 x 6"),
    "requests that overlap": (
        "t_s,src,dst,seq,rtt_ms\n0,192.0.2.1,192.0.2.2,1,\n1,192.0.2.1,192.0.2.2,2,\n1.5,192.0.2.2,192.0.2.1,1,1500\n"
        "2,192.0.2.1,192.0.2.2,3,\n2.1,192.0.2.2,192.0.2.1,3,100\n",
        "1500 x 100",
    ),
}

# The log, the line to quote, and how the log reads with "lost" and with "ignore".
DOUBTFUL = {
    "unknown words": (TURKISH(5) + "İstek zaman aşımına uğradı.\n" + TURKISH(6), 2, "5 x 6", "5 6"),
    "a share of loss": (windows(5) + "100% loss\n" + windows(6), 2, "5 x 6", "5 6"),
    "a remark with a time": (windows(5) + "Failed at 10:00:05\n" + windows(6), 2, "5 x 6", "5 6"),
    "a stamp alone": (f"10:00:00 {unix(1, 5)}10:00:01 \n10:00:02 {unix(1, 6)}", 2, "5 x 6", "5 6"),
    "after the last number": (unix(1) + unix(2) + "link down\n", 3, "10 10 x", "10 10"),
    "an unknown unit": (unix(1) + unix(2, "1m5s").replace(" ms", "") + unix(3), 2, "10 x 10", "10 x 10"),
    "replies that the footer counts": (
        windows(5) + windows("1ч") + windows(6) + "Packets: Sent = 3, Received = 3, Lost = 0 (0% loss),\n",
        2,
        "5 x 6",
        "5 6",
    ),
    "a time in other words": (
        "2001:db8::5 offen Zeit=5ms\n2001:db8::5 keine Antwort Zeit=2000ms\n2001:db8::5 offen Zeit=6ms\n",
        2,
        "5 x 6",
        "5 6",
    ),
    "text in a table": ("t_s,rtt_ms\n0,5\nkeine Antwort\n2,6\n", 3, "5 x 6", "5 6"),
    "text in a cell": ("t_s,rtt_ms\n0,5\n1,perdu\n2,6\n", 3, "5 x 6", "5 6"),
    "a blank in one column": ("rtt_ms\n5\n6\n\n7\n", 4, "5 6 x 7", "5 6 7"),
    "an unknown status": ("rtt_ms,status\n5,OK\n7,BadRoute\n6,OK\n", 3, "5 x 6", "5 7 6"),
    "a flag of something else": ("rtt_ms,gps_ok\n5,1\n6,0\n7,1\n", 3, "5 x 7", "5 6 7"),
    "an HTTP error": ("rtt_ms,status\n5,200\n2,503\n6,200\n", 3, "5 x 6", "5 2 6"),
    "an HTTP code": ("rtt_ms,http_code\n5,200\n2,000\n6,200\n", 3, "5 x 6", "5 2 6"),
    "a flag of any name": ("rtt_ms,svar\n5,1\n50,0\n6,1\n", 3, "5 x 6", "5 50 6"),
    "a flag named like a delay": ("rtt_ms,up\n5,True\n1000,False\n6,True\n", 3, "5 x 6", "5 1000 6"),
    "codes of any name": ("rtt_ms,rc\n5,0\n501,28\n6,0\n503,7\n", 3, "5 x 6 x", "5 501 6 503"),
    "a ping that did not start": (
        f"{HEADER}{unix(1)}{unix(2)}{FOOTER}ping: a: Name or service not known\n{HEADER}{unix(1)}{unix(2)}",
        5,
        "10 10 x 10 10",
        "10 10 10 10",
    ),
    "a partial loss": ("rtt_ms,drop_rate\n5,0\n7,0.5\n9,1\n6,0\n", 3, "5 x x 6", "5 7 x 6"),
    "a zero far below the rest": ("rtt_ms\n41\n0\n39\n", 3, "41 x 39", "41 0 39"),
    "requests with no numbers": (
        "type,rtt_ms\n8,\n0,5\n8,\n0,6\n8,\n8,\n0,7\n",
        2,
        "x 5 x 6 x x 7",
        "5 6 x 7",
    ),
}


@pytest.mark.parametrize(("text", "expected"), CLEAR.values(), ids=CLEAR)
def test_clear(tmp_path, text, expected):
    assert fates(read_log(tmp_path, text)) == expected


@pytest.mark.parametrize(("text", "line", "if_lost", "if_ignored"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_doubtful(tmp_path, text, line, if_lost, if_ignored):
    with pytest.raises(ValueError, match=rf"line {line}: .*--unread-lines \(unread_lines=\)"):
        read_log(tmp_path, text)
    for choice, expected in (("lost", if_lost), ("ignore", if_ignored)):
        trace = read_log(tmp_path, text, unread_lines=choice)
        assert fates(trace) == expected
        assert f"as asked: line {line}" in " ".join(trace.notes)


@pytest.mark.parametrize("failure", ["ping: connect: Network is unreachable", "kein Netz"])
def test_runs_that_fail_to_start_keep_their_time(tmp_path, failure):
    def run(start):
        return f"{HEADER}[{1700000000 + start}] {unix(1)}[{1700000001 + start}] {unix(2)}{FOOTER}"

    trace = read_log(tmp_path, run(0) + run(2) + f"{failure}\n" * 10 + run(24), unread_lines="lost")
    assert (trace.lost.sum(), trace.times[-1]) == (10, 25_000)


@pytest.mark.parametrize(
    ("slow", "is_noted"),
    [([9999] * 2, True), ([480, *[500] * 5], True), ([9999] * 5 + [12000], True), ([500, 501, 501], False)],
)
def test_a_long_delay_that_repeats_exactly_is_noted(tmp_path, slow, is_noted):
    trace = read_log(tmp_path, "rtt_ms\n" + "\n".join(map(str, [20, 21, 21, *slow])))
    assert any("If that is a timeout" in note for note in trace.notes) == is_noted


def test_unknown_choice(tmp_path):
    with pytest.raises(ValueError, match="must be lost or ignore"):
        read_log(tmp_path, "rtt_ms\n1\n2\n", unread_lines="maybe")
