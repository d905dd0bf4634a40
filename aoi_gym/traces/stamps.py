"""Turn written dates and clock times into milliseconds."""

import math
import re
from array import array
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from dateutil import parser

from aoi_gym.numerics.types import Array
from aoi_gym.traces.hosts import ADDRESS
from aoi_gym.traces.words import to_float

DAY_MS = 86_400_000.0
_LEAST_UNIX_MS = 1e11  # 1973 in ms, but the year 5138 in seconds
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:Z|[+-]\d\d:?\d\d)?(?![\d:.,]*\s?[AP]M)"
)
# The look-arounds keep IPv6 addresses out.
CLOCK = re.compile(
    r"(?<![\d:a-f])(\d\d?):([0-5]\d)(?::(\d\d(?:[.,]\d+)?))?(?!\d|:\w)(?:\s?([ap])\.?m\b)?", re.IGNORECASE
)
# `date` prints the year after the time and zone, and some loggers print the whole date there.
_DATE_AFTER_CLOCK = re.compile(
    r"(?: [A-Z]{3,5}| [+-]\d+)?,?( 20\d\d\b(?![-/.])| \d+[-/.]\d+[-/.]\d+(?![\d.]))"
)
_UNIX_TIME = re.compile(r"\s*(?:\[\s*(\d+(?:[.,]\d+)?)\]|(\d{9,13}(?:[.,]\d+)?)\b(?! packets))")
_AFTER_CLOCK = re.compile(rf"(?:Z|[+-]\d\d:?\d\d)?(?:{_DATE_AFTER_CLOCK.pattern})?[\]:]?")

# The look-arounds keep IPv4 addresses out.
_NUMERIC_DATE = re.compile(
    r"(?<![\d.])(\d{4}|\d\d?)[-/.年년] ?(\d\d?)(?:[-/.月월] ?(\d{4}|\d\d?))?(?!\.?\d)", re.ASCII
)
_EDGES = " \t\"'[](),-_@T"
# Years to assume for dates without one. The leap year is a fallback, for logs that have 29 February.
_STAND_IN_YEARS = (2001, 2004)
_DAYS_IN_YEAR = 365


def without_stamp(line: str) -> str:
    if unix_time := _UNIX_TIME.match(line):
        return line[unix_time.end() :]
    if (clock := CLOCK.search(line)) and not ADDRESS.search(line, 0, clock.end()):
        return _AFTER_CLOCK.sub("", line[clock.end() :], count=1)
    return line


class Stamps:
    """Collects one time stamp per record; a record without one gets NaN.

    dateutil is too slow for every line of a long log, so it reads each distinct date once, at the end.
    """

    def __init__(self) -> None:
        self._milliseconds = array("d")
        self._day_numbers = array("q")
        self._days: dict[str, int] = {}

    def add(self, milliseconds: float, day_number: int = 0) -> None:
        self._milliseconds.append(milliseconds)
        self._day_numbers.append(day_number)

    def add_prefix(self, prefix: str) -> None:
        """Add the Unix time, date or clock time with which a line starts, if any."""
        if unix_time := _UNIX_TIME.match(prefix):
            value = to_float(unix_time[1] or unix_time[2])
            self.add(value if value > _LEAST_UNIX_MS else value * 1000)
        elif ":" in prefix:
            self.add_written(prefix)
        else:
            self.add(math.nan)

    def add_written(self, text: str) -> bool:
        """Add the date or clock time in `text`, and say whether there was one."""
        if (moment := _iso_moment(text)) is not None:
            self.add(moment)
        elif clock := CLOCK.search(text):
            after = _DATE_AFTER_CLOCK.match(text, clock.end())
            date = text[: clock.start()].strip() + (after[1] if after else "")
            self.add(_time_of_day(clock), self._days.setdefault(date, len(self._days)))
        else:
            self.add(math.nan)
            return False
        return True

    def milliseconds(self, notes: list[str]) -> Array:
        stamps = np.array(self._milliseconds)
        known = ~np.isnan(stamps)
        if len(self._days) == 1:
            # With no date to go by, a jump of over 12 hours is midnight passing.
            stamps[known] = np.unwrap(stamps[known], period=DAY_MS)
        elif self._days:
            days = np.array(self._day_numbers)
            if (offsets := _days_from_first(list(self._days), notes)) is not None:
                return stamps + offsets[days] * DAY_MS
            steps_within_days = np.diff(stamps[known])[np.diff(days[known]) == 0]
            newest_first = np.sign(steps_within_days).sum() < 0
            stamps += days * (-DAY_MS if newest_first else DAY_MS)
            notes.append(
                f"The log's {len(self._days):,} dates could not be read, and are taken as consecutive days."
            )
        return stamps


