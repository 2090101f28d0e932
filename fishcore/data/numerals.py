"""Read a column of numbers in whichever convention its file uses, and never guess which."""

import math
import re
import statistics
from collections.abc import Iterable, Sequence

from fishcore.data.sheets import Cell, Row, Sheet
from fishcore.errors import InputError

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    ".",
    "..",
    "...",
    "?",
    "\\n",
}
_DASHES = re.compile("[-–—−]+")
_SPACE_IN_THOUSANDS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)([1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}|\d*)(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.casefold() in _MISSING or bool(_DASHES.fullmatch(cell)))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_marks_that_fit(_tidy(cell)))


def cell_at(row: Row, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else ""


def read_numbers(sheet: Sheet, rows: Sequence[Row], column: int) -> list[float]:
    """The column as floats, with NaN where a value is missing."""
    cells = [cell_at(row, column) for row in rows]
    if _is_plain(cells):
        return [math.nan if cell in ("", "NA") else float(cell) for cell in cells]
    texts = {
        row.number: _tidy(cell)
        for row in rows
        if isinstance(cell := cell_at(row, column), str) and not is_missing(cell)
    }
    mark = _decimal_mark(sheet, texts, sheet.header[column])
    values = []
    for row in rows:
        cell, text = cell_at(row, column), texts.get(row.number)
        if text is None:
            values.append(cell if isinstance(cell, float) else math.nan)
            continue
        if not _NUMBER[mark].fullmatch(text):
            problem = (
                f"does not use {mark!r} for decimals, as other rows do"
                if is_number(text)
                else "is not a number"
            )
            raise InputError(
                f"row {row.number}, column {sheet.header[column]!r}: {str(cell)[:40]!r} {problem}:"
                " correct it, or write NA"
            )
        values.append(float(text.replace("," if mark == "." else ".", "").replace(",", ".")))
    return values


def _is_plain(cells: list[Cell]) -> bool:
    """The common case, which is far quicker: digits and points that only one convention can read."""
    lines = "\n".join(map(str, cells))
    is_simple = not re.search(r"(?m)^(?!(?:\d{1,30}(?:\.\d{1,20})?|NA|)$)", lines) and lines.count(
        "\n"
    ) < len(cells)
    return is_simple and ("." not in lines or bool(re.search(r"(?m)\.(?!\d{3}$)", lines)))


def _tidy(text: str) -> str:
    return _SPACE_IN_THOUSANDS.sub("", text.removeprefix("'")).replace("−", "-")


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, pattern in _NUMBER.items() if len(text) < 60 and pattern.fullmatch(text)]


def _marks_shown_by(texts: Iterable[str]) -> list[str]:
    """The decimal mark of each number that only one convention can read."""
    fitting = (_marks_that_fit(text) for text in texts if "," in text or "." in text)
    return [marks[0] for marks in fitting if len(marks) == 1]


def _decimal_mark(sheet: Sheet, texts: dict[int, str], name: str) -> str:
    """Decided by the column itself, then by the rest of the table."""
    if shown := _marks_shown_by(texts.values()):
        return statistics.mode(shown)
    unclear = {number: text for number, text in texts.items() if _EITHER_WAY.fullmatch(text)}
    if not unclear:
        return "."
    cells = (_tidy(cell) for row in sheet.rows for cell in row.cells if isinstance(cell, str))
    if len(elsewhere := set(_marks_shown_by(cells))) == 1:
        return elsewhere.pop()
    number, text = next(iter(unclear.items()))
    if all("." in text for text in unclear.values()) and sheet.delimiter != ";":
        # A point is a decimal point, unless whole numbers dwarf the rest, as 963 does 2.215.
        whole = [float(text) for text in texts.values() if text.isdecimal()]
        dotted = statistics.median(map(float, unclear.values()))
        if sheet.delimiter == "," or not whole or statistics.median(whole) < 30 * dotted:
            return "."
    whole_part, rest = re.split("[.,]", text)
    raise InputError(
        f"row {number}, column {name!r}: {text!r} could be a number of thousands or a decimal:"
        f" write {whole_part}{rest} or {whole_part}.{rest}0"
    )
