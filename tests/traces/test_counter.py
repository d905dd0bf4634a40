"""Sequence numbers in a table."""

import numpy as np
import pytest

from tests.traces.made_up import fates, read_log


def table(probes, number=str):
    return "time_s;seq;rtt_ms\n" + "".join(f"{time};{number(seq)};5\n" for time, seq in probes)


@pytest.mark.parametrize("form", ["{}", "{}.0", "{},000", "{:,}", "{:#06x}", "{}/256"])
def test_ways_to_write_a_number(tmp_path, form):
    text = table(((n, n) for n in (998, 999, 1000, 1003, 1004)), form.format)
    assert fates(read_log(tmp_path, text)) == "5 5 5 x x 5 5"


def test_numbers_that_cannot_be_read_are_noted(tmp_path):
    notes = " ".join(read_log(tmp_path, table([(0, 1), (1, 2), (5, 6)], "p{}".format)).notes)
    assert "cannot be read: 3, starting with line 2: 'p1'" in notes


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize(
    ("size", "sent", "lost"),
    [
        (2**16, range(65400, 65700), range(65500, 65600)),
        (2**16, range(65500, 65560), range(65534, 65537)),
        (2**8, range(800), range(500, 600)),
        (2**12, range(4000, 8300), range(8100, 8200)),
    ],
)
def test_an_outage_across_a_wrap(tmp_path, size, sent, lost, has_times):
    text = table((n, n % size) for n in sent if n not in lost)
    trace = read_log(tmp_path, text, interval=None if has_times else 1000)
    assert (sent[0] + np.flatnonzero(trace.lost)).tolist() == list(lost)
    assert trace.duration == 1000 * len(sent)


def test_an_outage_longer_than_the_counter(tmp_path):
    text = table((n, n % 256) for n in range(1100) if not 300 <= n < 1000)
    assert read_log(tmp_path, text).lost.sum() == 700


@pytest.mark.parametrize(
    "probes",
    [
        [(n + 3600 * (n >= 250), n % 250) for n in range(500)],
        [(n + 512 * (n >= 300), n % 256) for n in range(500)],
        [(n, (65534, 0, 65535, 1, 2)[n]) for n in range(5)],
        [(n // 5, 1) for n in range(50)],
    ],
    ids=["a restart", "a pause", "a late row at the wrap", "one number for all"],
)
def test_no_probe_is_invented_or_dropped(tmp_path, probes):
    assert len(read_log(tmp_path, table(probes))) == len(probes)


@pytest.mark.parametrize("options", [{}, {"interval": 1000}])
def test_duplicate_replies_count_once(tmp_path, options):
    text = "time_s,seq,rtt_ms\n0,1,5\n0,1,9\n1,2,6\n1,2,6\n4,5,7\n5,6,8\n"
    trace = read_log(tmp_path, text, **options)
    assert fates(trace) == "5 6 x x 7 8"
    assert "Duplicate replies dropped: 2." in trace.notes
