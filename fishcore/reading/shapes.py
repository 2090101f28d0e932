"""Bring a table to one header over its columns, and its years down the side."""

import re
import statistics
from collections.abc import Sequence
from itertools import pairwise

from fishcore.errors import InputError
from fishcore.reading import headers
from fishcore.reading.numerals import cell_at, is_missing, is_number
from fishcore.reading.sheets import (
    HEAD_ROWS,
    Cell,
    Row,
    Sheet,
    are_row_numbers,
    as_text,
    is_like_the_next,
    refuse_ragged,
)

# R puts an X before a header that is a number.
_YEAR = re.compile(r"X?((?:1[6-9]|2[01])\d\d)(?:[-/–]\d[-/\d]*)?")


def upright(sheet: Sheet, need: Sequence[str], columns: headers.Columns, notes: list[str]) -> Sheet:
    top = [*sheet.above, Row(sheet.number, list(sheet.header), sheet.width)]
    years = headers.recognised(sheet, "year")[:1]
    if not any(_are_years([cell_at(row, at) for row in sheet.rows[:HEAD_ROWS]]) for at in years):
        for place, row in enumerate(top):
            if _has_years_across(row):
                notes.append("The years run across the table, so a row is known here by its year.")
                return _turned(sheet, row, [*top[place + 1 :], *sheet.rows], need, columns)
    if is_like_the_next([top[-1], *sheet.rows[:1]], 0):
        return _headless(sheet, [*top, *sheet.rows], need, columns)
    return _with_row_names(sheet)


def _has_years_across(row: Row) -> bool:
    cells = [text for text in map(as_text, row.cells) if is_number(text) or _YEAR.fullmatch(text)]
    is_ordered = sorted(set(cells)) in (cells, cells[::-1])
    return len(cells) > 2 and is_ordered and all(map(_YEAR.fullmatch, cells)) and _are_years(cells)


def _turned(
    sheet: Sheet, top: Row, rows: list[Row], need: Sequence[str], columns: headers.Columns
) -> Sheet:
    """The long form of a table with a row for each series, which `layouts.widened` then reads."""
    header = [as_text(cell) for cell in top.cells]
    if _YEAR.fullmatch(header[0]) and not any(is_number(row.cells[0]) for row in rows):
        header.insert(0, "")  # R writes no header over the row names.
    years = {at: year[1] for at, text in enumerate(header) if (year := _YEAR.fullmatch(text))}
    rows = [
        row
        for row in rows
        if (len(row.cells) == len(header) or any(is_number(cell_at(row, at)) for at in years))
        and not str(row.cells[0]).startswith("#")
    ]
    refuse_ragged(sheet._replace(header=header, width=top.width), rows)
    beside = range(min(years)) or range(max(years) + 1, len(header))
    labels = {at: [as_text(cell_at(row, at)) for row in rows] for at in beside}
    if not any(map(any, labels.values())):
        raise InputError(
            f"the years run across row {top.number}, but the rows under it have no names: begin each"
            " with a name such as catch"
        )
    names = labels.pop(max(labels, key=lambda at: headers.roles_named(labels[at], need, columns)))
    for at in [at for at in labels if headers.plain_name(header[at]) in ("unit", "units")]:
        names = [f"{name} ({unit})" for name, unit in zip(names, labels.pop(at), strict=True)]
    long = [
        Row(int(year), [name, *(cell_at(row, key) for key in labels), year, cell_at(row, at)])
        for at, year in years.items()
        for name, row in zip(names, rows, strict=True)
    ]
    return Sheet(["series", *(header[at] for at in labels), "year", "value"], long, sheet.delimiter)


def _headless(
    sheet: Sheet, rows: list[Row], need: Sequence[str], columns: headers.Columns
) -> Sheet:
    first = next(row for row in rows if any(map(is_number, row.cells)))
    for row in sheet.above[-1:]:
        if all(headers.recognised(Sheet(list(map(as_text, row.cells)), [], ""), r) for r in need):
            raise InputError(
                f"row {first.number} has more cells than the header in row {row.number}: write plain"
                " numbers, with no units"
            )
    has_names = not all(is_number(cell) or is_missing(cell) for cell in sheet.header)
    roles = [role for role in need if role != "stock" or has_names]
    if sheet.delimiter == "," and sheet.header[1:] and list(map(str, columns.values())) == ["1"]:
        raise InputError(
            f"row {first.number} could be one number with a comma or several: add a header that"
            " names each column"
        )
    if not set(roles) <= set(columns):
        positions = ", ".join(f"{role}: POSITION" for role in roles)
        raise InputError(
            f"it has no header, for row {first.number} already holds numbers: add a row that names"
            f" the columns, or count them from 1 and set data_columns to {{{positions}}}"
        )
    width = max(len(sheet.header), statistics.mode(len(row.cells) for row in rows))
    return Sheet([f"column {at + 1}" for at in range(width)], rows, sheet.delimiter)


def _with_row_names(sheet: Sheet) -> Sheet:
    """Give a header to the row names that R and pandas write, which have none."""
    rows = [row for row in sheet.rows[:HEAD_ROWS] if any(map(is_number, row.cells))]
    names = [row.cells[0] for row in rows]
    if not rows or len(set(names)) < len(names):
        return sheet
    width, years = len(sheet.header), headers.recognised(sheet, "year")
    are_longer = 2 * sum(len(row.cells) == width + 1 for row in rows) > len(rows)
    if sheet.delimiter and are_longer and sheet.width <= width:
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
