"""Collect the wanted columns from the rows of a table, accounting for every line."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aoi_gym.numerics.types import Indices
from aoi_gym.traces.readers.options import Options, quoted
from aoi_gym.traces.readers.table_layout import is_comment, is_value
from aoi_gym.traces.readers.table_uneven import RowFitter
from aoi_gym.traces.readers.words import LOSS_PHRASE, NO_VALUE, wording

_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|average|avg|mean|median|min(?:imum)?|max(?:imum)?)\b", re.I)
_RULE = re.compile(r":?[-=]{3,}:?|")
_MOST_LINES_IN_A_CELL = 20
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')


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
            if is_cut_off or (any(cells) and _is_furniture(cells, names)):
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
    """Which of the rows of text, or the blank rows of a single column, are not losses."""
    if not unread:
        return set()
    texts = {row: lines[delays.line_numbers[row] - 1].strip() for row in unread}
    probes = [row for row in range(len(delays.cells)) if row not in texts]
    repeats = Counter(map(wording, texts.values()))
    # A log that has a word for its losses, or a blank line after every row, does not leave a loss blank.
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
        doubt = (
            f"line {delays.line_numbers[doubtful[0]]}: {quoted(texts[doubtful[0]])} may be a reply or a loss"
        )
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


def _is_furniture(cells: list[str], names: list[str]) -> bool:
    """Whether a row is a repeated header, a summary or a rule."""
    return cells == names or bool(_SUMMARY.match(cells[0])) or all(map(_RULE.fullmatch, cells))


def _is_text(cells: list[str], width: int) -> bool:
    is_lone_text = not any(cells[1:]) and not is_value(cells[0]) and " " in cells[0]
    return width > 1 and (is_lone_text or (len(cells) != width and not any(map(is_value, cells))))
