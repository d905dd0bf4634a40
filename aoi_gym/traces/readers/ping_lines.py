"""Recognise the lines of `ping` output, by their shape where possible so that any language works."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from aoi_gym.traces.readers.stamps import Stamps


class Probe(NamedTuple):
    """A reply, or with a NaN round trip a report that there was none. Windows gives no `sequence`."""

    line_index: int
    sequence: int | None
    round_trip: float
    marked_duplicate: bool = False


class Header(NamedTuple):
    first_sequence: int


class Footer(NamedTuple):
    sent: int
    received: int
    first_sequence: int
    elapsed: float | None


class Unrecognised(NamedTuple):
    line_index: int


Event = Probe | Header | Footer | Unrecognised


def _spellings(text: str, *code_pages: str) -> str:
    """A pattern for `text` as written, and as it reaches the parser when saved in these code pages."""
    garbled = (text.encode(page).decode("cp1252", errors="replace") for page in code_pages)
    return "|".join(re.escape(spelling.replace("\xa0", " ")) for spelling in (text, *garbled))


_MS = f"(?:ms|毫秒|{_spellings('мс', 'cp866', 'cp1251')})"
# Nearly every line of a long log is like this, and the general patterns take several times as long.
_USUAL_REPLY = re.compile(r"icmp_seq=(\d{1,10}) ttl=\d+ time=(\d{1,9}(?:\.\d+)?) ms$")
_ROUND_TRIP = re.compile(rf"([=<])(\d{{1,9}}(?:[.,]\d+)?)\s?{_MS}", re.IGNORECASE)
_SEQUENCE = re.compile(r"(?:seq|icmp_req)[= ](\d{1,10})", re.IGNORECASE)
_WINDOWS_REPLY = re.compile(r"ttl=|::|(?::[0-9a-f]{1,4}){7}", re.IGNORECASE)
_LOSS = re.compile(
    "timed out|timeout|no answer yet|unreachable|exceeded|expired|general failure|transmit failed|filtered"
    "|berschreitung|nicht erreichbar|allgemeiner fehler"  # German
    "|attente de la demande|impossible de joindre|faillance g"  # French
    "|tiempo de espera|inaccesible|error general"  # Spanish
    "|richiesta scaduta|non raggiungibile|errore generale"  # Italian
    "|esgotado o tempo|inacess|falha geral"  # Portuguese
    "|time-out|niet bereikbaar"  # Dutch
    "|limit czasu"  # Polish
    f"|{_spellings('интервал ожидания', 'cp866', 'cp1251')}|{_spellings('недоступ', 'cp866', 'cp1251')}"
    f"|{_spellings('请求超时', 'gbk')}|{_spellings('无法访问', 'gbk')}"
    f"|{_spellings('タイムアウト', 'cp932')}|{_spellings('到達できません', 'cp932')}",
    re.IGNORECASE,
)
_HEADER = re.compile(r"PING6?[ (].*(?:bytes|\d\(\d+\))|\s\d+\s+\D+:\s*$", re.IGNORECASE)
# macOS, the BSDs and BusyBox count from 0, and word their header and footer in their own way.
_COUNTS_FROM_ZERO = re.compile(r": \d+ data bytes|PING6\(|packets received", re.IGNORECASE)
_UNIX_FOOTER = re.compile(rf"(?<!\S)(\d+) [^\d,]+, (\d+) [^\d,]+,.*%(?:\D*(\d+) ?{_MS})?", re.IGNORECASE)
_WINDOWS_FOOTER = re.compile(r"= (\d+)\D+= (\d+)\D+= \d+")
_SUMMARY = re.compile(rf"= [\d.,/]+\s?{_MS}|---|:\s*$|%|^\s*(?:#|\^C|Control-)", re.IGNORECASE)
_UNIX_TIME = re.compile(r"\s*(?:\[\s*(\d+(?:[.,]\d+)?)\]|(\d{9,13}(?:[.,]\d+)?)\b)")
_CLOCK_HINT = re.compile(r":\d\d")
_TELLTALE = re.compile(r"icmp_seq[= ]\d|bytes of data|\d data bytes|packets transmitted", re.IGNORECASE)
_LONGEST_LINE = 500
_LONGEST_PREFIX = 60


def is_ping_output(text: str) -> bool:
    if _TELLTALE.search(text, 0, 2**16):
        return True
    # A table's title may say "interval=100ms", so the whole line has to read as a reply.
    for found in _ROUND_TRIP.finditer(text, 0, 2**20):
        before = text[max(0, found.start() - _LONGEST_LINE) : found.start()].rpartition("\n")[2]
        line = before + text[found.start() : found.end() + _LONGEST_LINE].partition("\n")[0]
        if _SEQUENCE.search(line) or _WINDOWS_REPLY.search(line):
            return True
    return False


def read_events(lines: list[str], stamps: Stamps, notes: list[str]) -> Iterator[Event]:
    """Yield what the lines say, and add one entry per line to `stamps`."""
    bounds = set()
    for index, line in enumerate(lines):
        if usual := _USUAL_REPLY.search(line):
            _add_stamp(line[: min(usual.start(), _LONGEST_PREFIX)], stamps)
            yield Probe(index, int(usual[1]), float(usual[2]))
            continue
        if len(line) > _LONGEST_LINE:
            stamps.add(math.nan)
            yield Unrecognised(index)
            continue
        numbered, timed = _SEQUENCE.search(line), _ROUND_TRIP.search(line)
        sequence = int(numbered[1]) if numbered else None
        if timed and (numbered or _WINDOWS_REPLY.search(line)):
            round_trip = float(timed[2].replace(",", "."))
            if timed[1] == "<":
                bounds.add(round_trip)
                round_trip /= 2
            _add_stamp(line[: min(timed.start(), _LONGEST_PREFIX)], stamps)
            yield Probe(index, sequence, round_trip, "DUP" in line)
            continue
        # The stamp on a loss says when ping gave up, which is no guide to when the probe left.
        stamps.add(math.nan)
        if line.strip() and (event := _other_event(line, index, sequence)) is not None:
            yield event
    notes.extend(f"time<{bound:g}ms is taken as {bound / 2:g} ms." for bound in sorted(bounds))


def _other_event(line: str, index: int, sequence: int | None) -> Event | None:
    first_sequence = 0 if _COUNTS_FROM_ZERO.search(line) else 1
    if footer := _UNIX_FOOTER.search(line):
        return Footer(int(footer[1]), int(footer[2]), first_sequence, float(footer[3]) if footer[3] else None)
    if _HEADER.search(line):
        return Header(first_sequence)
    if _LOSS.search(line) and not line.lstrip().startswith("#"):
        return Probe(index, sequence, math.nan)
    if (footer := _WINDOWS_FOOTER.search(line)) and not re.search(rf"\d\s?{_MS}", line):
        return Footer(int(footer[1]), int(footer[2]), first_sequence, None)
    return None if _SUMMARY.search(line) else Unrecognised(index)


def _add_stamp(prefix: str, stamps: Stamps) -> None:
    if unix_time := _UNIX_TIME.match(prefix):
        value = float((unix_time[1] or unix_time[2]).replace(",", "."))
        stamps.add(value if value > 1e11 else value * 1000)
    elif _CLOCK_HINT.search(prefix):
        stamps.add_written(prefix)
    else:
        stamps.add(math.nan)
