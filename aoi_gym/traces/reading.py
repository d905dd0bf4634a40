"""Read a delay log, whether `ping` output or a table."""

import math
import os
import re
from numbers import Real

from aoi_gym.model.text import read_text
from aoi_gym.traces.readers.column_names import UNIT_CHOICES, unit_named
from aoi_gym.traces.readers.ping import read_ping
from aoi_gym.traces.readers.ping_lines import is_ping_output
from aoi_gym.traces.readers.ping_runs import MAX_PROBES
from aoi_gym.traces.readers.send_times import INTERVAL_OPTION
from aoi_gym.traces.readers.table import UNIT_OPTION, read_table
from aoi_gym.traces.readers.table_columns import COLUMN_OPTION, TIME_COLUMN_OPTION
from aoi_gym.traces.readers.table_times import TIME_UNIT_OPTION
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
) -> Trace:
    """Read `ping` output or a delimited table. The trace's `notes` list every assumption made.

    Args:
        path: The log, in any common encoding, gzipped or not.
        unit: "s", "ms", "us" or "ns", for delays whose header names no unit.
        column: The round-trip column by name or number from 1, or a pair as "forward,backward".
        interval: Milliseconds between probes. It replaces any times in the log.
        time_column: The column of send times, by name or number from 1.
        time_unit: The unit of that column.

    Raises:
        FileNotFoundError: There is no such file.
        ValueError: The log is unusable or ambiguous. The message names the cause and the fix.
    """
    unit, time_unit = _checked_unit(unit, UNIT_OPTION), _checked_unit(time_unit, TIME_UNIT_OPTION)
    if interval is not None and not (isinstance(interval, Real) and 0 < interval < math.inf):
        raise ValueError(f"{INTERVAL_OPTION} must be a positive number of ms, not {interval!r}")
    # Logs copied from a terminal or a web page bring colour codes and no-break spaces.
    text = _COLOUR_CODE.sub("", read_text(path)).replace("\xa0", " ")
    try:
        if text.count("\n") > MAX_PROBES:
            raise ValueError(f"the log is over the limit of {MAX_PROBES:,} lines; use a part of it")
        is_ping, lines = is_ping_output(text), text.split("\n")
        del text  # A large log should not stay in memory twice.
        if not is_ping:
            return read_table(
                lines,
                unit=unit,
                column=None if column is None else str(column),
                interval=interval,
                time_column=None if time_column is None else str(time_column),
                time_unit=time_unit,
            )
        table_options = {
            UNIT_OPTION: None if unit == "ms" else unit,
            COLUMN_OPTION: column,
            TIME_COLUMN_OPTION: time_column,
            TIME_UNIT_OPTION: time_unit,
        }
        for option, value in table_options.items():
            if value is not None:
                raise ValueError(f"this is ping output, and {option} is for tables; leave it out")
        return read_ping(lines, interval)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _checked_unit(unit: str | None, option: str) -> str | None:
    if unit is None:
        return None
    if (known := unit_named(str(unit))) is None:
        raise ValueError(f"{option} must be one of {UNIT_CHOICES}, not {unit!r}")
    return known
