"""Tell a table's rows of data from the text around them."""

import re
from collections.abc import Sequence

from fishcore.data.numerals import cell_at, is_missing, is_number
from fishcore.data.sheets import Row, Sheet, refuse_ragged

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

    places = range(len(sheet.rows))
    first = next(filter(is_plain, places), 0)
    last = next(filter(is_plain, reversed(places)), len(sheet.rows))

    def is_text(index: int, row: Row) -> bool:
        opening = str(row.cells[0] or next((cell for cell in row.cells if cell != ""), ""))
        if opening.startswith("#"):
            return True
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
    return kept


def is_data(row: Row, label: int) -> bool:
    """A rough test, for use before the columns are known. `label` is a column of names."""
    opening = str(row.cells[0])
    if (
        opening.startswith("#")
        or _SUMMARY.fullmatch(opening)
        or _SUMMARY.fullmatch(str(cell_at(row, label)))
    ):
        return False
    return any(is_number(cell) for cell in reversed(row.cells))


def counted(numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
    return f"{len(numbers)} row{'s' * (len(numbers) > 1)} ({shown})"