def _iso_moment(text: str) -> float | None:
    if not (found := _ISO.search(text)):
        return None
    try:
        moment = datetime.fromisoformat(found[0])
    except ValueError:
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() * 1000


def _time_of_day(clock: re.Match[str]) -> float:
    hours, minutes, seconds, half_of_day = clock.groups()
    hour = int(hours) if not half_of_day else int(hours) % 12 + 12 * (half_of_day in "pP")
    return 1000 * (3600 * hour + 60 * int(minutes) + to_float(seconds or "0"))


class _Order(NamedTuple):
    name: str
    month_field: int
    dayfirst: bool = False
    yearfirst: bool = False


_ORDERS = (
    _Order("month/day", 1),
    _Order("day/month", 2, dayfirst=True),
    _Order("year/month/day", 2, yearfirst=True),
)


def _days_from_first(dates: list[str], notes: list[str]) -> Array | None:
    """Return each date in days from the first, or None if the dates cannot be parsed.

    One order of day and month must fit all the dates. If several do, take the one with the shortest span.
    """
    readings = {order.name: days for order in _ORDERS if (days := _days(dates, order)) is not None}
    if not readings:
        return None
    chosen = min(readings, key=lambda name: np.abs(np.diff(readings[name])).sum())
    # A leading two-digit year is too rare to warn about.
    rival = {"month/day": "day/month", "day/month": "month/day"}.get(chosen, "day/month")
    if rival in readings and (readings[rival] != readings[chosen]).any():
        notes.append(
            f"Dates such as {dates[-1].strip(_EDGES)!r} are taken as {chosen}, which puts them within "
            f"{np.ptp(readings[chosen]) + 1:,.0f} days, not {np.ptp(readings[rival]) + 1:,.0f} as {rival}; "
            "if that is wrong, write them as YYYY-MM-DD."
        )
    return readings[chosen]


def _days(dates: list[str], order: _Order) -> Array | None:
    for year in _STAND_IN_YEARS:
        try:
            parsed = [_parse(date, order, year) for date in dates]
        except (ValueError, OverflowError):
            continue
        days = np.array([date.toordinal() for date in parsed], dtype=np.float64)
        if all(date.year == year for date in parsed):
            days = np.unwrap(days, period=_DAYS_IN_YEAR + (year % 4 == 0))  # The log may cross New Year.
        return days - days[0]
    return None


def _parse(text: str, order: _Order, year: int) -> datetime:
    numeric = _NUMERIC_DATE.search(text)
    text = "/".join(filter(None, numeric.groups())) if numeric else text.strip(_EDGES)
    if not re.search(r"\d", text) or (text.isdecimal() and len(text) < len("YYMMDD")):
        raise ValueError("a weekday or a number alone is no date")
    date = parser.parse(
        text, default=datetime(year, 1, 1), ignoretz=True, dayfirst=order.dayfirst, yearfirst=order.yearfirst
    )
    # dateutil silently falls back to another order if the requested one does not fit.
    if numeric and (
        date.month != int(numeric[order.month_field]) or (len(numeric[1]) == 4 and order.dayfirst)
    ):
        raise ValueError("not in this order")
    return date
