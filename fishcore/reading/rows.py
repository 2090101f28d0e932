"""Tell a table's rows of data from the text around them."""

import re
from collections import Counter
from collections.abc import Sequence

from fishcore.reading import headers
from fishcore.reading.numerals import cell_at, is_missing, is_number
from fishcore.reading.sheets import Row, Sheet, as_text, refuse_ragged
from fishcore.reading.workbooks import UNSTORED
from fishcore.reading.years import YEAR_IN_TEXT

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median)\W*", re.IGNORECASE)
_PROSE = re.compile(r"^[#*]|[^\W\d]{3}")


def data_rows(sheet: Sheet, numeric: Sequence[int], notes: list[str]) -> list[Row]:
    """Leave out subheadings, totals, and notes below the table. `numeric` has the columns in use."""

    def has_prose(row: Row) -> bool:
        cells = (cell_at(row, at) for at in numeric)
        return any(isinstance(c, str) and not is_missing(c) and _PROSE.search(c) for c in cells)

    def has_numbers(row: Row) -> bool:
        return any(is_number(cell_at(row, at)) for at in numeric)

    def is_plain(index: int) -> bool:
        return has_numbers(sheet.rows[index]) and not has_prose(sheet.rows[index])

    names = _names_like_asides(sheet, numeric)
    places = range(len(sheet.rows))
    first = next(filter(is_plain, places), 0)
    last = next(filter(is_plain, reversed(places)), len(sheet.rows))

    def is_text(index: int, row: Row) -> bool:
        opening = _opening(row)
        if opening in names and has_numbers(row) and not has_prose(row):
            return False
        if opening.startswith("#"):
            return True
        if index > last and _is_a_later_year(row, numeric):
            return False
        if first <= index <= last and opening[:1].isdigit() and len(row.cells) > 1:
            return row.cells == sheet.header
        is_aside = bool(_SUMMARY.fullmatch(opening)) or row.cells == sheet.header
        if index > last:
            is_aside |= has_prose(row) or not has_numbers(row)
        elif index < first or len(row.cells) == 1 < len(sheet.header):
            is_aside |= not has_numbers(row)
        is_whole = len(row.cells) == len(sheet.header)
        return is_aside and not (is_whole and all(is_missing(cell_at(row, at)) for at in numeric))

    skipped = {index: row.number for index, row in enumerate(sheet.rows) if is_text(index, row)}
    if skipped:
        notes.append(f"Skipped {counted(list(skipped.values()))} of text or totals.")
    kept = [row for index, row in enumerate(sheet.rows) if index not in skipped]
    refuse_ragged(sheet, kept)
    unnamed = [at for at, text in enumerate(sheet.header) if at and not text and at not in numeric]
    if any(row.cells[len(sheet.header) :] for row in kept) or any(
        cell_at(row, at) != "" for at in unnamed for row in kept
    ):
        notes.append("Ignored the columns that have no header.")
    return kept


def _is_a_later_year(row: Row, numeric: Sequence[int]) -> bool:
    """The newest row may have a word for a number, and must not pass for a note."""
    amounts = (cell_at(row, at) for at in numeric if at)
    is_dated = YEAR_IN_TEXT.fullmatch(as_text(row.cells[0])) and any(map(is_number, amounts))
    return bool(is_dated) or row.cells[0] == UNSTORED


def rough_data_rows(sheet: Sheet, label: int) -> list[Row]:
    """For use before the columns are known. `label` is a column of names."""
    rows = [row for row in sheet.rows if any(map(is_number, reversed(row.cells)))]
    names = _names_like_asides(sheet._replace(rows=rows), ())
    counts = Counter(cell_at(row, label) for row in rows)
    totals = {
        cell for cell, count in counts.items() if count == 1 and _SUMMARY.fullmatch(str(cell))
    }
    asides = {text for text in set(map(_opening, rows)) - names if _is_like_an_aside(text)}
    return [
        row for row in rows if _opening(row) not in asides and cell_at(row, label) not in totals
    ]


def _opening(row: Row) -> str:
    return str(row.cells[0] or next((cell for cell in row.cells if cell != ""), ""))


def _is_like_an_aside(text: str) -> bool:
    return text.startswith("#") or bool(_SUMMARY.fullmatch(text))


def _names_like_asides(sheet: Sheet, numeric: Sequence[int]) -> set[str]:
    """Names such as Sum and #3 Creek. Unlike a total or a comment, a name opens several years' rows."""
    years = headers.recognised(sheet, "year")[:1]
    if 0 in (*numeric, *years):
        return set()
    dated = (row for row in sheet.rows if all(str(cell_at(row, at))[:1].isdigit() for at in years))
    counts = Counter(_opening(row) for row in dated if row.cells[1:])
    return {
        text
        for text, count in counts.items()
        if count > 1
        and (_SUMMARY.fullmatch(text) or (re.match(r"#\d", text) and text[1:] not in counts))
    }


def hidden_but_read(sheet: Sheet) -> list[str]:
    """A caution, since rows may be hidden to leave them out or only to save space."""
    if not (numbers := [row.number for row in sheet.rows if row.number in sheet.hidden_rows]):
        return []
    return [
        f"The sheet hides {counted(numbers)}, and hidden rows are read like any other. To leave them"
        " out, delete them or use data_filter."
    ]


def counted(numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
    return f"{len(numbers)} row{'s' * (len(numbers) > 1)} ({shown})"
