"""Choose the delay and time columns of a table, and raise if the choice is ambiguous."""

import re

from aoi_gym.traces.hosts import ADDRESS
from aoi_gym.traces.options import CONVERT, flag, listed, quoted, unknown_format
from aoi_gym.traces.table.layout import TableLayout, is_value
from aoi_gym.traces.table.names import DELAY_ROLES, FLAG_ROLES, Role, is_id, role_of, unit_of
from aoi_gym.traces.table.rows import label_of
from aoi_gym.traces.table.times import holds_times
from aoi_gym.traces.words import MOST_LABELS

_MOST_LISTED = 20
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+")


def with_role(names: list[str], *roles: Role) -> list[int]:
    return [index for index, name in enumerate(names) if role_of(name) in roles]


def cells_of(sample: list[list[str]], index: int) -> list[str]:
    return [row[index] for row in sample if index < len(row)]


def choose_delays(layout: TableLayout, sample: list[list[str]], column: str | None) -> list[int]:
    """Return the round-trip column, or the forward and the backward one."""
    names = layout.names
    if column is not None:
        is_pair = column.count(",") == 1 and not _matches(names, column)
        return [_find(names, part, flag("column")) for part in (column.split(",") if is_pair else [column])]
    if len(names) == 1 and role_of(names[0]) in (Role.ROUND_TRIP, Role.OTHER):
        return [0]
    numeric = [index for index in range(len(names)) if _holds_numbers(cells_of(sample, index))]
    round_trips = with_role(names, Role.ROUND_TRIP)
    forward, backward = with_role(names, Role.FORWARD), with_role(names, Role.BACKWARD)
    candidates = sorted(round_trips + forward + backward)
    has_header = any(names) and layout.header_fits_rows
    example = quoted(" ".join(sample[0])) if sample else ""
    # Prose also splits into cells at spaces, and a title may contain "ping".
    is_prose = sample and "space" in layout.kind and 2 * len(numeric) < max(map(len, sample))
    holds_numbers = set(candidates or numeric) & set(numeric)
    if (is_prose and not (has_header and holds_numbers)) or (
        example and candidates and not (has_header or holds_numbers)
    ):
        raise unknown_format(f"it has lines such as {example}")
    # Next to a round trip, "up" and "down" with no unit of time may be throughputs.
    if len(forward) == len(backward) == 1 and (not round_trips or unit_of(names[forward[0]])):
        return forward + backward
    if len(round_trips) == 1 and not (forward and backward):
        return round_trips
    if len(candidates) > 1:
        raise ValueError(
            "cannot tell which column holds the round trip; "
            f"the candidates are {_listed(names, candidates)}; "
            f"choose one, or a pair as FORWARD,BACKWARD, with {flag('column')}"
        )
    untimed = [index for index in numeric if not holds_times(cells_of(sample, index))]
    if not any(names) and len(untimed) == 1 and len(numeric) == len(names) == 2:
        return untimed
    if not any(names):
        raise unknown_format(
            f"no header names a delay in rows such as {example} "
            f"(if each is one probe, give the round trip's place, from 1, with {flag('column')}, "
            "or those of two times as SEND,RECEIVE)"
        )
    raise ValueError(
        "no column is named as a round trip. If each row is one probe, the candidates are "
        f"{_listed(names, untimed or numeric)}: choose with {flag('column')}, "
        "which also takes two columns of times as SEND,RECEIVE. "
        f"If not, this format cannot be read; {CONVERT}"
    )


def choose_time(
    names: list[str], sample: list[list[str]], delays: list[int], time_column: str | None
) -> list[int]:
    """Return no column, the time column, or a date column and a time-of-day column."""
    if time_column is not None:
        return [_find(names, time_column, flag("time_column"))]
    for role in (Role.SEND_TIME, Role.TIME, Role.RECEIVE_TIME):
        found = [index for index in with_role(names, role) if index not in delays]
        dates = [index for index in found if names[index].lower() in ("date", "datum")]
        if len(found) == 2 and len(dates) == 1:
            return dates + [index for index in found if index not in dates]
        if len(found) > 1:
            raise ValueError(
                f"cannot tell which column holds the send time; the candidates are {_listed(names, found)}; "
                f"choose one with {flag('time_column')}"
            )
        if found:
            return found
    others = (index for index in with_role(names, Role.OTHER) if index not in delays)
    found = [index for index in others if holds_times(cells_of(sample, index))][:1]
    has_date = found and found[0] > 0 and all(map(_DATE.fullmatch, cells_of(sample, found[0] - 1)))
    return [found[0] - 1, *found] if has_date else found


def choose_others(names: list[str], sample: list[list[str]]) -> list[int]:
    """Return the columns that may name hosts or mark losses: all but those that hold measurements."""

    def may_hold_labels(index: int) -> bool:
        cells = cells_of(sample, index)
        return is_id(names[index]) or len(set(cells)) <= MOST_LABELS or not _holds_numbers(cells)

    named = with_role(names, *DELAY_ROLES, *FLAG_ROLES, Role.TARGET, Role.ADDRESS, Role.ORIGIN)
    return named + list(filter(may_hold_labels, with_role(names, Role.OTHER)))


def _holds_numbers(cells: list[str]) -> bool:
    return any(is_value(cell) and not ADDRESS.match(cell) for cell in cells)


def _matches(names: list[str], wanted: str) -> list[int]:
    wanted = wanted.strip().lower()
    exact = [index for index, name in enumerate(names) if name and name.lower() == wanted]
    # Brackets are awkward in a shell, so "delay" also finds "delay(ms)".
    bare = [name.lower().replace("[", "(").partition("(")[0].strip() for name in names]
    return exact or [index for index, name in enumerate(bare) if name and name == wanted]


def _find(names: list[str], wanted: str, option: str) -> int:
    matches = _matches(names, wanted)
    if len(matches) == 1:
        return matches[0]
    if wanted.strip().isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise ValueError(
        f"{option} {wanted!r} matches {len(matches) or 'no'} columns; "
        f"give one of {_listed(names, list(range(len(names))))}, by name or by its number from 1"
    )


def _listed(names: list[str], indices: list[int]) -> str:
    return listed([label_of(names, index) for index in indices], _MOST_LISTED)
