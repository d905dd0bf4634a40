"""Choose the delay and time columns of a table, refusing where the choice is not clear."""

from aoi_gym.traces.readers.column_names import Role, role_of, unit_of
from aoi_gym.traces.readers.table_rows import label_of

COLUMN_OPTION = "--column (column=)"
TIME_COLUMN_OPTION = "--time-column (time_column=)"

_MOST_LISTED = 20


def with_role(names: list[str], *roles: Role) -> list[int]:
    return [index for index, name in enumerate(names) if role_of(name) in roles]


def choose_delays(names: list[str], column: str | None) -> list[int]:
    """Return the round-trip column, or the forward and the backward one."""
    if column is not None:
        is_pair = column.count(",") == 1 and not _matches(names, column)
        return [_find(names, part, COLUMN_OPTION) for part in (column.split(",") if is_pair else [column])]
    if len(names) == 1 and role_of(names[0]) in (Role.ROUND_TRIP, Role.OTHER):
        return [0]
    round_trips = with_role(names, Role.ROUND_TRIP)
    forward, backward = with_role(names, Role.FORWARD), with_role(names, Role.BACKWARD)
    # Beside a round trip, "up" and "down" with no unit of time may well be speeds.
    if len(forward) == len(backward) == 1 and (not round_trips or unit_of(names[forward[0]])):
        return forward + backward
    if len(round_trips) == 1 and not (forward and backward):
        return round_trips
    candidates = sorted(round_trips + forward + backward)
    listed = _listed(names, candidates if len(candidates) > 1 else list(range(len(names))))
    advice = "" if any(names) else ", or add a header row"
    raise ValueError(
        f"cannot tell which column holds the round trip; the candidates are {listed}; "
        f"choose one, or a pair as FORWARD,BACKWARD, with {COLUMN_OPTION}{advice}"
    )


def choose_time(names: list[str], delays: list[int], time_column: str | None) -> list[int]:
    """Return no column, the time column, or a date column and a time-of-day column."""
    if time_column is not None:
        return [_find(names, time_column, TIME_COLUMN_OPTION)]
    for role in (Role.SEND_TIME, Role.TIME, Role.RECEIVE_TIME):
        found = [index for index in with_role(names, role) if index not in delays]
        dates = [index for index in found if names[index].lower() in ("date", "datum")]
        if len(found) == 2 and len(dates) == 1:
            return dates + [index for index in found if index not in dates]
        if len(found) > 1:
            raise ValueError(
                f"cannot tell which column holds the send time; the candidates are {_listed(names, found)}; "
                f"choose one with {TIME_COLUMN_OPTION}"
            )
        if found:
            return found
    return []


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
    labels = [label_of(names, index) for index in indices[:_MOST_LISTED]]
    return ", ".join(labels) + (", ..." if len(indices) > _MOST_LISTED else "")
