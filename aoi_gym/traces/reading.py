"""Read a delay log, in whichever format it is."""

import os
import re

from aoi_gym.text import read_text
from aoi_gym.traces.irtt import is_json, read_irtt
from aoi_gym.traces.options import MAX_PROBES, Options
from aoi_gym.traces.ping.lines import is_ping_output
from aoi_gym.traces.ping.reader import read_ping
from aoi_gym.traces.powershell import is_powershell_output, read_powershell, without_transcript
from aoi_gym.traces.table.layout import find_layout
from aoi_gym.traces.table.pingplotter import read_pingplotter
from aoi_gym.traces.table.reader import read_table
from aoi_gym.traces.trace import Trace

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*[mK]")


def read_trace(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    column: str | int | None = None,
    interval: float | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    host: str | None = None,
    unread_lines: str | None = None,
) -> Trace:
    """Read `ping` output, irtt's JSON, `Test-Connection` output or a table.

    The trace's `notes` list every assumption made.

    Args:
        path: The log, in any common encoding, gzipped or not.
        unit: "s", "ms", "us" or "ns", for delays whose header names no unit.
        column: The round-trip column by name or number from 1, or a pair: delays as
            "forward,backward", or times as "send,receive".
        interval: Milliseconds between probes. It replaces any times in the log.
        time_column: The column of send times, by name or number from 1.
        time_unit: The unit of that column.
        host: The name or address of the host to keep, where the log has several.
        unread_lines: "lost" or "ignore": what the lines are that might be losses but cannot be read.

    Raises:
        FileNotFoundError: There is no such file.
        ValueError: The log is unusable or ambiguous. The message names the cause and the fix.
    """
    options = Options(
        unit=unit,
        column=None if column is None else str(column),
        interval=interval,
        time_column=None if time_column is None else str(time_column),
        time_unit=time_unit,
        host=None if host is None else str(host),
        unread_lines=unread_lines,
    )
    # Logs copied from a terminal or a web page bring colour codes and no-break spaces.
    text = without_transcript(_COLOUR_CODE.sub("", read_text(path)).replace("\xa0", " "))
    try:
        if is_json(text):
            return read_irtt(text, options)
        if text.count("\n") > MAX_PROBES:
            raise ValueError(f"the log is over the limit of {MAX_PROBES:,} lines; use a part of it")
        # With a column named, what PowerShell exported is a table like any other.
        is_powershell = column is None and time_column is None and is_powershell_output(text)
        is_ping, lines = is_ping_output(text), text.split("\n")
        del text  # A large log should not stay in memory twice.
        if is_powershell:
            return read_powershell(lines, options)
        if is_ping:
            return read_ping(lines, options)
        if (trace := read_pingplotter(lines, options)) is not None:
            return trace
        layout = find_layout(lines)
        notes = [f"Read as a {layout.kind} table, from line {layout.first_data_line + 1}."]
        return read_table(lines, layout, options, notes)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
