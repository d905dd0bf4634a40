"""Find the cells that matter in a row that has more or fewer than the header."""

from aoi_gym.traces.readers.column_names import Role, role_of, unit_of
from aoi_gym.traces.readers.table_layout import Layout, is_value

# How much likelier one reading of a row must be than any other. A word in place of a number costs 2,
# and a number that is two thirds larger than its like costs this.
_CLEAR_MARGIN = 0.25


class RowFitter:
    """Tries each place for the missing or extra cells, and compares the outcome with a whole row.

    A row is refused only if it lacks a `needed` cell, or if that or a `telling` one depends on a choice
    that the comparison leaves open.
    """

    def __init__(
        self,
        layout: Layout,
        sample: list[list[str]],
        delays: list[int],
        needed: list[int],
        telling: list[int],
    ):
        self.layout, self.delays, self._needed, self._used = layout, delays, needed, needed + telling
        self._width = len(layout.names)
        whole = [row for row in sample if len(row) == self._width]
        # Decimal commas would make most rows too long, unless the delay is the last cell and often whole.
        self._commas_may_be_decimal = layout.kind == "comma-separated" and (
            2 * len(whole) < len(sample) or delays[-1] == self._width - 1
        )
        answered = [row for row in whole if is_value(row[delays[0]])]
        self._model = (answered or whole)[0] if whole else self._model_from_uneven(sample)

    def fitted(self, cells: list[str], line_number: int) -> list[str]:
        readings = self._readings(cells)
        if len({self._used_cells(reading) for reading in readings}) > 1:
            costs = [sum(map(_unlikeness, reading, self._model)) for reading in readings]
            readings = [
                each for each, cost in zip(readings, costs, strict=True) if cost < min(costs) + _CLEAR_MARGIN
            ]
        outcomes = {self._used_cells(reading) for reading in readings}
        if len(outcomes) != 1 or any(
            readings[0][index] is None for index in self._needed if index < len(readings[0])
        ):
            raise ValueError(
                f"line {line_number} has {len(cells)} cells, but the {self.layout.kind} table has "
                f"{self._width} columns; fill in empty cells and quote those that contain the separator"
            )
        return [cell or "" for cell in readings[0]] + [""] * (self._width - len(readings[0]))

    def _used_cells(self, reading: list[str | None]) -> tuple[str, ...]:
        return tuple(reading[index] or "" for index in self._used if index < len(reading))

    def _readings(self, cells: list[str]) -> list[list[str | None]]:
        """The ways to make a whole row of the cells, with None for those that are missing."""
        is_spaced, model = self.layout.kind.startswith("space"), self._model
        # Only spaces cannot mark an empty cell, and there a loss may still lack just its delays.
        lacks_delays = set(range(len(cells), self._width)) <= set(self.delays)
        if not any(cells[self._width :]) and (not is_spaced or lacks_delays):
            return [[*cells[: self._width]]]
        extra = len(cells) - len(model)
        if not model or self._may_have_decimal_commas(cells):
            return []
        if extra <= 0:
            return [[*cells[:at], *[None] * -extra, *cells[at:]] for at in range(len(cells), -1, -1)]
        # Extra cells come at the end, or from a text that holds the separator.
        texts = [at for at, cell in enumerate(model) if not is_value(cell) and at not in self.delays]
        joined: list[list[str | None]] = [
            [*cells[:at], " ".join(cells[at : at + extra + 1]), *cells[at + extra + 1 :]] for at in texts
        ]
        return joined if len(model) - 1 in texts else [[*cells[: len(model)]], *joined]

    def _may_have_decimal_commas(self, cells: list[str]) -> bool:
        pair = cells[self.delays[0] : self.delays[0] + 2]
        has_points = any("." in cell and is_value(cell) for cell in (*cells, *self._model))
        return self._commas_may_be_decimal and all(map(str.isdecimal, pair)) and not has_points

    def _model_from_uneven(self, sample: list[list[str]]) -> list[str]:
        """With no whole row, trust the header as far as each name is clearly one column's."""
        if not sample:
            return []
        names, widest = self.layout.names, max(sample, key=len)
        leading = range(max(self._needed) + 1)
        is_named = all(role_of(names[index]) is not Role.OTHER or unit_of(names[index]) for index in leading)
        has_values = len(widest) >= len(leading) and all(
            is_value(widest[index]) or role_of(names[index]) is Role.TARGET for index in leading
        )
        # R and pandas number the rows in a column that has no name.
        first_cells = [row[0] for row in sample]
        is_numbered = len(widest) == self._width + 1 and any(
            first_cells == [str(start + count) for count in range(len(sample))] for start in (0, 1)
        )
        is_trusted = has_values and not is_numbered and (is_named or len(widest) > self._width)
        return widest[: self._width] if is_trusted else []


def _unlikeness(cell: str | None, model: str) -> float:
    if cell is None or cell == model:
        return 0.0
    try:
        first, second = float(cell), float(model)
    except ValueError:
        return 2.0 * (is_value(cell) != is_value(model))
    size = abs(first) + abs(second)
    return abs(first - second) / size if 0 < size < float("inf") else 0.0
