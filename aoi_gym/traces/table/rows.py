"""Split the rows of a table into the wanted columns, accounting for every line."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aoi_gym.numerics.types import Indices
from aoi_gym.traces.options import Options, quoted_line
from aoi_gym.traces.table.layout import TableLayout, is_comment, is_value
from aoi_gym.traces.table.names import Role, role_of, unit_of
from aoi_gym.traces.words import LOSS_PHRASE, NO_VALUE, wording

_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|average|avg|mean|median|min(?:imum)?|max(?:imum)?)\b", re.I)
_RULE = re.compile(r":?[-=]{3,}:?|")
_MOST_LINES_IN_A_CELL = 20
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')

# The best alignment of a row must beat all others by this much. A word in place of a number costs 2,
# and a number two thirds larger than the reference row's costs 0.25.
_CLEAR_MARGIN = 0.25


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    cells: list[str]
    line_numbers: list[int]

    def where(self, row: int) -> str:
        return f"line {self.line_numbers[row]}: {self.cells[row][:40]!r} in column {self.label}"

    def refusal(self, row: int, problem: str) -> ValueError:
        return ValueError(f"{self.where(row)} {problem}")

    def only(self, rows: Indices) -> "Column":
        kept = rows.tolist()
        return Column(
            self.name, self.label, [self.cells[i] for i in kept], [self.line_numbers[i] for i in kept]
        )


def label_of(names: list[str], index: int) -> str:
    return repr(names[index][:40]) if names[index] else str(index + 1)


class RowFitter:
    """Aligns a row that has too few or too many cells, by comparing each alignment with a complete row.

    It raises only if a `needed` cell is missing, or if a `needed` or `telling` cell stays ambiguous.
    """

    def __init__(
        self,
        layout: TableLayout,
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
            costs = [sum(map(_mismatch, reading, self._model)) for reading in readings]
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
        """The possible alignments of the cells, with None for those that are missing."""
        is_spaced, model = self.layout.kind.startswith("space"), self._model
        # Short rows are padded at the end. With spaces as separators, that is safe only for missing delays.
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
        """With no complete row, use the widest as the reference, if its cells clearly match the header."""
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


def read_columns(
    lines: list[str], fitter: RowFitter, wanted: list[int], options: Options, notes: list[str]
) -> dict[int, Column]:
    layout, delays = fitter.layout, fitter.delays
    names, split, width = layout.names, layout.split, len(layout.names)
    line_numbers, skipped, unread = list[int](), list[int](), list[int]()
    columns = {index: Column(names[index], label_of(names, index), [], line_numbers) for index in wanted}
    sinks = [(index, column.cells) for index, column in columns.items()]
    # Joined files repeat the titles above the header.
    titles = {wording(line) for line in lines[: layout.first_data_line]}
    loss = ["lost" if index in delays else "" for index in range(width)]
    for number, line in _records(lines, layout.first_data_line):
        cells = split(line)
        if len(cells) != width or not line[:1].isdigit():
            cells = [cell.strip() for cell in cells]
            if (
                is_comment(line)
                or (not any(cells) and width > len(delays))
                or (not line.strip() and width > 1)
            ):
                continue
            is_cut_off = number == len(lines) and len(cells) < width and not _is_text(cells, width)
            if is_cut_off or (any(cells) and _is_decoration(cells, names)):
                skipped.append(number)
                continue
            has_delay = delays[0] < len(cells) and is_value(cells[delays[0]])
            if len(cells) != width and not has_delay and LOSS_PHRASE.search(line):
                cells = cells[:1] + loss[1:] if is_value(cells[0]) and delays[0] else loss
            elif not line.strip() or _is_text(cells, width):
                if line.strip() and wording(line) in titles:
                    continue
                unread.append(len(line_numbers))
                cells = loss
            elif len(cells) != width:
                cells = fitter.fitted(cells, number)
        line_numbers.append(number)
        for index, sink in sinks:
            sink.append(cells[index].strip())
    if len(line_numbers) == len(unread):
        raise ValueError("the table has a header but no rows; check that it was saved completely")
    left_out = _left_out(unread, columns[delays[0]], lines, options, notes)
    if skipped := sorted(skipped + [line_numbers[row] for row in left_out]):
        notes.append(f"Rows that are not probes skipped: {len(skipped):,}, starting with line {skipped[0]}.")
    if not left_out:
        return columns
    kept = np.delete(np.arange(len(line_numbers)), list(left_out))
    return {index: column.only(kept) for index, column in columns.items()}


def _left_out(
    unread: list[int], delays: Column, lines: list[str], options: Options, notes: list[str]
) -> set[int]:
    """Which of the `unread` rows (text, or blanks in a single column) to drop rather than count as lost."""
    if not unread:
        return set()
    texts = {row: lines[delays.line_numbers[row] - 1].strip() for row in unread}
    probes = [row for row in range(len(delays.cells)) if row not in texts]
    repeats = Counter(map(wording, texts.values()))
    # Blank lines are not losses if the log has a word for a loss, or a blank line after every row.
    blanks_are_spacing = any(delays.cells[row].lower() in NO_VALUE for row in probes) or all(
        row + 1 in texts for row in probes[:-1]
    )
    # One remark before or after all the probes is a title or a footnote.
    doubtful = [
        row
        for row, text in texts.items()
        if (probes[0] < row < probes[-1] and (text or not blanks_are_spacing))
        or (text and repeats[wording(text)] > 1)
    ]
    if doubtful:
        doubt = f"{quoted_line(lines, delays.line_numbers[doubtful[0]] - 1)} may be a reply or a loss"
        if options.are_lost(len(doubtful), doubt, notes):
            return set(unread) - set(doubtful)
    return set(unread)


def _records(lines: list[str], start: int) -> Iterator[tuple[int, str]]:
    """Yield each row with its line number, joining the lines of a quoted cell that spans several."""
    # Spreadsheets pad a table with rows of bare separators.
    index, end = start, len(lines)
    while end > start and not lines[end - 1].strip(" \t,;|"):
        end -= 1
    while index < end:
        line, span = lines[index], 1
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            following = enumerate(lines[index + 1 : index + _MOST_LINES_IN_A_CELL], start=2)
            span, last = next(((count, later) for count, later in following if later.count('"') % 2), (1, ""))
            span = 1 if _OPEN_QUOTE.search(last) and not last.endswith('"') else span  # another stray quote
            line = " ".join(lines[index : index + span])
        yield index + 1, line
        index += span


def _is_decoration(cells: list[str], names: list[str]) -> bool:
    """Whether a row is a repeated header, a summary or a rule."""
    return cells == names or bool(_SUMMARY.match(cells[0])) or all(map(_RULE.fullmatch, cells))


def _is_text(cells: list[str], width: int) -> bool:
    is_lone_text = not any(cells[1:]) and not is_value(cells[0]) and " " in cells[0]
    return width > 1 and (is_lone_text or (len(cells) != width and not any(map(is_value, cells))))


def _mismatch(cell: str | None, model: str) -> float:
    if cell is None or cell == model:
        return 0.0
    try:
        first, second = float(cell), float(model)
    except ValueError:
        return 2.0 * (is_value(cell) != is_value(model))
    size = abs(first) + abs(second)
    return abs(first - second) / size if 0 < size < float("inf") else 0.0
