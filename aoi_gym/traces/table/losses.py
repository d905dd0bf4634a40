"""Find the lost probes whose rows still hold a delay: by a flag, a status, or a placeholder such as 0."""

import re

import numpy as np

from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.traces.options import Options
from aoi_gym.traces.table.names import DELAY_ROLES, FLAG_ROLES, Role, is_about_the_probe, role_of, words_in
from aoi_gym.traces.table.rows import Column
from aoi_gym.traces.words import BLANK, DELIVERY, LOSS, LOSS_PHRASE, MOST_LABELS, NO, YES, to_float

_SHARE = re.compile(r"(\d+(?:[.,]\d+)?(?:e-\d+)?) ?%?")
_HTTP_SUCCESS = re.compile(r"[23]\d\d\b")
_DECIMAL = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
_FAILURE = re.compile(r"fail|error|lost|refused")

# A 0 may be real on a coarse clock, but not if all other delays exceed this many ms or clock steps.
_FAR_FROM_ZERO_MS = 10.0
_FAR_FROM_ZERO_STEPS = 100
_USUAL_TIMEOUT_MS = 999.0  # loggers usually write a timeout as 999, 1000 or more
_LEAST_TIMEOUT_MS = 100.0  # below this, a group of steady delays is more likely another radio cell
_TIMEOUT_SPREAD = 1.1  # a measured timeout overshoots a little
_PILE = 5  # a value this many times as frequent as its neighbours is not due to rounding


def marked_losses(
    delays: Column, others: list[Column], round_trips: Array, options: Options, notes: list[str]
) -> Flags:
    """The rows that are losses whatever their delay says."""
    lost, fates_are_stated = np.zeros(len(round_trips), dtype=np.bool_), False
    # Flag columns go first, since they can settle rows with an unknown status.
    for column in sorted(others, key=lambda each: role_of(each.name) is Role.STATUS):
        role = role_of(column.name)
        if role in DELAY_ROLES and (round_trips == 0).any():
            lost |= (round_trips == 0) & np.isin(column.cells, ("-1", "-1.0"))
        elif role in (*FLAG_ROLES, Role.OTHER):
            lost |= _flagged_losses(column, np.where(lost, np.nan, round_trips), options, notes)
            fates_are_stated |= is_about_the_probe(column.name) and (
                bool(lost.any()) or column.cells[0].lower() in DELIVERY
            )
    if fates_are_stated:
        return lost
    return lost | _unflagged_losses(delays, others, np.where(lost, np.nan, round_trips), options, notes)


def _flagged_losses(column: Column, delays: Array, options: Options, notes: list[str]) -> Flags:
    """Return the rows that a column marks as lost. `delays` has NaN for those known to be."""
    role, nothing = role_of(column.name), np.zeros(len(delays), dtype=np.bool_)
    codes: dict[str, int] = {}
    rows = np.array([codes.setdefault(cell, len(codes)) for cell in column.cells])
    words = [cell.lower().rstrip(".") for cell in codes]
    is_sure = is_about_the_probe(column.name)
    if role in (Role.LOST, Role.DELIVERED):
        shares = np.array(_lost_shares(words, column.name))[rows]
        is_flags = np.isin(shares, (0, 1))
        if not is_flags.all() and (not is_sure or len(words) == 1 or 2 * np.isnan(shares).sum() >= len(rows)):
            notes.append(f"Column {column.label} holds no flags and is ignored.")
            return nothing
        lost, doubtful = shares == 1, ~is_flags
        if not is_sure and not _are_placeholders(delays[lost], delays[~lost]):
            return _ask_if_lost(lost & ~np.isnan(delays), column, "may mark a loss", options, notes)
        problem = "is not a flag" if np.isnan(shares).any() else "says that only part of the row was lost"
    elif (len(words) > MOST_LABELS or any(map(_DECIMAL.fullmatch, words))) and not (
        is_sure and any(map(_is_known, words))
    ):
        return nothing
    else:
        lost, doubtful = _by_status(words, rows, delays, is_sure)
        problem = "is not a known status"
    if lost.any() or doubtful.any():
        notes.append(f"Column {column.label} flags losses.")
    return lost | _ask_if_lost(doubtful & ~np.isnan(delays), column, problem, options, notes)


def _lost_shares(words: list[str], name: str) -> list[float]:
    """The share of each row's probes that was lost, from a flag, a fraction or a percentage."""
    numbers = {word: to_float(found[1]) for word in words if (found := _SHARE.fullmatch(word))}
    is_percent = {"%", "pct", "percent"} & set(words_in(" ".join([name, *numbers])))
    whole = 100 if is_percent or max(numbers.values(), default=0) > 1 else 1

    def share(word: str) -> float:
        if word in BLANK or word in DELIVERY or word in LOSS:
            return float(word in LOSS)
        counts_replies = role_of(name) is Role.DELIVERED
        if word in numbers:
            return float(numbers[word] == 0) if counts_replies else numbers[word] / whole
        return float((word in YES) != counts_replies) if word in YES | NO else np.nan

    return list(map(share, words))


def _is_success(word: str) -> bool:
    return word in DELIVERY or _HTTP_SUCCESS.match(word) is not None


def _is_failure(word: str) -> bool:
    return not _is_success(word) and (word in LOSS or bool(LOSS_PHRASE.search(word) or _FAILURE.search(word)))


def _is_known(word: str) -> bool:
    return word in DELIVERY or _is_failure(word)


