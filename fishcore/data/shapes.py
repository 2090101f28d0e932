"""Bring a table to one header over its columns, and its years down the side."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fishcore.data import headers
from fishcore.data.numerals import cell_at, is_number
from fishcore.data.sheets import HEAD_ROWS, Cell, Sheet, are_row_numbers, as_text
from fishcore.errors import InputError

# R puts an X before a header that is a number.
_YEAR = re.compile(r"X?((?:1[6-9]|2[01])\d\d)(?:[-/–]\d[-/\d]*)?")


def with_row_names(sheet: Sheet) -> Sheet:
    """Give a header to the row names that R and pandas write, which have none."""
    rows = [row for row in sheet.rows[:HEAD_ROWS] if any(map(is_number, row.cells))]
    names = [row.cells[0] for row in rows]
    if not rows or len(set(names)) < len(names):
        return sheet
    width, years = len(sheet.header), headers.recognised(sheet, "year")
    if sheet.delimiter and 2 * sum(len(row.cells) == width + 1 for row in rows) > len(rows):
        # The other possibility is a last column that has no header. The years tell which it is.
        at = years[0] if years else 0
        here, beside = ([cell_at(row, at + step) for row in rows] for step in (0, 1))
        if years and _are_years(here) and here != beside:
            return sheet
        are_counted = are_row_numbers(rows)
        are_dated = _are_years(beside if years else names)
        if not (are_counted or are_dated) and any(map(is_number, names)):
            raise InputError(
                f"its rows have {width + 1} cells under {width} headers: add a header for the first"
                " or last column, or quote any cell that holds the separator"
            )
        sheet = sheet._replace(header=["", *sheet.header])
    if not sheet.header[0] and not years and _are_years(names):
        sheet = sheet._replace(header=["year", *sheet.header[1:]])
    return sheet


def _are_years(cells: Sequence[Cell]) -> bool:
    """Amounts can look like years too, but they do not move in such small steps."""
    years = [int(year[1]) for cell in cells if (year := _YEAR.fullmatch(as_text(cell)))]
    steps = [abs(later - year) for year, later in pairwise(years)]
    return 2 * len(years) > len(cells) and 2 * sum(step <= 5 for step in steps) > len(steps)
