"""Find the rows of one link in a table that may have several."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from aoi_gym.numerics.types import Array, Indices
from aoi_gym.traces.hosts import ADDRESS, HOST_NAME, choose_host
from aoi_gym.traces.options import Options
from aoi_gym.traces.table.losses import holds_flags, timeouts_set_apart
from aoi_gym.traces.table.names import Role, is_id, is_sender, role_of
from aoi_gym.traces.table.rows import Column
from aoi_gym.traces.words import DELIVERY, LOSS_PHRASE, NO_VALUE

# Groups of rows whose typical delays differ by this factor are taken as different links.
_DISTINCT_DELAYS = 1.5
_LEAST_ROWS_EACH = 2
# Interleaved links switch at least this often, relative to a random order. Radio cells seldom do.
_TAKING_TURNS = 0.75
_EVEN_SHARES = 0.2  # the rarest link has at least this share of the commonest link's rows
_ONE_OF_TWO = 0.4  # so large a share of steady, long delays is more likely a second link than timeouts
_LEAST_ROWS_PER_NUMBER = 10  # with fewer, a numeric column could split the delays by chance


def rows_of_one_link(
    columns: list[Column], delays: Array, options: Options, notes: list[str]
) -> Indices | None:
    """Return the rows to keep, or None for all of them."""
    naming = _columns_that_name_links(columns, delays, options.host, notes)
    varying = [column for column in naming if len(_names_in(column)) > 1] or naming[:1]
    rows = list(zip(*(column.cells for column in varying), strict=True))
    # Sorted, since a capture swaps source and destination in each reply.
    link_of = {row: " ".join(sorted(row)) for row in dict.fromkeys(rows) if all(map(_is_name, row))}
    constant = [name for column in naming if len(names := _names_in(column)) == 1 for name in names]
    guessed = [column.label for column in varying if role_of(column.name) is Role.OTHER]
    otherwise = f", or delete column {guessed[0]} if it does not tell links apart" if guessed else ""
    links = {link: [*row, *constant] for row, link in link_of.items()}
    chosen = choose_host(links, options.host, notes, otherwise)
    if chosen is None:
        return None
    kept = np.array([link_of.get(row) == chosen for row in rows])
    if nameless := [index for index, row in enumerate(rows) if row not in link_of]:
        doubt = f"{varying[0].where(nameless[0])} does not say whose probe this is"
        if options.are_lost(len(nameless), doubt, notes):
            kept[nameless] = np.isnan(delays[nameless])
    return np.flatnonzero(kept)


def _columns_that_name_links(
    columns: list[Column], delays: Array, host: str | None, notes: list[str]
) -> list[Column]:
    by_role = {
        role: [each for each in columns if role_of(each.name) is role and _names_in(each)] for role in Role
    }
    # Prefer a name to an address, which may change while the target stays the same.
    unnamed = [column for column in by_role[Role.OTHER] if _holds_addresses(column)]
    targets = by_role[Role.TARGET] or by_role[Role.ADDRESS] or unnamed
    origins = [
        each for each in by_role[Role.ORIGIN] if _holds_addresses(each) or _splits_delays(each, delays)
    ]
    if host and (named := _column_with_target(columns, host.strip())):
        moving = [each for each in targets if _may_be_one_target(each, delays)]
        if any(len(_names_in(each)) > 1 for each in moving):
            notes.append(f"Rows that name {host!r} are one link, whatever their address.")
        replaced = {each.label for each in (named, *moving)}
        targets = [named, *(each for each in targets if each.label not in replaced)]
        origins = [each for each in origins if each.label != named.label]
    if any(len(_names_in(column)) > 1 for column in targets + origins):
        return targets + origins
    in_turns = [each for each in by_role[Role.OTHER] if _takes_turns(each)]
    others = [each for each in in_turns if _splits_delays(each, delays) and not _flags_timeouts(each, delays)]
    # Links with similar delays are read as one, unless the user asks for one of them.
    asked_for = [each for each in by_role[Role.ORIGIN] + in_turns if host in _names_in(each)]
    return targets + origins + (others or asked_for)[:1]


def _column_with_target(columns: list[Column], name: str) -> Column | None:
    """The column that has `name` as a target's name, without any address that its cells add to it."""
    for column in columns:
        if not is_sender(column.name) and (HOST_NAME.fullmatch(name) or role_of(column.name) is Role.TARGET):
            bare = {cell: ADDRESS.sub("", cell).strip(" ()[]/").lower() for cell in set(column.cells)}
            if name and name.lower() in bare.values():
                return replace(
                    column, cells=[name if bare[cell] == name.lower() else cell for cell in column.cells]
                )
    return None


def _may_be_one_target(column: Column, delays: Array) -> bool:
    """Whether a column has only addresses, and is not a list of targets with clearly different delays."""
    are_several = (
        role_of(column.name) is Role.TARGET and _takes_turns(column) and _splits_delays(column, delays)
    )
    return not are_several and all(map(ADDRESS.match, _names_in(column)))


def _is_name(cell: str) -> bool:
    return (
        cell.lower() not in NO_VALUE and cell != "0.0.0.0" and not (" " in cell and LOSS_PHRASE.search(cell))
    )


def _names_in(column: Column) -> set[str]:
    return set(filter(_is_name, set(column.cells)))


def _holds_addresses(column: Column) -> bool:
    return all(ADDRESS.match(name) or HOST_NAME.fullmatch(name) for name in _names_in(column))


def _takes_turns(column: Column) -> bool:
    names, counts = _names_in(column), np.array(list(Counter(column.cells).values()))
    if any(name.lower() in DELIVERY for name in names):
        return False
    # Retry counts and signal levels also correlate with delay, but their values are not equally common.
    least = 1 if all(any(map(str.isalpha, name)) for name in names) else _LEAST_ROWS_PER_NUMBER
    if not is_id(column.name) and counts.min() < max(least, counts.max() * _EVEN_SHARES):
        return False
    by_chance = counts.sum() - (counts**2).sum() / counts.sum()
    return bool(sum(one != other for one, other in pairwise(column.cells)) >= _TAKING_TURNS * by_chance)


def _flags_timeouts(column: Column, delays: Array) -> bool:
    share = timeouts_set_apart(column, delays).mean()
    return bool(share and not is_id(column.name) and (share < _ONE_OF_TWO or holds_flags(column)))


def _splits_delays(column: Column, delays: Array) -> bool:
    names = _names_in(column)
    if not 1 < len(names) <= len(delays) / _LEAST_ROWS_EACH:
        return False
    groups: dict[str, list[float]] = {name: [] for name in names}
    for cell, delay in zip(column.cells, delays.tolist(), strict=True):
        if delay > 0 and cell in groups:
            groups[cell].append(delay)
    quartiles = np.array(
        [np.quantile(group, [0.25, 0.75]) for group in groups.values() if len(group) >= _LEAST_ROWS_EACH]
    )
    return len(quartiles) > 1 and bool(quartiles[:, 0].max() > _DISTINCT_DELAYS * quartiles[:, 1].min())
