import pytest

from tests.traces.made_up import fates, read_log

TABLE_7 = """
   Destination: {}

Ping Source           Address                   Latency BufferSize Status
                                                   (ms)        (B)
---- ------           -------                   ------- ---------- ------
   1 PC1              192.0.2.5                      17         32 Success
   2 PC1              *                               *          * TimedOut
   3 PC1              192.0.2.9                       3         32 DestinationHostU…
   4 PC1              192.0.2.5                       0         32 Success
""".format
ERROR_5 = """Test-Connection : Testing connection to computer 'a-long-name.example.com' failed: Error due to
lack of resources
At line:1 char:1
+ Test-Connection a-long-name.example.com 2>&1 > log.txt
+ ~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~
    + CategoryInfo          : ResourceUnavailable: (a-long-name.example.com:String) [Test-Connection], Pin
   gException
    + FullyQualifiedErrorId : TestConnectionException,Microsoft.PowerShell.Commands.TestConnectionCommand

"""
TABLE_5 = f"""PS C:\\> Test-Connection a-long-name.example.com

Source        Destination     IPV4Address      IPV6Address                              Bytes    Time(ms)
------        -----------     -----------      -----------                              -----    --------
PC1           a-long-name.... 192.0.2.5        2001:db8::5                              32       17
{ERROR_5}{ERROR_5.replace("Testing connection to computer", "Fehler beim Testen der Verbindung mit")}\
PC1           a-long-name....                                                           32       0
"""
PROBES_7 = [(1, 17, "Success"), (2, 0, "TimedOut"), (3, 3, "TtlExpired"), (4, 0, "Success")]
PROBES_5 = [(17, 0), ("", 11010), (3, 11003), (0, 0)]
SAME_LOG = {
    "7 table": TABLE_7("example.com"),
    "5.1 table": TABLE_5,
    "7 list": "".join(
        f"Ping        : {n}\nDestination : a\nLatency     : {ms}\nStatus      : {status}\n\n"
        for n, ms, status in PROBES_7
    ),
    "5.1 list": "".join(
        f"Address      : a\nBufferSize   : 32\nResponseTime : {ms}\nStatusCode   : {code}\n\n"
        for ms, code in PROBES_5
    ),
    "7 CSV": '"Ping","Destination","Latency","Status"\n'
    + "".join('"{}","a","{}","{}"\n'.format(*p) for p in PROBES_7),
    "7 CSV from a spreadsheet": "Ping;Latency;Status\n"
    + "".join("{};{};{}\n".format(*p) for p in PROBES_7)
    + ";;\n",
    "5.1 CSV": "#TYPE System.Management.ManagementObject#root\\cimv2\\Win32_PingStatus\n"
    '"Address";"BufferSize";"ResponseTime";"StatusCode";"Timeout"\n'
    + "".join('"a";"32";"{}";"{}";"4000"\n'.format(*probe) for probe in PROBES_5),
}


@pytest.mark.parametrize("text", SAME_LOG.values(), ids=SAME_LOG)
def test_views(tmp_path, text):
    trace = read_log(tmp_path, text, "utf-16")
    assert (fates(trace), trace.times.tolist()) == ("17 x x 0", [0, 1000, 2000, 3000])


def test_added_stamps_mark_the_reply(tmp_path):
    rows = (
        f'"2025-04-01T10:00:0{2 * n}.{ms:03}0000+02:00","{n}","{ms}","{status}"\n'
        for n, ms, status in PROBES_7
    )
    trace = read_log(tmp_path, '"Time","Ping","Latency","Status"\n' + "".join(rows))
    assert trace.times.tolist() == pytest.approx([0, 2000, 4000, 6000], abs=0.01)


def test_several_destinations(tmp_path):
    text = TABLE_7("a") + TABLE_7("b").replace("17", "71")
    with pytest.raises(ValueError, match="'a', 'b'; choose one with --host"):
        read_log(tmp_path, text)
    assert fates(read_log(tmp_path, text, host="b")) == "71 x x 0"


def test_unknown_lines_are_quoted(tmp_path):
    with pytest.raises(ValueError, match="line 8: 'WARNING: no link'"):
        read_log(tmp_path, TABLE_7("a").replace("   2 PC1", "WARNING: no link\n   2 PC1"))


def test_losses_that_5_1_leaves_out_are_pointed_out(tmp_path):
    rows = "".join(line + "\n" for line in TABLE_5.split("\n") if line.startswith(("Source", "PC1")))
    assert "2>&1" in " ".join(read_log(tmp_path, rows).notes)


STARS = "*" * 22
TRANSCRIPT = f"""{STARS}
Start der Windows PowerShell-Aufzeichnung
Startzeit: 20240314092955
Computer: LAB (Microsoft Windows NT 10.0.19045.0)
PSVersion: 5.1.19041.4170
{STARS}
Die Aufzeichnung wurde gestartet. Die Ausgabedatei ist "C:\\logs\\1.2.txt".
{STARS}
Startzeit des Befehls: 20240314092959
{STARS}
PS C:\\> .\\probe.ps1 |
>> Out-Host
{{}}PS>TerminatingError(): "Die Pipeline wurde beendet."
>> TerminatingError(): "Die Pipeline wurde beendet."
{STARS}
Ende der Windows PowerShell-Aufzeichnung
Endzeit: 20240314093020
{STARS}
""".format
PING = "Reply from 192.0.2.5: bytes=32 time={}ms TTL=57\n".format


@pytest.mark.parametrize("text", [TABLE_7("a"), TABLE_5, PING(17) + "Request timed out.\n" * 2 + PING(0)])
def test_transcripts_that_were_appended(tmp_path, text):
    assert fates(read_log(tmp_path, TRANSCRIPT(text) * 2)) == "17 x x 0 17 x x 0"


def test_an_error_in_a_transcript_may_be_a_loss(tmp_path):
    with pytest.raises(ValueError, match=r"line 14: 'PS>TerminatingError\(ping"):
        read_log(tmp_path, TRANSCRIPT(PING(5) + 'PS>TerminatingError(ping): "stopped"\n' + PING(6)))


def test_a_script_s_own_banner_hides_no_probes(tmp_path):
    text = f"{STARS}\nPowerShell ping log\n{PING(5)}{PING(6)}{STARS}\n"
    assert fates(read_log(tmp_path, text, unread_lines="ignore")) == "5 6"
