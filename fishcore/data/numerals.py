"""Read a column of numbers in whichever convention its file uses, and never guess in silence."""

import math
import re
import statistics
from collections.abc import Iterable, Sequence
from itertools import chain

from fishcore.data.sheets import Cell, Row, Sheet
from fishcore.errors import InputError

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "?", "\\n"}
_MISSING |= {".", "..", "...", "tbd", "tba", "pending", "not available"}
# A year by itself, in a date or a season, or marked as not yet final.
YEAR_IN_TEXT = re.compile(
    r"(?i)(\d{4})([-/]\d\d?[-/]\d\d?|[-/–]\d\d(\d\d)?| ?\*+| ?\(?(prelim|prov)[a-z.]*\)?)?"
)
_DASHES = re.compile("[-–—−]+")
_SPACE_IN_THOUSANDS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_AS_ASCII = str.maketrans("−．，０１２３４５６７８９", "-.,0123456789")
_ENOUGH_FOR_A_HABIT = 5
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)([1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}|\d*)(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.casefold() in _MISSING or bool(_DASHES.fullmatch(cell)))


def is_name(cell: Cell) -> bool:
    """NA and ND are no numbers, but they may well be the names of stocks."""
    return not is_missing(cell) or str(cell).isalpha()


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_marks_that_fit(_tidy(cell)))


def cell_at(row: Row, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else ""


def read_numbers(
    sheet: Sheet,
    rows: Sequence[Row],
    column: int,
    in_use: Sequence[int],
    notes: list[str] | None = None,
) -> list[float]:
    """The column as floats, with NaN where a value is missing.

    Only the columns `in_use` decide what 1,234 means. A reading that is likely but not certain is
    taken only if there are `notes` to report it in.
    """
    cells = [cell_at(row, column) for row in rows]
    if len(set(map(type, cells))) == 1 and _is_plain(cells):
        return [math.nan if cell in ("", "NA") else float(cell) for cell in cells]
    mark = _decimal_mark(sheet, rows, column, in_use, notes)
    values = []
    for row, cell in zip(rows, cells, strict=True):
        if isinstance(cell, float) or is_missing(cell):
            values.append(cell if isinstance(cell, float) else math.nan)
            continue
        text = _tidy(cell)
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
    return _SPACE_IN_THOUSANDS.sub("", text.removeprefix("'")).translate(_AS_ASCII)


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, pattern in _NUMBER.items() if len(text) < 60 and pattern.fullmatch(text)]


def _marks_shown_by(texts: Iterable[str]) -> list[str]:
    """The decimal mark of each number that only one convention can read."""
    fitting = (_marks_that_fit(text) for text in texts if "," in text or "." in text)
    return [marks[0] for marks in fitting if len(marks) == 1]


def _texts(rows: Sequence[Row], column: int) -> list[str]:
    """A workbook's true numbers show how large the values are, but not which mark its text uses."""
    cells = (cell_at(row, column) for row in rows)
    return [_tidy(cell) if isinstance(cell, str) else f"{cell:.0f}" for cell in cells]


def _decimal_mark(
    sheet: Sheet, rows: Sequence[Row], column: int, in_use: Sequence[int], notes: list[str] | None
) -> str:
    """Decided by the column itself, then by the others in use, then by the kind of file."""
    texts = _texts(rows, column)
    if shown := _marks_shown_by(texts):
        return statistics.mode(shown)
    unclear = list(filter(_EITHER_WAY.fullmatch, texts))
    if not unclear:
        return "."
    columns = [_texts(sheet.rows, at) for at in in_use]
    if len(elsewhere := set(_marks_shown_by(chain(*columns)))) == 1:
        return elsewhere.pop()
    text, marks = unclear[0], {text[-4] for text in unclear}
    whole, decimal = text.replace(text[-4], ""), text.replace(",", ".")
    is_dwarfed = any(map(_is_dwarfed, columns))
    if marks == {"."} and sheet.delimiter != ";":
        if sheet.delimiter == "," or not is_dwarfed:
            return "."
    elif notes is not None and len(marks) == 1 and not elsewhere:
        # Those who write decimal commas seldom separate their columns with commas too.
        is_usual = sheet.delimiter == "," and len(unclear) >= _ENOUGH_FOR_A_HABIT
        if is_usual or is_dwarfed:
            notes.append(f"Read {text} in {sheet.header[column]!r} as {whole}, not as {decimal}.")
            return "." if marks == {","} else ","
    raise InputError(
        f"row {rows[texts.index(text)].number}, column {sheet.header[column]!r}: {text!r} could be"
        f" {whole} or {decimal}: save the table without thousands separators or, if this is a"
        f" decimal, write it as {text}0"
    )


def _is_dwarfed(texts: list[str]) -> bool:
    """Whether whole numbers dwarf the rest, as 963 would 2.215 if that were a decimal."""
    whole = [float(text) for text in texts if text.isdecimal()]
    rest = [float(text.replace(",", ".")) for text in texts if _EITHER_WAY.fullmatch(text)]
    return bool(whole and rest) and statistics.median(whole) >= 30 * statistics.median(rest)
