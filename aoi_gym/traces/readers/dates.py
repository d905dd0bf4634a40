"""Count the days between the written dates of one log."""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np
from dateutil import parser

from aoi_gym.numerics.types import Array

# The look-arounds keep IPv4 addresses out.
NUMERIC_DATE = re.compile(
    r"(?<![\d.])(\d{4}|\d\d?)[-/.年년] ?(\d\d?)(?:[-/.月월] ?(\d{4}|\d\d?))?(?!\.?\d)", re.ASCII
)
_EDGES = " \t\"'[](),-_@T"
# For dates with no year. A leap year would put a day between 28 February and 1 March, so it comes last.
_STAND_IN_YEARS = (2001, 2004)
_DAYS_IN_YEAR = 365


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


def days_from_first(dates: list[str], notes: list[str]) -> Array | None:
    """Return each date's distance from the first, or None if they cannot be read.

    One order of day and month must fit all the dates. If several do, the shortest log is the likeliest.
    """
    readings = {order.name: days for order in _ORDERS if (days := _days(dates, order)) is not None}
    if not readings:
        return None
    chosen = min(readings, key=lambda name: np.abs(np.diff(readings[name])).sum())
    # Two-digit years in front are too rare to raise a doubt.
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
            days = np.unwrap(days, period=_DAYS_IN_YEAR + (year % 4 == 0))  # New Year may pass.
        return days - days[0]
    return None


def _parse(text: str, order: _Order, year: int) -> datetime:
    numeric = NUMERIC_DATE.search(text)
    text = "/".join(filter(None, numeric.groups())) if numeric else text.strip(_EDGES)
    if not re.search(r"\d", text) or (text.isdecimal() and len(text) < len("YYMMDD")):
        raise ValueError("a weekday or a number alone is no date")
    date = parser.parse(
        text, default=datetime(year, 1, 1), ignoretz=True, dayfirst=order.dayfirst, yearfirst=order.yearfirst
    )
    # Where the order that was asked for does not fit, dateutil takes another.
    if numeric and (
        date.month != int(numeric[order.month_field]) or (len(numeric[1]) == 4 and order.dayfirst)
    ):
        raise ValueError("not in this order")
    return date
