"""Find the separator and the header of a delimited table."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from aoi_gym.traces.options import unknown_format
from aoi_gym.traces.table.names import DELAY_ROLES, Role, role_of, unit_of
from aoi_gym.traces.words import LOSS_PHRASE, NO_VALUE, unit_named

Splitter = Callable[[str], list[str]]

_SAMPLE_LINES = 200
_LONGEST_LINE = 20_000
_VALUE = re.compile(r"\s*[-+<]?[.,]?\d[\d.,:/\sTZeE+'-]*(?:[mµμun]?s|[AP]M)?\s*$")
# Keep "rtt (ms)" in one cell, and likewise a date and its time.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M)?|(?i:date +time\b)|\S+(?: [(\[][^\s)\]]+[)\]])?)'
)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_NEEDS_CARE = re.compile(r'[":(\[]|ate ')
# Two numbers in one cell mean that spaces separate columns, unless they separate thousands.
_SEVERAL_CELLS = re.compile(r"  |\d (?!\d{3}\b)-?\d")
_TWO_NUMBERS = re.compile(r"[\d.]+ \d[^:/-]*")


def _split_at(separator: str) -> Splitter:
    def split(line: str) -> list[str]:
        if '"' not in line or len(line) > _LONGEST_LINE:
            return line.split(separator)
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))

    return split


def _split_at_spaces(line: str) -> list[str]:
    if not _NEEDS_CARE.search(line):
        return line.split()
    return [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]


_SPLITTERS: dict[str, Splitter] = {
    "tab-separated": _split_at("\t"),
    "semicolon-separated": _split_at(";"),
    "bar-separated": _split_at("|"),
    "comma-separated": _split_at(","),
    "space-separated": _split_at_spaces,
    "space-aligned": lambda line: re.split(r"\s{2,}", line.strip()),
    "single-column": lambda line: [line.strip().strip('"')],
}


@dataclass(frozen=True)
class TableLayout:
    """How to read a table. Without a header, `names` are empty strings."""

    kind: str
    names: list[str]
    first_data_line: int
    header_fits_rows: bool = True

    @property
    def split(self) -> Splitter:
        return _SPLITTERS[self.kind]

    def sample(self, lines: list[str]) -> list[list[str]]:
        """The cells of the first rows that hold a value."""
        filled = (
            line
            for line in islice(lines, self.first_data_line, None)
            if line.strip() and not is_comment(line)
        )
        rows = ([cell.strip() for cell in self.split(line)] for line in filled)
        return list(islice(filter(_is_data, rows), _SAMPLE_LINES))


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, date or clock time."""
    return len(cell) < 64 and _VALUE.match(cell) is not None


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "```")) and not _SPREADSHEET_ERROR.match(line)


def find_layout(lines: list[str]) -> TableLayout:
    """Try each separator on the first lines, and keep the one that gives the most plausible header."""
    filled = ((i, line) for i, line in enumerate(lines) if line.strip() and len(line) <= _LONGEST_LINE)
    sample = list(islice(filled, _SAMPLE_LINES))
    layouts = [layout for kind in _SPLITTERS if (layout := _layout_as(kind, sample))]
    if not layouts:
        raise unknown_format("found neither ping replies nor rows of numbers")
    return max(layouts, key=lambda each: (_names_a_delay(each.names), each.header_fits_rows, any(each.names)))


def _layout_as(kind: str, sample: list[tuple[int, str]]) -> TableLayout | None:
    rows = {index: [cell.strip() for cell in _SPLITTERS[kind](line.lstrip("#"))] for index, line in sample}
    data = [index for index, line in sample if not is_comment(line) and _is_data(rows[index])]
    if not data:
        return None
    width = Counter(len(rows[index]) for index in reversed(data)).most_common(1)[0][0]
    is_single = kind == "single-column"
    if width == 1 and not is_single:
        return None
    if is_single and _SEVERAL_CELLS.search(rows[data[0]][0]):
        return None
    if kind == "space-aligned" and any(map(_TWO_NUMBERS.fullmatch, rows[data[0]])):
        return None
    candidates = {}
    for index, cells in rows.items():
        is_text = any(cells) and not _is_data(cells) and (is_single or len(cells) > 1)
        belongs_to_row_above = _is_units_row(cells) and len(rows.get(index - 1, [])) == len(cells)
        # Metadata such as "Run,3" may come first. A header after it must name a delay.
        fits = len(cells) == width or (index == data[0] - 1 and len(cells) > 2 and "space" not in kind)
        is_placed = index < data[-1] if _names_a_delay(cells) else index < data[0] and fits
        is_loss = LOSS_PHRASE.search(" ".join(cells)) and not _names_a_delay(cells) and "space" in kind
        if is_text and is_placed and not is_loss and not belongs_to_row_above:
            candidates[index] = cells
    if not candidates:
        probes = (
            i for i, line in sample if (i in data and len(rows[i]) == width) or LOSS_PHRASE.search(line)
        )
        return TableLayout(kind, [""] * width, next(probes))
    # Titles come before the header, so the later row wins a tie. Joined files repeat the header.
    names = max(reversed(candidates.values()), key=lambda cells: _header_score(cells, width))
    header = next(index for index, cells in candidates.items() if cells == names)
    if is_single and re.search(r"[,;|\t]", names[0]):
        return TableLayout(kind, [""], data[0])
    below = rows.get(header + 1, [])
    if len(below) == len(names) and _is_units_row(below):
        names, header = [" ".join(pair).strip() for pair in zip(names, below, strict=True)], header + 1
    return TableLayout(kind, names, header + 1, len(names) == width)


def _is_data(cells: list[str]) -> bool:
    return any(map(is_value, cells)) or (len(cells) == 1 and cells[0].lower().rstrip(".") in NO_VALUE)


def _is_units_row(cells: list[str]) -> bool:
    others = [cell for cell in cells if not unit_named(cell)]
    return len(others) < len(cells) and all(len(cell) <= 6 and role_of(cell) is Role.OTHER for cell in others)


def _names_a_delay(names: list[str]) -> bool:
    return any(role_of(name) in DELAY_ROLES for name in names)


def _header_score(cells: list[str], width: int) -> tuple[int, ...]:
    known = sum((role_of(cell) is not Role.OTHER) + (unit_of(cell) is not None) for cell in cells)
    is_filled = sum(map(bool, cells)) > 1
    # A single column's title and header look alike, but the header is the nearer to the data.
    return _names_a_delay(cells), is_filled, len(cells) == width, known if width > 1 else 0
