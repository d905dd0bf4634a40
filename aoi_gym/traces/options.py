"""The options of `read_trace`, and the error messages that the readers share."""

import math
from dataclasses import dataclass
from numbers import Real

from aoi_gym.checks import store
from aoi_gym.traces.words import TIME_UNIT_CHOICES, UNIT_CHOICES, time_unit_named, unit_named

MAX_PROBES = 10_000_000
UNREAD_CHOICES = ("lost", "ignore")
CONVERT = (
    "convert it to a CSV file with the header time_s,rtt_ms and one row per probe, "
    "leaving rtt_ms empty for a loss"
)


def flag(name: str) -> str:
    """An option as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')} ({name}=)"


def quoted(text: str) -> str:
    return repr(text.strip()[:80])


def listed(labels: list[str], most: int) -> str:
    return ", ".join(labels[:most]) + (", ..." if len(labels) > most else "")


def quoted_line(lines: list[str], index: int) -> str:
    return f"line {index + 1}: {quoted(lines[index])}"


def check_size(probes: int) -> None:
    if probes > MAX_PROBES:
        raise ValueError(f"the log counts more probes than the limit of {MAX_PROBES:,}; use a part of it")


def unknown_format(found: str) -> ValueError:
    return ValueError(
        f"unknown format: {found}. Only ping output, irtt's JSON, Test-Connection output and tables "
        f"can be read; {CONVERT}"
    )


@dataclass(frozen=True)
class Options:
    """The keywords of `read_trace`, checked."""

    unit: str | None
    column: str | None
    interval: float | None
    time_column: str | None
    time_unit: str | None
    host: str | None
    unread_lines: str | None

    def __post_init__(self) -> None:
        for name, named, choices in (
            ("unit", unit_named, UNIT_CHOICES),
            ("time_unit", time_unit_named, TIME_UNIT_CHOICES),
        ):
            if (given := getattr(self, name)) is not None:
                if (unit := named(str(given))) is None:
                    raise ValueError(f"{flag(name)} must be one of {choices}, not {given!r}")
                store(self, **{name: unit})
        interval = self.interval
        if interval is not None and not (isinstance(interval, Real) and 0 < interval < math.inf):
            raise ValueError(f"{flag('interval')} must be a positive number of ms, not {interval!r}")
        if self.unread_lines not in (None, *UNREAD_CHOICES):
            raise ValueError(f"{flag('unread_lines')} must be lost or ignore, not {self.unread_lines!r}")

    def refuse_table_options(self, format_name: str) -> None:
        for name in ("unit", "column", "time_column", "time_unit"):
            if getattr(self, name) is not None and (name, self.unit) != ("unit", "ms"):
                raise ValueError(f"this is {format_name}, and {flag(name)} is for tables; leave it out")

    def are_lost(self, count: int, doubt: str, notes: list[str], otherwise: str = "left out") -> bool:
        """Return whether `count` ambiguous lines are losses. Raise if `unread_lines` is not set.

        `doubt` describes the first of them, and `otherwise` is what happens to them if they are not losses.
        """
        doubt += f" (the first of {count:,} such lines)" if count > 1 else ""
        if self.unread_lines is None:
            raise ValueError(
                f"{doubt}; set {flag('unread_lines')} to 'lost' if such lines are losses, "
                f"or to 'ignore' to have them {otherwise}"
            )
        is_lost = self.unread_lines == "lost"
        notes.append(f"{'Counted as lost' if is_lost else otherwise.capitalize()}, as asked: {doubt}.")
        return is_lost
