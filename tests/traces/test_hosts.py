import numpy as np
import pytest

from tests.traces.made_up import fates, read_log


def unix(host, sequence, time):
    return f"64 bytes from 192.0.2.{host}: icmp_seq={sequence} ttl=64 time={time} ms\n"


def header(name, host):
    return f"PING {name} (192.0.2.{host}) 56(84) bytes of data.\n"


def windows(host, *times):
    lines = (
        f"Reply from 192.0.2.{host}: bytes=32 time={t}ms TTL=57\n" if t else "Request timed out.\n"
        for t in times
    )
    return "".join(lines)


def in_turn(names, first, second):
    return names + "".join(f"\n{first},{1 + n}\n{second},{50 + n}" for n in range(3))


SEVERAL = {
    "ping in turn": (
        header("a.example", 1) + header("b.example", 2) + unix(1, 1, 5) + unix(2, 1, 50) + unix(2, 2, 51)
        + "no answer yet for icmp_seq=2\n" + unix(1, 3, 6)
        + "--- a.example ping statistics ---\n"
        + "4 packets transmitted, 2 received, 50% packet loss, time 3000ms\n",
        {"a.example": "5 x 6 x", "192.0.2.2": "50 51"},
    ),
    "Windows one after the other": (
        "Pinging a.example [192.0.2.1] with 32 bytes of data:\n" + windows(1, 5, None, 6)
        + "Pinging 192.0.2.2 with 32 bytes of data:\n" + windows(2, None, 50),
        {"a.example": "5 x 6", "192.0.2.2": "x 50"},
    ),
    "a host that never answers": (
        header("a", 1) + unix(1, 1, 5) + unix(1, 2, 6) + header("b", 2)
        + "--- b ping statistics ---\n2 packets transmitted, 0 received, 100% packet loss, time 1000ms\n",
        {"a": "5 6"},
    ),
    "by column name": (in_turn("Ziel,rtt_ms", "nah", "fern"), {"fern": "50 51 52"}),
    "by addresses": (in_turn("who,rtt_ms", "2001:db8::1", "2001:db8::2"), {"2001:db8::1": "1 2 3"}),
    "by taking turns": (in_turn("réseau,rtt_ms", "wifi", "lte"), {"lte": "50 51 52"}),
    "by sender": (in_turn("dst,prb_id,rtt_ms", "a.example,7", "a.example,8"), {"8": "50 51 52"}),
    "by a numbered id": (in_turn("unit_id,rtt_ms", "1", "2"), {"1": "1 2 3"}),
    "by both ends": (in_turn("src,dst,rtt_ms", "pc1,a", "pc2,b"), {"a pc1": "1 2 3", "b": "50 51 52"}),
}  # fmt: skip

ONE = {
    "a name with two addresses": header("a", 1) + unix(1, 1, 5) + header("a", 2) + unix(2, 1, 6),
    "a name and its address": header("a", 1) + unix(1, 1, 5) + header("192.0.2.1", 1) + unix(1, 1, 6),
    "an answer from another address": header("a", 1) + unix(7, 1, 5) + unix(7, 2, 6),
    "a table's name with two addresses": "host,ip,rtt_ms\na,192.0.2.1,5\na,192.0.2.2,6\n",
    "columns that only sound like hosts": "server_load,cell,rtt_ms\n1,A,5\n2,B,6\n",
}


@pytest.mark.parametrize(("text", "choices"), SEVERAL.values(), ids=SEVERAL)
def test_several_links(tmp_path, text, choices):
    with pytest.raises(ValueError, match=r"mixes 2 hosts.*--host \(host=\)"):
        read_log(tmp_path, text)
    assert {host: fates(read_log(tmp_path, text, host=host)) for host in choices} == choices
    with pytest.raises(ValueError, match="matches no hosts; give one of '"):
        read_log(tmp_path, text, host="other")


@pytest.mark.parametrize("text", ONE.values(), ids=ONE)
def test_one_link(tmp_path, text):
    assert fates(read_log(tmp_path, text)) == "5 6"


@pytest.mark.parametrize(("name", "first", "second"), [("cell", "A", "B"), ("cell_id", 1, 2)])
def test_a_handover_is_one_link(tmp_path, name, first, second):
    text = f"{name},rtt_ms\n" + f"{first},5\n" * 4 + f"{second},50\n" * 4
    assert len(read_log(tmp_path, text)) == 8


