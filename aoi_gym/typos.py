"""Which known name a wrong one was meant to be, if any."""

from collections.abc import Sequence

_LONG_NAME = 7  # letters; two slips turn a shorter name into another word, as `shape` into `scale`
_SHORTEST = 3  # letters; every shorter name is one slip from some other


def likely_meant(name: str, choices: Sequence[str]) -> str | None:
    """The choice that `name` misspells or abbreviates, ignoring case and punctuation."""
    typed = _letters(name)

    def is_likely(known: str) -> bool:
        if min(len(typed), len(known)) < _SHORTEST:
            return typed == known
        stem = typed[:-1] if len(typed) > _SHORTEST + 1 else typed  # `scale` for `scaling`
        allowed = 2 if len(known) >= _LONG_NAME else 1
        is_near = abs(len(typed) - len(known)) <= allowed and _slips(typed, known) <= allowed
        return is_near or known.startswith(stem)

    likely = [choice for choice in choices if is_likely(_letters(choice))]
    return min(likely, key=lambda choice: _slips(typed, _letters(choice)), default=None)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def _slips(typed: str, known: str) -> int:
    """The Damerau–Levenshtein distance: letters added, dropped, changed, or swapped with a neighbour."""
    rows = [list(range(len(known) + 1))]
    for i, letter in enumerate(typed, 1):
        row = [i]
        for j, wanted in enumerate(known, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != wanted)))
            if i > 1 and j > 1 and (typed[i - 2], letter) == (wanted, known[j - 2]):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
