"""Bring a table to one header over its columns, and one row for each year."""

import re
import statistics
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

from fishcore.data import headers
from fishcore.data.numerals import cell_at, is_missing, is_number
from fishcore.data.sheets import (
    HEAD_ROWS,
    Cell,
    Row,
    Sheet,
    are_row_numbers,
    as_text,
    is_like_the_next,
    refuse_ragged,
)
from fishcore.errors import InputError

# R puts an X before a header that is a number.
_YEAR = re.compile(r"X?((?:1[6-9]|2[01])\d\d)(?:[-/–]\d[-/\d]*)?")
_SERIES_HEADERS = {"tsid", "series", "variable", "parameter", "metric", "quantity", "measure"}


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


def with_stacked_header(sheet: Sheet) -> Sheet:
    """Keep, as `stack`, the rows around the header that also describe each column."""
    years = headers.recognised(sheet, "year")

    def describes(row: Row) -> bool:
        words = [cell for cell in row.cells if not (is_number(cell) or is_missing(cell))]
        if years:
            is_data = any(character.isdigit() for character in str(cell_at(row, years[0])))
        else:
            is_data = any(map(is_number, row.cells))
        is_wide = max(len(sheet.header) // 2, 1) < len(row.cells) <= len(sheet.header)
        return bool(words) and is_wide and not is_data and not str(row.cells[0]).startswith("#")

    above: list[Row] = []
    # Between spaces, the words of a title would pass for a row of headers.
    for row in reversed(
        ()
        if sheet.delimiter == " " and len(set(sheet.header)) == len(sheet.header)
        else sheet.above
    ):
        if row.number != (above[0].number if above else sheet.number) - 1 or not describes(row):
            break
        above.insert(0, row)
    depth = next((at for at, row in enumerate(sheet.rows[:8]) if not describes(row)), 0)
    stack = [*above, Row(sheet.number, list(sheet.header)), *sheet.rows[:depth]]
    return sheet._replace(stack=tuple(stack), rows=sheet.rows[depth:])


def fill_labels(sheet: Sheet, columns: headers.Columns, notes: list[str]) -> None:
    """Repeat a stock or a year that is written once over its rows, as merged cells are in a CSV."""
    for role in ("stock", "year"):
        for at in headers.candidates(sheet, role, (), columns)[:1]:
            if all(cell_at(row, at) != "" for row in sheet.rows):
                continue
            rows = [row for row in sheet.rows if any(map(is_number, row.cells))]
            cells = [cell_at(row, at) for row in rows]
            repeats = any(one == next_one != "" for one, next_one in pairwise(cells))
            if rows and cells[0] != "" and 2 * cells.count("") >= len(cells) and not repeats:
                for above, row in pairwise(rows):
                    if cell_at(row, at) == "":
                        row.cells.extend([""] * (at + 1 - len(row.cells)))
                        row.cells[at] = above.cells[at]
                notes.append(f"Empty cells of {sheet.header[at]!r} took the value above them.")


def widened(sheet: Sheet, named: Collection[str]) -> Sheet:
    """Give each series of a long table a column. Any other table, or one read by its column of
    values, comes back as it is. `named` has the names that the user gave for columns."""
    plain = [headers.plain_name(name) for name in sheet.header]
    values = [at for at, name in enumerate(plain) if name in headers.VALUE_HEADERS]
    if len(values) != 1 or any(headers.column_named(sheet, name) == values for name in named):
        return sheet
    rows = [row for row in sheet.rows if len(row.cells) > 1]
    columns = [[cell_at(row, at) for row in rows] for at in range(len(plain))]
    series = [at for at, name in enumerate(plain) if name in _SERIES_HEADERS]
    series = series or [at for at, column in enumerate(columns) if set(named) & set(column)]
    if not series or not any(columns[series[0]]):
        return sheet
    names = [as_text(cell) for cell in columns[series[0]]]
    for at in (at for at, name in enumerate(plain) if name in ("unit", "units")):
        names = [
            f"{name} ({unit})" if unit else name
            for name, unit in zip(names, columns[at], strict=True)
        ]
    places = {name: at for at, name in enumerate(dict.fromkeys(names))}

    def follows_the_series(column: list[Cell]) -> bool:
        """True of a column of units or descriptions, which would keep a year's series apart."""
        return len(set(zip(names, column, strict=True))) == len(places) and len(set(column)) > 1

    keys = headers.recognised(sheet, "stock")
    keys += [
        at
        for at, column in enumerate(columns)
        if at not in (values[0], series[0], *keys) and not follows_the_series(column)
    ]
    wide: dict[tuple[Cell, ...], Row] = {}
    seen: defaultdict[tuple[Cell, ...], int] = defaultdict(int)
    for row, name, value in zip(rows, names, columns[values[0]], strict=True):
        key = tuple(cell_at(row, at) for at in keys)
        seen[*key, name] += 1  # A value given twice makes a second row, which is refused later.
        blank = Row(row.number, [*key, *[""] * len(places)])
        wide.setdefault((*key, seen[*key, name]), blank).cells[len(keys) + places[name]] = value
    return Sheet(
        [*(sheet.header[at] for at in keys), *places], list(wide.values()), sheet.delimiter
    )