@pytest.mark.parametrize("name", ["ue", "ue_id", "id", "robot"])
@pytest.mark.parametrize("count", [2, 5])
def test_numbered_links_in_any_order(tmp_path, name, count):
    links = np.random.default_rng(0).integers(1, count + 1, 300)
    text = f"{name},rtt_ms\n" + "".join(f"{link},{10 * link**2}\n" for link in links)
    with pytest.raises(ValueError, match=f"mixes {count} hosts"):
        read_log(tmp_path, text)
    assert read_log(tmp_path, text, host=2).round_trips.tolist() == [40] * (links == 2).sum()


def test_links_with_like_delays_can_still_be_chosen(tmp_path):
    assert fates(read_log(tmp_path, "node,rtt_ms\n1,5\n2,6\n1,7\n2,5\n", host="1")) == "5 7"


def test_a_count_that_goes_with_the_delay_is_no_link(tmp_path):
    tries = np.random.default_rng(0).geometric(0.7, 500)
    assert len(read_log(tmp_path, "tries,rtt_ms\n" + "".join(f"{n},{8 * n}\n" for n in tries))) == 500


@pytest.mark.parametrize(
    "text",
    [
        windows(1, 5) + windows(2, 50, None) + windows(1, 6),
        "ip,rtt_ms\n192.0.2.1,5\n192.0.2.2,50\n*,\n192.0.2.1,6\n",
    ],
)
def test_a_loss_that_names_no_host(tmp_path, text):
    with pytest.raises(ValueError, match="--unread-lines"):
        read_log(tmp_path, text, host="192.0.2.1")
    assert fates(read_log(tmp_path, text, host="192.0.2.1", unread_lines="lost")) == "5 x 6"


def test_a_log_without_hosts(tmp_path):
    with pytest.raises(ValueError, match="names no host"):
        read_log(tmp_path, "rtt_ms\n1\n2\n", host="a")


def footer(name, count):
    return f"--- {name} ping statistics ---\n{count} packets transmitted, {count} received, 0% packet loss\n"


BROADCAST = header("192.0.2.255", 255) + "".join(
    unix(host, n, host + n) for n in (1, 2) for host in (4, 20, 30)
)
MOVING = "".join(f"a.example,192.0.2.{n},{4 + n}\nb.example,192.0.2.{n},50\n" for n in (1, 2))
SEVERAL_ADDRESSES = {
    "a broadcast with unmarked duplicates": (BROADCAST, "192.0.2.255"),
    "a broadcast, then one of its hosts": (BROADCAST + header("192.0.2.4", 4) + unix(4, 1, 9), "192.0.2.255"),
    "one host of a broadcast": (BROADCAST, "192.0.2.4"),
    "under one header": (header("a", 1) + unix(1, 1, 5) + unix(2, 2, 6) + footer("a", 2), "a"),
    "named in replies": (
        unix("1)", 1, 5).replace("192", "a.example (192") + unix("2)", 2, 6).replace("192", "a.example (192"),
        "A.example",
    ),
    "named before replies": (
        f"a.example: {windows(1, 5)}b.example: {windows(1, 50)}"
        f"c.example: {windows(1, None)}a.example: {windows(2, 6)}",
        "a.example",
    ),
    "in a column of any name": ("website,ip,rtt_ms\n" + MOVING, "a.example"),
    "in a column of names": ("name,address,rtt_ms\n" + MOVING, "A.example"),
    "beside a target's address": ("host,dst_ip,rtt_ms\n" + MOVING, "a.example"),
    "in one cell": ("host,rtt_ms\na.example (192.0.2.1),5\na.example (192.0.2.2),6\n", "a.example"),
}


@pytest.mark.parametrize(("text", "host"), SEVERAL_ADDRESSES.values(), ids=SEVERAL_ADDRESSES)
def test_one_host_among_several_addresses(tmp_path, text, host):
    assert fates(read_log(tmp_path, text, host=host)) == "5 6"


def test_a_sender_does_not_join_its_targets(tmp_path):
    with pytest.raises(ValueError, match="matches 2 hosts"):
        read_log(tmp_path, "src,ip,rtt_ms\n" + MOVING, host="a.example")


def test_a_host_column_may_be_the_sender(tmp_path):
    with pytest.raises(ValueError, match="matches 2 hosts"):
        read_log(tmp_path, "host,url,rtt_ms\n" + "pi,192.0.2.1,5\npi,192.0.2.2,50\n" * 10, host="pi")


def test_a_silent_host_does_not_get_the_replies_of_another(tmp_path):
    with pytest.raises(ValueError, match="no reply"):
        read_log(tmp_path, header("b", 2) + header("a", 1) + unix(2, 1, 5) + unix(2, 2, 6), host="a")