def _by_status(words: list[str], rows: Indices, delays: Array, is_sure: bool) -> tuple[Flags, Flags]:
    """Return the lost rows and the ambiguous ones. Unknown statuses are judged by their delays."""
    lost, doubtful = np.zeros((2, len(rows)), dtype=np.bool_)
    groups = {
        code: group for code in range(len(words)) if len(group := delays[(rows == code) & ~np.isnan(delays)])
    }
    candidates = [code for code in groups if not _is_failure(words[code]) and groups[code].max() > 0]
    good = [code for code in candidates if _is_success(words[code]) or (is_sure and words[code] in BLANK)]
    is_coded = all(word.lstrip("-").isdecimal() or word in YES | NO | BLANK for word in words)
    expects_success = is_sure and (
        is_coded or any(words[code] not in BLANK or len(words) > 1 for code in good)
    )
    good = good or sorted(candidates, key=lambda code: np.median(groups[code]))[:1]
    usual = np.concatenate([groups[code] for code in good] or [[]])
    for code, word in enumerate(words):
        group = groups.get(code, np.empty(0))
        is_placeholder = _are_placeholders(group, usual)
        is_zero = is_placeholder and group.max() <= 0
        if _is_failure(word) and (is_sure or is_placeholder):
            lost |= rows == code
        elif is_sure and code not in good and not _is_success(word) and word not in BLANK:
            lost |= (rows == code) & bool(is_zero)
            doubtful |= (rows == code) & bool(not is_zero and (expects_success or is_placeholder))
    return lost, doubtful


def _ask_if_lost(doubtful: Flags, column: Column, problem: str, options: Options, notes: list[str]) -> Flags:
    """Return the ambiguous rows if `unread_lines` says that they are losses, and otherwise none."""
    if not doubtful.any():
        return doubtful
    doubt = f"{column.where(int(doubtful.argmax()))} {problem}"
    return doubtful & options.are_lost(int(doubtful.sum()), doubt, notes, "counted as answered")


def _are_placeholders(group: Array, usual: Array) -> bool:
    """Whether these delays look like placeholders for a loss: all 0, or all above the usual ones."""
    group, usual = group[~np.isnan(group)], usual[~np.isnan(usual)]
    return bool(len(group) and len(usual) and (group.max() <= 0 < usual.min() or group.min() > usual.max()))


def holds_flags(column: Column) -> bool:
    return {cell.lower() for cell in set(column.cells)} <= YES | NO | {""}


def timeouts_set_apart(column: Column, delays: Array) -> Flags:
    """The rows whose cell differs from the fastest reply's, if just those rows look like timeouts."""
    nothing = np.zeros(len(delays), dtype=np.bool_)
    if not (delays > 0).any():
        return nothing
    good = column.cells[int(np.where(delays > 0, delays, np.inf).argmin())]
    is_good = np.array([cell == good for cell in column.cells])
    apart = ~is_good & ~np.isnan(delays)
    if (is_good & (delays > 0)).sum() < 2 or not _are_placeholders(group := delays[apart], delays[is_good]):
        return nothing
    is_steady = group.max() <= _TIMEOUT_SPREAD * group.min() and (
        holds_flags(column) or group.min() >= _LEAST_TIMEOUT_MS
    )
    return apart if is_steady or group.min() >= _USUAL_TIMEOUT_MS else nothing


def _unflagged_losses(
    column: Column, others: list[Column], delays: Array, options: Options, notes: list[str]
) -> Flags:
    """Find timeouts and zeros that may be losses, in a table with no reliable flag or status column."""
    lost = np.zeros(len(delays), dtype=np.bool_)
    for other in others:
        if (apart := timeouts_set_apart(other, delays)).any():
            problem = (
                f"may mark a loss, as such rows alone have round trips near {np.median(delays[apart]):.4g} ms"
            )
            lost = _ask_if_lost(apart, other, problem, options, notes)
            delays = np.where(apart, np.nan, delays)
            break
    zeros, (values, counts) = delays == 0, np.unique(delays[delays > 0], return_counts=True)
    _note_repeated_value(values, counts, notes)
    is_far = len(values) > 1 and values[0] >= min(
        _FAR_FROM_ZERO_MS, _FAR_FROM_ZERO_STEPS * np.diff(values).min()
    )
    if is_far:
        problem = f"may stand for a loss, as no other round trip is below {values[0]:g} ms"
        return lost | _ask_if_lost(zeros, column, problem, options, notes)
    if zeros.any():
        notes.append(f"A round trip of 0 counts as delivered, not lost; there are {zeros.sum():,}.")
    return lost


def _note_repeated_value(values: Array, counts: Indices, notes: list[str]) -> None:
    """Note a long round trip that repeats exactly, as a timeout would. It may be real, so it is kept."""
    if len(values) < 2:
        return
    beside = np.maximum(counts[:-1], np.append(counts[2:], 0))
    is_pile = (counts[1:] >= _PILE * beside) | ((counts[1:] > 1) & (values[1:] >= 2 * values[:-1]))
    is_pile &= values[1:] >= max(_LEAST_TIMEOUT_MS, 2 * values[0])
    if is_pile.any():
        pile = 1 + int(np.argmax(counts[1:] * is_pile))
        notes.append(
            f"{counts[pile]:,} round trips are exactly {values[pile]:g} ms, and count as answered. "
            "If that is a timeout, empty those cells."
        )
