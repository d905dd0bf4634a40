"""Read the cells of a table column as numbers."""

import re
from typing import NamedTuple

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.traces.table.rows import Column
from aoi_gym.traces.words import LOSS_PHRASE, MS_PER_UNIT, NO_VALUE, to_float, unit_named

_WRITTEN = re.compile(r"(<?)\s*([-+]?[\d.,]*\d(?:e[-+]?\d+)?)\.?\s*([^\W\d]*)")
_DIGIT_GROUP_GAP = re.compile(r"(?<=\d)[\s'’](?=\d{3})")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}


class Numbers(NamedTuple):
    """`values` is NaN where a cell has no number. `unread` lists those that are not a known word either."""

    values: Array
    unit: str | None
    unread: list[int]


def read_numbers(column: Column, table_kind: str, notes: list[str]) -> Numbers:
    # Skip the fast path with semicolons, which suggest a locale in which 1.234 may mean 1234.
    if table_kind != "semicolon-separated":
        try:
            return Numbers(np.array([float(cell or "nan") for cell in column.cells]), None, [])
        except ValueError:
            pass
    digits, bounds, units, unread = _dissect(column)
    decimal = _decimal_mark(column, digits, table_kind)
    grouping = "." if decimal == "," else ","
    values = np.empty(len(digits))
    for row, text in enumerate(digits):
        if text.count(decimal) > 1 or (grouping in text and not _GROUPED[grouping].fullmatch(text)):
            raise column.refusal(row, "does not fit the column's decimal mark; write all its numbers alike")
        values[row] = to_float(text.replace(grouping, ""))
    if decimal == ",":
        notes.append(f"Column {column.label} is read with a decimal comma.")
    if bounds:
        values[bounds] /= 2
        notes.append(f"A bound such as {column.cells[bounds[0]]!r} is taken as half its value.")
    if len(set(units.values())) < 2:
        return Numbers(values, next(iter(units.values()), None), unread)
    if bare := [row for row, text in enumerate(digits) if text != "nan" and row not in units]:
        raise column.refusal(bare[0], "has no unit, while other cells have several; add its unit")
    values[list(units)] *= [MS_PER_UNIT[unit] for unit in units.values()]
    return Numbers(values, "ms", unread)


def _dissect(column: Column) -> tuple[list[str], list[int], dict[int, str], list[int]]:
    """Return each cell's digits, the rows that read "<x", the rows' units, and the rows not understood."""
    digits, bounds, units, unread = [], [], {}, []
    for row, cell in enumerate(column.cells):
        if cell.replace(",", "").replace(".", "").isdecimal():
            digits.append(cell)
            continue
        text = cell.lower().lstrip("'").replace("−", "-")
        if text.rstrip(".") in NO_VALUE:
            digits.append("nan")
            continue
        written = _WRITTEN.fullmatch(_DIGIT_GROUP_GAP.sub("", text))
        if not written or (written[3] and not unit_named(written[3])):
            digits.append("nan")
            if not LOSS_PHRASE.search(text):
                unread.append(row)
            continue
        digits.append(written[2])
        if written[1]:
            bounds.append(row)
        if unit := unit_named(written[3]):
            units[row] = unit
    return digits, bounds, units, unread


def _decimal_mark(column: Column, digits: list[str], table_kind: str) -> str:
    marked = [row for row, text in enumerate(digits) if "," in text or "." in text]
    if not marked:
        return "."
    for row in marked:
        text = digits[row]
        last, other = (",", ".") if text.rfind(",") > text.rfind(".") else (".", ",")
        if text.count(last) > 1:
            return other
        if not _GROUPED[last].fullmatch(text):
            return last
    # Every mark is followed by three digits: either three decimals or thousands.
    mark = "," if "," in digits[marked[0]] else "."
    has_whole_numbers = len(marked) + digits.count("nan") < len(digits)
    if mark == ".":
        is_ambiguous = has_whole_numbers and table_kind == "semicolon-separated"
    else:
        is_ambiguous = has_whole_numbers or table_kind == "comma-separated"
    if is_ambiguous:
        raise column.refusal(
            marked[0], "may have decimals or thousands; save it with four decimals or no thousands separator"
        )
    return mark
