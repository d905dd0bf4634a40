"""Collect the wanted columns from the rows of a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from aoi_gym.traces.readers.table_layout import Layout, is_comment, is_value

_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|average|avg|mean|median|min(?:imum)?|max(?:imum)?)\b", re.I)

_MOST_LINES_IN_A_CELL = 20
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')


@dataclass(frozen=True)
class Column:
    label: str
    cells: list[str]
    line_numbers: list[int]

    def refusal(self, row: int, problem: str) -> ValueError:
        cell = self.cells[row][:40]
        return ValueError(f"line {self.line_numbers[row]}: {cell!r} in column {self.label} {problem}")


def label_of(names: list[str], index: int) -> str:
    return repr(names[index][:40]) if names[index] else str(index + 1)


def read_columns(
    lines: list[str], layout: Layout, wanted: list[int], delays: list[int], notes: list[str]
) -> dict[int, Column]:
    """Return the `wanted` columns, of which `delays` are those where an empty cell is a loss."""
    names, split = layout.names, layout.split
    width, line_numbers, skipped, blank = len(names), list[int](), [], 0
    columns = {index: Column(label_of(names, index), [], line_numbers) for index in wanted}
    sinks = [(index, column.cells) for index, column in columns.items()]
    # Spreadsheets pad a table with rows of bare separators.
    end = len(lines)
    while end > layout.first_data_line and not lines[end - 1].strip(" \t,;|"):
        end -= 1
    for number, line in _records(lines, layout.first_data_line, end):
        if not line or line.isspace():
            blank += 1
            continue
        cells = split(line)
        if len(cells) != width or not line[0].isdigit():
            cells = [cell.strip() for cell in cells]
            if is_comment(line):
                continue
            if not any(cells) and width > len(delays):
                continue
            is_cut_off = number == len(lines) and len(cells) < width
            if is_cut_off or _is_not_a_probe(cells, names):
                skipped.append(number)
                continue
            cells = _fitted(cells, layout, delays, number)
        line_numbers.append(number)
        for index, sink in sinks:
            sink.append(cells[index].strip())
    if not line_numbers:
        raise ValueError("the table has a header but no rows; check that it was saved completely")
    if skipped:
        notes.append(
            f"Text, summary or cut-off rows skipped: {len(skipped):,}, starting with line {skipped[0]}."
        )
    if blank and width == 1:
        notes.append(f"Blank rows skipped: {blank:,}. In a single column, write 'lost' for a loss.")
    return columns


def _records(lines: list[str], start: int, end: int) -> Iterator[tuple[int, str]]:
    """Yield each row with its line number, joining the lines of a quoted cell that spans several."""
    index = start
    while index < end:
        line, span = lines[index], 1
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            following = enumerate(lines[index + 1 : index + _MOST_LINES_IN_A_CELL], start=2)
            span = next((count for count, later in following if later.count('"') % 2), 1)
            line = " ".join(lines[index : index + span])
        yield index + 1, line
        index += span


def _is_not_a_probe(cells: list[str], names: list[str]) -> bool:
    if not any(cells):
        return False
    if (
        cells == names
        or _SUMMARY.match(cells[0])
        or all(re.fullmatch(r":?[-=]{3,}:?|", cell) for cell in cells)
    ):
        return True
    is_lone_text = not any(cells[1:]) and not is_value(cells[0]) and " " in cells[0]
    return len(names) > 1 and (is_lone_text or (len(cells) != len(names) and not any(map(is_value, cells))))


def _fitted(cells: list[str], layout: Layout, delays: list[int], number: int) -> list[str]:
    width = len(layout.names)
    # Spaces cannot mark an empty cell, so there a short row is only clear if it lacks just the delays.
    is_shifted = layout.kind.startswith("space") and not set(range(len(cells), width)) <= set(delays)
    if is_shifted or any(cells[width:]):
        raise ValueError(
            f"line {number} has {len(cells)} cells, but the {layout.kind} table has {width} columns; "
            "fill in empty cells and quote those that contain the separator"
        )
    return cells + [""] * (width - len(cells))
