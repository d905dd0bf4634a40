"""Recognise the lines of `ping` output, by their shape where possible so that any language works."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from aoi_gym.traces.hosts import ADDRESS, HOST_NAME
from aoi_gym.traces.stamps import Stamps, without_stamp
from aoi_gym.traces.words import LOSS_PHRASE, MS_PER_UNIT, UNIT_SPELLINGS, to_float, wording


class Probe(NamedTuple):
    """A reply, or a reported loss if `round_trip` is NaN. Windows prints no `sequence`."""

    line_index: int
    sequence: int | None
    round_trip: float
    host: str | None = None
    marked_duplicate: bool = False


class Header(NamedTuple):
    first_sequence: int
    host: str | None
    address: str | None


class Footer(NamedTuple):
    sent: int
    received: int
    first_sequence: int
    elapsed: float | None
    host: str | None


class Unread(NamedTuple):
    line_index: int
    may_be_reply: bool
    host: str | None = None


Event = Probe | Header | Footer | Unread

_UNIT = "|".join(map(re.escape, sorted(UNIT_SPELLINGS, key=len, reverse=True)))
_NUMBER = r"\d{1,9}(?:[.,]\d+)?"
# Fast paths for the usual reply lines. The general patterns take several times as long.
_USUAL_REPLY = re.compile(r" from (\S+(?: \S+)?): icmp_seq=(\d{1,10}) ttl=\d+ time=(\d{1,9}(?:\.\d+)?) ms$")
_USUAL_WINDOWS_REPLY = re.compile(r" (\d+\.\d+\.\d+\.\d+): \w+=\d+ \w+=(\d{1,9})ms TTL=[1-9]\d*$")
# Spanish Windows cuts "<1ms" to "<1m".
_ROUND_TRIP = re.compile(rf"(?<!\w)(\w*)([=<])({_NUMBER})\s?({_UNIT}|(?<=<1)m)(?![^\s,;.)\]\"])", re.I)
_MAY_BE_REPLY = re.compile(rf"[=<]\s?\d|\d[.,]\d|\d\s?(?:{_UNIT})(?![a-z])", re.I)
_SEQUENCE = re.compile(r"(?:seq|icmp_req)[= ](\d{1,10})", re.I)
_HEADER = re.compile(r"PING6?[ (].*(?:bytes|\d\(\d+\))|(?i:ping).*(?<![\w-])\d+\D+:\s*$|\s\d+\s+\D+:\s*$")
_TARGET = re.compile(r"--> (\S+)|PING6? ([^\s(]+)|([\w.-]+) \[[\da-f.:%]+\]", re.ASCII)
# macOS, the BSDs and BusyBox count from 0, and word their header and footer in their own way.
_COUNTS_FROM_ZERO = re.compile(r"\)(?: from \S+)?: \d+ data bytes|PING6\(|packets received")
_UNIX_FOOTER = re.compile(
    r"(?<![\w.\[])(\d+)[^\d,，]*[,，][^\d,，]*(\d+)[^\d,，]*[,，].*%"
    r"(?:.*?(?<![\d.,])(\d+) ?[^\d\s]{2,3}\s*$)?",
    re.ASCII,
)
_WINDOWS_FOOTER = re.compile(r"= (\d+)\D+= (\d+)\D+= \d+")
_FOOTER_TITLE = re.compile(r"--- (\S+) .*---")
_SUMMARY = re.compile(r"= +\d|%|:\s*$")
_SUMMARY_LINES = 4  # at most this many lines of statistics follow a footer
# Rules, comments, interrupts, shell prompts, recorded routes and statistics.
_NO_PROBE = re.compile(
    r"^\s*[=_*-]{3,}\s*$|^\t+$|---.*ping|min/avg|pinging broadcast"
    r"|^[\s:-]*(?:#|\^C|Control-|```|\$ |[A-Z]:\\.*>|PS .*>|\S+@.*[$#%](?: |$)|ping6? -|RR:)"
)
# Words that are too long to be part of a date.
_REMARK = re.compile(r"[a-z]{4}|FAIL|DOWN|LOS[ST]|ERR")
_TELLTALE = re.compile(r"icmp_seq[= ]\d|bytes of data|\d data bytes|packets transmitted", re.I)
_LONGEST_LINE = 500
_LONGEST_PREFIX = 60


def is_ping_output(text: str) -> bool:
    if _TELLTALE.search(text, 0, 2**16):
        return True
    # A table's title may say "interval=100ms", so the whole line has to read as a reply.
    lines = (line for line in text[: 2**20].split("\n") if ("=" in line or "<" in line))
    return any(len(line) <= _LONGEST_LINE and _round_trip_in(line) for line in lines)


def read_events(lines: list[str], stamps: Stamps, notes: list[str]) -> Iterator[Event]:
    """Parse the lines into events, and add one entry per line to `stamps`."""
    last_reply, last_footer = "", -math.inf
    for index, line in enumerate(lines):
        reply = None
        if found := _USUAL_REPLY.search(line):
            reply = Probe(index, int(found[2]), float(found[3]), _host_in(found[1]) or found[1])
        elif found := _USUAL_WINDOWS_REPLY.search(line):
            reply = Probe(index, None, float(found[2]), found[1])
        elif (found := _round_trip_in(line := line[:_LONGEST_LINE])) and not _reports_loss(line):
            reply = _reply(line, index, found, notes)
        if found and reply:
            stamps.add_prefix(line[: min(found.start(), _LONGEST_PREFIX)])
            last_reply = line
            yield reply
            continue
        # A loss is stamped when ping gave up, not when the probe was sent, so ignore its stamp.
        stamps.add(math.nan)
        event = _other_event(lines, index) if line.strip() else None
        if isinstance(event, Footer):
            last_footer = index
        elif isinstance(event, Unread):
            if index - last_footer <= _SUMMARY_LINES and _SUMMARY.search(line):
                continue
            if index == len(lines) - 1 and wording(last_reply).startswith(wording(line)[:-1]):
                notes.append("The last line is cut off, and is left out.")
                continue
        if event is not None:
            yield event


def is_timed_without_ttl(line: str) -> bool:
    return not _shows_ttl(line) and _ROUND_TRIP.search(line, 0, _LONGEST_LINE) is not None


def _shows_ttl(line: str) -> bool:
    return "ttl=" in line or "TTL=" in line or "hlim=" in line


def words_of(line: str) -> str:
    """A line without its time stamp and host names, which would confuse the patterns."""
    return HOST_NAME.sub("", ADDRESS.sub("", without_stamp(line)))


def _round_trip_in(line: str) -> re.Match[str] | None:
    # For IPv6, Windows prints neither a sequence number nor a TTL.
    if not (
        _shows_ttl(line) or _SEQUENCE.search(line) or ((found := ADDRESS.search(line)) and ":" in found[0])
    ):
        return None
    times = [
        time for time in _ROUND_TRIP.finditer(line) if time[1].lower() not in ("timeout", "rd", "sd", "ipdv")
    ]
    if len(times) > 1:
        times = [time for time in times if time[1].lower() in ("time", "rtt")]
    return times[0] if len(times) == 1 else None


def _reports_loss(line: str) -> bool:
    return _has_loss_phrase(wording(line))


@lru_cache(maxsize=1024)
def _has_loss_phrase(text: str) -> bool:
    return LOSS_PHRASE.search(HOST_NAME.sub("", text)) is not None


def _reply(line: str, index: int, timed: re.Match[str], notes: list[str]) -> Probe:
    _, relation, number, unit = timed.groups()
    round_trip = to_float(number) * MS_PER_UNIT[UNIT_SPELLINGS.get(unit.lower(), "ms")]
    if relation == "<":
        if (note := f"time<{round_trip:g}ms is taken as {round_trip / 2:g} ms.") not in notes:
            notes.append(note)
        round_trip /= 2
    numbered = _SEQUENCE.search(line)
    host = _host_in(line[: (numbered or timed).start()])
    return Probe(index, int(numbered[1]) if numbered else None, round_trip, host, "DUP" in line)


@lru_cache(maxsize=1024)
def _host_in(text: str) -> str | None:
    found = ADDRESS.findall(text) or HOST_NAME.findall(text)
    return found[-1] if found else None


def _other_event(lines: list[str], index: int) -> Event | None:
    line = lines[index][:_LONGEST_LINE]
    words, numbered = words_of(line), _SEQUENCE.search(line)
    first_sequence = 0 if _COUNTS_FROM_ZERO.search(line) else 1
    if not words.strip(" :-|,") and without_stamp(line) != line and not _REMARK.search(line):
        # A bare time stamp either belongs to the next line, or is all that a script wrote for a loss.
        following = next((later for later in lines[index + 1 : index + 3] if later.strip()), "")
        heads_next = following and (
            without_stamp(following) == following or _HEADER.search(words_of(following))
        )
        return None if heads_next else Unread(index, False)
    if not numbered and (footer := _UNIX_FOOTER.search(words)):
        title = _FOOTER_TITLE.search(lines[index - 1])
        elapsed = float(footer[3]) if footer[3] else None
        return Footer(int(footer[1]), int(footer[2]), first_sequence, elapsed, title[1] if title else None)
    if (footer := _WINDOWS_FOOTER.search(words)) and not re.search(rf"\d\s?(?:{_UNIT})(?![a-z])", words):
        return Footer(int(footer[1]), int(footer[2]), first_sequence, None, _host_in(lines[index - 1]))
    if _HEADER.search(words):
        target, address = _TARGET.search(line), ADDRESS.search(line.rpartition("-->")[2])
        name = target[target.lastindex or 0] if target else _host_in(line)
        return Header(first_sequence, name, address[0] if address else None)
    is_footer_title = words.rstrip().endswith(":") and _WINDOWS_FOOTER.search(
        "".join(lines[index + 1 : index + 2])
    )
    if is_footer_title or _NO_PROBE.search(words):
        return None
    # A line whose only number is its sequence number is a loss, in any language.
    if _reports_loss(line) or (numbered and not re.search(r"\d", _SEQUENCE.sub("", words))):
        return Probe(index, int(numbered[1]) if numbered else None, math.nan, _host_in(line))
    return Unread(index, _MAY_BE_REPLY.search(words) is not None, _host_in(line))
