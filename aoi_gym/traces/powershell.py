"""Read the output of PowerShell's `Test-Connection`, by rewriting each probe as a row of a table."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from aoi_gym.traces.options import Options
from aoi_gym.traces.table.layout import TableLayout
from aoi_gym.traces.table.reader import read_table
from aoi_gym.traces.trace import Trace


class _Row(NamedTuple):
    destination: str
    latency_ms: str = ""
    status: str = ""
    sequence: str = ""
    reply_time: str = ""


# Windows PowerShell 5.1 and PowerShell 7 name the same properties differently.
_TABLE_HEADER = re.compile(
    r"^ *(?:Source +Destination +IPV4Address .*Bytes +Time\(ms\)|Ping +Source +Address +Latency +BufferSize)",
    re.M,
)
_TABLE_ROWS = (
    re.compile(r" *(?P<Ping>\d+) +\S+ +\S+ +(?P<Latency>\d+|\*) +(?:\d+|\*) +(?P<Status>[A-Za-z]\S*) *"),
    re.compile(r" *\S+ +(?P<Destination>\S+) +(?:\S*[.:{]\S* +){0,2}\d+(?: +(?P<ResponseTime>\d+))? *"),
)
_DELAYS = ("Latency", "ResponseTime")
_OWN_PROPERTIES = "Ping|DisplayAddress|BufferSize|ProtocolAddress|IPV4Address|ReplySize"
_CSV_HEADER = re.compile(
    rf'^(?=.*\b(?:Latency|ResponseTime)"? *(?:[,;\t]|$))(?=.*\b(?:{_OWN_PROPERTIES})\b)'
    r'(?=.*\b(?:Status|StatusCode|Destination)\b)"?[\w ]+"?([,;\t])',
    re.M,
)
_LIST = re.compile(rf"(?=.*^(?:Latency|ResponseTime) +:).*^(?:{_OWN_PROPERTIES}) +:", re.M | re.S)
_PROPERTY = re.compile(r" *(\w+) *:(?: (.*))?")
_STATUS_NAME = re.compile(r"[A-Za-z\d]+\S{0,3}")  # a table may cut it short with an ellipsis
_ERROR = re.compile(r"Test-Connection ?: (?:[^'\"]*['\"]([\w.:%-]+)['\"])?", re.I)
_ERROR_END = "FullyQualifiedErrorId"
_LONGEST_ERROR = 12  # lines, when a narrow console wraps it
_NO_PROBE = re.compile(r'[\s,;"-]*$| *\(ms\) +\(B\)|PS[ >]|#TYPE ')
_SAMPLE_SIZE = 2**16
# What Start-Transcript adds, in any language.
_STARS = "*" * 20
_TRANSCRIPT = re.compile(
    # A block of properties between two rules, and the line after it that names the transcript's file.
    r"^\*{20,} *\n(?:[^:.\n]*PowerShell[^:.\n]*|.*[:：] ?\d{14} *)\n"
    r"(?:[^\d:：\n]+(?:: .*|:|：.*)\n){0,40}\*{20,} *$"
    r"(?:\n(?!.*TTL=).*(?:[A-Z]:\\|\.(?:txt|log)\b).*)?|^Transcript st(?:art|opp)ed.*"
    # Prompts and Ctrl+C. An error that names a command may be a loss, so it stays.
    r"|^PS>\$global:\?\n\w+$|^(?:PS(?: [^>\n]*)?>|>>)(?!.*TerminatingError\(\w).*",
    re.M,
)


def without_transcript(text: str) -> str:
    """Empty the lines that a transcript puts around the output, so that the others keep their numbers."""
    return _TRANSCRIPT.sub(lambda found: "\n" * found[0].count("\n"), text) if _STARS in text else text


def is_powershell_output(text: str) -> bool:
    head = text[:_SAMPLE_SIZE]
    return bool(_TABLE_HEADER.search(head) or _CSV_HEADER.search(head) or _LIST.match(head))


def read_powershell(lines: list[str], options: Options) -> Trace:
    options.refuse_table_options("Test-Connection output")
    rows, unread = dict[int, _Row](), dict[int, str]()
    for index, row in _rows(lines):
        if row is None:
            unread[index] = lines[index].replace("\t", " ")
        else:
            rows[index] = row
    # Tables truncate a long host name and errors do not, so match the two up.
    cut_names = {row.destination for row in rows.values() if row.destination.endswith("...")}
    table = [unread.get(index, "") for index in range(len(lines) + 1)]
    for index, row in rows.items():
        name = next((cut for cut in cut_names if row.destination.startswith(cut[:-3])), row.destination)
        table[index] = "\t".join(row._replace(destination=name))
    notes = ["Read as Test-Connection output, in ms."]
    if not any(row.sequence or row.status == "failed" for row in rows.values()):
        notes.append("Windows PowerShell 5.1 reports a loss as an error, which a log has only with 2>&1.")
    layout = TableLayout("tab-separated", list(_Row._fields), 0)
    return read_table(table, layout, replace(options, unit="ms"), notes)


def _rows(lines: list[str]) -> Iterator[tuple[int, _Row | None]]:
    """Yield each probe by the index of its line, and None for each line that is not understood."""
    names, separator, destination, resume_at = list[str](), ",", "", 0
    is_list = _LIST.match("\n".join(lines[:200])) is not None
    for index, line in enumerate(lines):
        if index < resume_at or _NO_PROBE.match(line) or _TABLE_HEADER.match(line):
            continue
        if error := _ERROR.match(line):
            resume_at = _end_of_error(lines, index)
            yield index, _Row(error[1] or "", status="failed")
        elif header := _CSV_HEADER.match(line):
            separator = header[1]
            names = _cells(line, separator)
        elif names:
            cells = _cells(line, separator)
            yield index, _row_of(dict(zip(names, cells, strict=True))) if len(cells) == len(names) else None
        elif is_list and _PROPERTY.fullmatch(line):
            resume_at = next((end for end in range(index, len(lines)) if not lines[end].strip()), len(lines))
            found = filter(None, map(_PROPERTY.fullmatch, lines[index:resume_at]))
            yield index, _row_of({each[1]: (each[2] or "").strip() for each in found})
        elif line.lstrip().startswith("Destination: "):
            destination = line.partition(": ")[2].strip()
        else:
            row = next(filter(None, (pattern.fullmatch(line) for pattern in _TABLE_ROWS)), None)
            yield index, _row_of({"Destination": destination} | row.groupdict("")) if row else None


def _cells(line: str, separator: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([line[:_SAMPLE_SIZE]], delimiter=separator, skipinitialspace=True))
    ]


def _end_of_error(lines: list[str], start: int) -> int:
    for index, line in enumerate(lines[start + 1 : start + _LONGEST_ERROR], start + 1):
        if _ERROR.match(line):
            break
        if _ERROR_END in line:
            # A narrow console wraps this last line too.
            is_wrapped = not line.rstrip().endswith("TestConnectionCommand")
            return index + 1 + is_wrapped
    return start + 1


def _row_of(properties: Mapping[str, str]) -> _Row | None:
    def first(*names: str) -> str:
        return next((properties[name] for name in names if name in properties), "")

    delay, status = first(*_DELAYS), first("StatusCode", "Status")
    if not (status or delay.isdecimal() or "ResponseTime" in properties) or delay.isalpha():
        return None
    # In 5.1, only a reply has a ResponseTime and a StatusCode of 0. Every other code or name is a failure.
    if status.lower().startswith("success") or status == "0" or (not status and first("ResponseTime")):
        status = "success"
    elif _STATUS_NAME.fullmatch(status):
        status = "failed"
    return _Row(
        destination=first("Destination", "Address"),
        latency_ms=delay,
        status=status.replace("\t", " "),
        sequence=first("Ping"),
        reply_time=first("Time", "Timestamp", "TimeStamp", "DateTime", "Date"),
    )
