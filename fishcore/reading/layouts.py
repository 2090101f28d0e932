"""Bring the layouts of big public sources to one header and one row a year."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

from fishcore.reading import headers
from fishcore.reading.numerals import cell_at, is_missing, is_number
from fishcore.reading.sheets import Cell, Row, Sheet, as_text

_SERIES_HEADERS = {"tsid", "series", "variable", "parameter", "metric", "quantity", "measure"}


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
