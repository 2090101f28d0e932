"""The one reader of users' data: from a file to a table of named roles."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data import headers
from fishcore.data.numerals import cell_at, is_missing, is_number, read_numbers
from fishcore.data.sheets import Cell, Row, Sheet, as_text, read_sheet, refuse_ragged
from fishcore.errors import InputError, unknown_name
from fishcore.numerics.limits import require_count

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median)\W*", re.IGNORECASE)
_PROSE = re.compile(r"^[#*]|[^\W\d]{3}")
_YEAR_OF_DATE = re.compile(r"(\d{4})([-/]\d\d?[-/]\d\d?|[-/–]\d\d(\d\d)?)")


def read_table(
    path: str | PathLike[str],
    need: Sequence[str],
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    *,
    recruit_lag: int = 0,
) -> pd.DataFrame:
    """Read CSV, TSV, a whitespace table or xlsx into a DataFrame whose columns are `need`.

    The roles are year, stock, spawners, recruits, catch, biomass and effort. `columns` maps a role
    to its header, and `where` maps a header to the value or values to keep. With `recruit_lag`,
    each year's spawners are paired with the recruits of that many years later.

    Rows come back sorted by stock and year. `attrs["notes"]` says what was read and what was
    left out, and `attrs["units"]` holds the units that the headers state.
    """
    file, columns = Path(path).expanduser(), dict(columns or {})
    need = [need] if isinstance(need, str) else list(need)
    require_count("recruit_lag", recruit_lag, 0)
    for role in [*need, *columns]:
        if role not in headers.ROLES:
            raise unknown_name("role", role, headers.ROLES)
    wanted = list(dict.fromkeys([*need, "year"]))
    sheet = read_sheet(
        file, lambda row: sum(bool(headers.candidates(row, r, need, columns)) for r in wanted)
    )
    try:
        # A year column, even if not asked for, orders the rows and exposes duplicates.
        has_year = len(headers.candidates(sheet.header, "year", need, columns)) == 1
        roles = wanted if has_year or recruit_lag or "year" in columns else need
        places = {role: headers.find_column(sheet.header, role, need, columns) for role in roles}
        notes = [", ".join(f"{role} from {sheet.header[at]!r}" for role, at in places.items())]
        rows = _filtered(sheet, _data_rows(sheet, places, notes), where or {}, places, notes)
        table = pd.DataFrame({role: _column(sheet, rows, role, at) for role, at in places.items()})
        table.index = pd.Index([row.number for row in rows])
        units = {role: headers.unit_of(sheet.header[at]) for role, at in places.items()}
        _refuse_impossible(table, units)
        table = _complete_rows(_lagged(table, recruit_lag), need, notes)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    table.attrs = {
        "notes": [f"Read {len(table)} rows of {file.name}: {notes[0]}.", *notes[1:]],
        "units": units,
    }
    return table


def in_years(years: pd.Series, span: str) -> pd.Series:
    """Which of `years` lie in a span written as "1948-1982" or "all"."""
    if span.strip().casefold() == "all":
        return years.notna()
    ends = re.fullmatch(r"\s*(\d+)\s*[-–]\s*(\d+)\s*", span)
    if ends and (inside := years.between(int(ends[1]), int(ends[2]))).any():
        return inside
    raise InputError(
        f"the years {span!r} select no row: write all, or a span within {years.min()}-{years.max()}"
    )


def _data_rows(sheet: Sheet, places: Mapping[str, int], notes: list[str]) -> list[Row]:
    """Leave out units under the header, subheadings, totals, and notes below the table."""
    numeric = [at for role, at in places.items() if role != "stock"]

    def has_prose(row: Row) -> bool:
        cells = (cell_at(row, at) for at in numeric)
        return any(
            isinstance(c, str) and not is_missing(c) and bool(_PROSE.search(c)) for c in cells
        )

    def has_numbers(row: Row) -> bool:
        return any(is_number(cell_at(row, at)) for at in numeric)

    plain = [i for i, row in enumerate(sheet.rows) if has_numbers(row) and not has_prose(row)]
    first, last = (plain[0], plain[-1]) if plain else (0, len(sheet.rows))
    kept: list[Row] = []
    skipped: list[Row] = []
    for index, row in enumerate(sheet.rows):
        opening = str(next(cell for cell in row.cells if cell != ""))
        is_text = (
            opening.startswith("#")
            or bool(_SUMMARY.fullmatch(opening))
            or row.cells == sheet.header
            or (index > last and (has_prose(row) or not has_numbers(row)))
            or (not has_numbers(row) and (index < first or len(row.cells) == 1 < len(sheet.header)))
        )
        only_gaps = len(row.cells) == len(sheet.header) and all(
            is_missing(cell_at(row, at)) for at in numeric
        )
        (skipped if is_text and not (only_gaps and not opening.startswith("#")) else kept).append(
            row
        )
    if skipped:
        notes.append(f"Skipped {_rows([row.number for row in skipped])} of text or totals.")
    refuse_ragged(sheet, kept)
    return kept


def _filtered(
    sheet: Sheet,
    rows: list[Row],
    where: Mapping[str, Any],
    places: Mapping[str, int],
    notes: list[str],
) -> list[Row]:
    before = len(rows)
    for name, values in where.items():
        found = headers.column_named(sheet.header, name) or (
            [places[name]] if name in places else []
        )
        if len(found) != 1:
            raise unknown_name("column to filter on", name, sheet.header)
        listed = [values] if isinstance(values, str) or not np.iterable(values) else list(values)
        present = {_comparable(cell_at(row, found[0])) for row in sheet.rows}
        for value in listed:
            if _comparable(value) not in present:
                seen = dict.fromkeys(as_text(cell_at(row, found[0])) for row in sheet.rows[:5000])
                raise unknown_name(f"value of {name}", value, list(seen)[:60])
        keep = set(map(_comparable, listed))
        rows = [row for row in rows if _comparable(cell_at(row, found[0])) in keep]
    if where:
        notes.append(f"The filter kept {len(rows)} of {before} rows.")
    return rows


def _comparable(value: object) -> Cell:
    try:
        return (
            float(str(value).replace(",", "."))
            if is_number(str(value))
            else " ".join(str(value).casefold().split())
        )
    except ValueError:
        return str(value)


def _column(sheet: Sheet, rows: list[Row], role: str, at: int) -> Any:
    cells = [cell_at(row, at) for row in rows]
    if role == "stock":
        spelling: dict[str, str] = {}
        names = (None if is_missing(cell) else as_text(cell) for cell in cells)
        return [name and spelling.setdefault(name.casefold(), name) for name in names]
    if role == "year":
        dates = (_YEAR_OF_DATE.fullmatch(str(cell)) for cell in cells)
        years = [date[1] if date else cell for date, cell in zip(dates, cells, strict=True)]
        rows = [Row(row.number, [*[""] * at, year]) for row, year in zip(rows, years, strict=True)]
    return np.array(read_numbers(sheet, rows, at), dtype=float)


def _refuse_impossible(table: pd.DataFrame, units: Mapping[str, str]) -> None:
    def refuse(bad: pd.Series, role: str, problem: str) -> None:
        if bad.any():
            row = bad.idxmax()
            raise InputError(f"row {row}: {role} {table.loc[row, role]:.10g} {problem}")

    for role in table.columns.drop("stock", errors="ignore"):
        refuse(np.isinf(table[role]), role, "is too large: correct it")
        refuse(table[role] < 0, role, "is negative: correct it, or write NA if it is missing")
    if "year" in table:
        refuse((table.year % 1 > 0) | (table.year > 1e6), "year", "is not a whole year: correct it")
        keys = table[[role for role in ("stock", "year") if role in table]].dropna()
        if (repeated := keys.duplicated()).any():
            twins = keys.index[(keys == keys.loc[repeated.idxmax()]).all(axis=1)]
            remedy = f"repeats row {twins[0]}: remove one, or keep one series with data_filter"
            refuse(repeated, "year", remedy)
    if {"catch", "biomass"} <= set(table):
        if units["catch"] and units["biomass"] and units["catch"] != units["biomass"]:
            raise InputError(
                f"catch is in {units['catch']} and biomass in {units['biomass']}: put both in one unit"
            )
        refuse(
            table.catch > table.biomass,
            "catch",
            "is above the biomass: put both in one unit, or correct it",
        )


def _lagged(table: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Look recruits up by year and not by position, so that no pair spans a gap."""
    if not lag or "recruits" not in table:
        return table
    keys = [role for role in ("stock", "year") if role in table]
    later = table[[*keys, "recruits"]].dropna().assign(year=lambda rows: rows.year - lag)
    return table.drop(columns="recruits").merge(later, "left", keys).set_axis(table.index)


def _complete_rows(table: pd.DataFrame, need: list[str], notes: list[str]) -> pd.DataFrame:
    incomplete = table[need].isna().any(axis=1)
    if incomplete.all():
        raise InputError(
            f"no row has all of {', '.join(need)}: check the rows, the filter and the lag"
        )
    if incomplete.any():
        notes.append(f"Dropped {_rows(list(table.index[incomplete]))} with a value missing.")
    order = [role for role in ("stock", "year") if role in table]
    table = table[~incomplete].sort_values(order, kind="stable")[need].reset_index(drop=True)
    return table.astype({"year": int}) if "year" in need else table


def _rows(numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
    return f"{len(numbers)} row{'s' * (len(numbers) > 1)} ({shown})"
