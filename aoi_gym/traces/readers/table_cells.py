"""Read the cells of a table column as numbers or as loss flags."""

import re

import numpy as np

from aoi_gym.model.types import Array, Flags
from aoi_gym.traces.readers.cell_words import DELIVERY, LOSS, NO, NO_VALUE, YES
from aoi_gym.traces.readers.column_names import MS_PER_UNIT, Role, unit_named
from aoi_gym.traces.readers.table_rows import Column

_WRITTEN = re.compile(r"(<?)\s*([-+]?[\d.,]*\d(?:e[-+]?\d+)?)\.?\s*([^\W\d]*)")
_DIGIT_GROUP_GAP = re.compile(r"(?<=\d)[\s'’](?=\d{3})")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}


def read_numbers(column: Column, table_kind: str, notes: list[str]) -> tuple[Array, str | None]:
    """Return the numbers, with NaN for cells that hold none, and their unit if the cells carry one."""
    # Semicolons suggest a locale in which 1.234 may be over a thousand, which takes a closer look.
    if table_kind != "semicolon-separated":
        try:
            return np.array([float(cell or "nan") for cell in column.cells]), None
        except ValueError:
            pass
    digits, bounds, units = _dissect(column)
    decimal = _decimal_mark(column, digits, table_kind)
    grouping = "." if decimal == "," else ","
    values = np.empty(len(digits))
    for row, text in enumerate(digits):
        if text.count(decimal) > 1 or (grouping in text and not _GROUPED[grouping].fullmatch(text)):
            raise column.refusal(row, "does not fit the column's decimal mark; write all its numbers alike")
        values[row] = float(text.replace(grouping, "").replace(",", "."))
    if decimal == ",":
        notes.append(f"Column {column.label} is read with a decimal comma.")
    if bounds:
        values[bounds] /= 2
        notes.append(f"A bound such as {column.cells[bounds[0]]!r} is taken as half its value.")
    if not units:
        return values, None
    if len(set(units.values())) == 1:
        return values, next(iter(units.values()))
    if bare := [row for row, text in enumerate(digits) if text != "nan" and row not in units]:
        raise column.refusal(bare[0], "has no unit, while other cells have several; add its unit")
    values[list(units)] *= [MS_PER_UNIT[unit] for unit in units.values()]
    return values, "ms"


def _dissect(column: Column) -> tuple[list[str], list[int], dict[int, str]]:
    """Return each cell's digits, the rows that read "<x", and the units of the rows that have one."""
    digits, bounds, units = [], [], {}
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
            raise column.refusal(row, "is not a number; correct it, or leave it empty for a loss")
        digits.append(written[2])
        if written[1]:
            bounds.append(row)
        if unit := unit_named(written[3]):
            units[row] = unit
    return digits, bounds, units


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


def read_losses(column: Column, role: Role, notes: list[str]) -> Flags:
    """Return which rows a column of flags marks as lost."""
    lost, fine = {
        Role.LOST: (LOSS | YES, DELIVERY | NO | {""}),
        Role.DELIVERED: (LOSS | NO, DELIVERY | YES | {""}),
        Role.STATUS: (LOSS, DELIVERY | {""}),
    }[role]
    words = {cell: cell.lower().rstrip(".") for cell in set(column.cells)}
    unknown = {cell for cell, word in words.items() if word not in lost and word not in fine}
    unknown_rows = [row for row, cell in enumerate(column.cells) if cell in unknown]
    if unknown_rows and role is not Role.STATUS and 2 * len(unknown_rows) < len(column.cells):
        raise column.refusal(unknown_rows[0], "is not a flag; use 1 and 0, or rename the column")
    if unknown_rows and role is not Role.STATUS:
        notes.append(f"Column {column.label} holds no flags and is ignored.")
        return np.zeros(len(column.cells), dtype=np.bool_)
    notes.append(f"Column {column.label} flags losses.")
    if unknown_rows:
        example = column.cells[unknown_rows[0]][:40]
        notes.append(
            f"A status such as {example!r} is not understood; such a row is lost if it has no delay."
        )
    return np.array([words[cell] in lost for cell in column.cells])
