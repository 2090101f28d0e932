"""The one reader of users' data: from a file to a table of named roles."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, compress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data import checks, headers, layouts, parts
from fishcore.data.numerals import YEAR_IN_TEXT, cell_at, is_name, read_numbers
from fishcore.data.rows import (
    SPAN,
    are_forecasts,
    are_totals,
    counted,
    data_rows,
    filtered,
    hidden_but_read,
    listed_values,
    unfished_ending,
)
from fishcore.data.sheets import Row, Sheet, as_text, name_key, read_sheet, refuse_unstored
from fishcore.errors import InputError, unknown_name
from fishcore.numerics.limits import require_count


@contextmanager
def _no_collection() -> Iterator[None]:
    """Rows hold no cycles, and looking for them among 400,000 takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_no_collection()
def read_table(
    path: str | PathLike[str],
    need: Sequence[str],
    columns: headers.Columns | None = None,
    where: Mapping[str, Any] | None = None,
    *,
    recruit_lag: int = 0,
    optional: Sequence[str] = (),
) -> pd.DataFrame:
    """Read CSV, TSV, a whitespace table or a workbook into a DataFrame whose columns are `need`.

    Rows come back sorted by stock and year, without those that lack any role but an index.
    Totals and marked forecasts are left out, and a year's catches by quarter or fleet are summed.
    `attrs["notes"]` says what was read and what was left out, `attrs["cautions"]` what may be
    amiss, and `attrs["units"]` the units that the headers state. No unit is converted.

    Args:
        path: The file.
        need: Roles, from year, stock, spawners, recruits, catch, biomass, effort and index.
        columns: Maps a role to a header, a position from 1, a series of a long table, or a list of
            these to be summed. Several indices are not summed: each gets a column `index NAME`.
        where: Maps a header to the value, values or range (such as "1990-2005") to keep.
        recruit_lag: Pairs each year's spawners with the recruits of this many years later.
        optional: Those roles in `need` that are left out if the table has no column for them.
    """
    file, columns = Path(path).expanduser(), dict(columns or {})
    need = [need] if isinstance(need, str) else list(need)
    require_count("recruit_lag", recruit_lag, 0)
    for role in [*need, *columns]:
        if role not in headers.ROLES:
            raise unknown_name("role", role, headers.ROLES)
    sheet = read_sheet(file, lambda row: headers.roles_named(row, need, columns))
    notes: list[str] = []
    cautions: list[str] = []
    try:
        sheet = layouts.with_stacked_header(layouts.upright(sheet, need, columns, notes))
        layouts.fill_labels(sheet, columns, notes)
        with_text = sheet.rows
        sheet = filtered(sheet, where or {}, columns, notes)
        cautions += hidden_but_read(sheet)
        sheet = layouts.widened(
            sheet, [str(n) for names in columns.values() for n in listed_values(names)]
        )
        need = [
            role
            for role in need
            if role not in optional
            or role in columns
            or headers.candidates(sheet, role, need, columns)
        ]
        if "stock" not in need:
            checks.refuse_pooling(sheet, need, columns)
        places = headers.find_columns(
            sheet, _roles(sheet, need, columns, recruit_lag), need, columns
        )
        numeric = [at for role, found in places.items() if role != "stock" for at in found]
        sheet = sheet._replace(rows=data_rows(sheet, numeric, notes))
        used = sorted(chain(*places.values()))
        refuse_unstored(sheet, sheet.rows, used)
        table = _as_frame(sheet, places, numeric, notes, lone_stock="stock" in need)
        sheet, table = _without(are_totals(table, sheet, notes), sheet, table)
        ahead = are_forecasts(table, sheet, with_text, used, notes)
        sheet, table = _without(ahead, sheet, table)
        units = {role: headers.unit_in(sheet, found[0]) for role, found in places.items()}
        checks.refuse_bad_numbers(table)
        table = checks.in_whole_years(table, notes)
        sheet, table = parts.summed_by_year(table, sheet, places, notes, cautions)
        checks.refuse_impossible(table, sheet, places, units)
        checks.refuse_strays(table)
        checks.refuse_changing_units(sheet, places)
        complete = _complete_rows(_lagged(table, recruit_lag), need, notes)
    except InputError as error:
        error.args = (f"{file.name}: {error}",)
        raise
    cautions += parts.filtered_to_a_part(sheet, places, where or {})
    cautions += unfished_ending(complete)
    sources = (
        f"{role} from {headers.described(sheet, role, found)}" for role, found in places.items()
    )
    complete.attrs = {
        "notes": [f"Read {len(complete)} rows of {file.name}: {', '.join(sources)}.", *notes],
        "cautions": checks.cautions(sheet, places, recruit_lag) + cautions,
        "units": units,
    }
    if {"year", "catch"} <= set(need) and "stock" not in need and len(complete) < len(table):
        every = table.dropna(subset="year").sort_values("year")[list(complete)]
        complete.attrs["with_gaps"] = every.astype({"year": int}).to_dict("list")
    return complete


def in_years(years: pd.Series, span: str) -> pd.Series:
    """A mask of the `years` that lie in a `span` written as "1948-1982" (inclusive) or "all"."""
    if span.strip().casefold() == "all":
        return years.notna()
    ends = SPAN.fullmatch(span)
    if ends and (inside := years.between(int(ends[1]), int(ends[2]))).any():
        return inside
    raise InputError(
        f"the years {span!r} select no row: write all, or a span within {years.min()}-{years.max()}"
    )


def _roles(sheet: Sheet, need: list[str], columns: headers.Columns, lag: int) -> list[str]:
    """A year, even if not asked for, orders the rows and exposes duplicates. One stock needs no name."""
    has_year = (
        lag or "year" in columns or len(headers.candidates(sheet, "year", need, columns)) == 1
    )
    has_stock = "stock" in columns or headers.candidates(sheet, "stock", need, columns)
    roles = [*need, "year"] if has_year else need
    return [role for role in dict.fromkeys(roles) if role != "stock" or has_stock]


def _as_frame(
    sheet: Sheet, places: checks.Places, numeric: list[int], notes: list[str], lone_stock: bool
) -> pd.DataFrame:
    series: dict[str, Any] = {}
    for role, found in places.items():
        read = [_column(sheet, role, at, numeric, notes) for at in found]
        if role == "index" and len(found) > 1:
            series |= {
                f"index {sheet.name_of(at)}": part for at, part in zip(found, read, strict=True)
            }
        else:
            series[role] = read[0] if len(read) == 1 else np.sum(read, axis=0)
    table = pd.DataFrame(series, index=pd.Index([row.number for row in sheet.rows]))
    return table.assign(stock="stock 1") if lone_stock and "stock" not in places else table


def _column(sheet: Sheet, role: str, at: int, numeric: list[int], notes: list[str]) -> Any:
    rows = sheet.rows
    if role == "stock":
        spelling: dict[str, str] = {}
        cells = [cell_at(row, at) for row in rows]
        names = {
            c: spelling.setdefault(name_key(as_text(c)), as_text(c))
            for c in dict.fromkeys(cells)
            if is_name(c)
        }
        return [names.get(cell) for cell in cells]
    if role == "year" and not all(str(cell_at(row, at)).isdecimal() for row in rows):
        dates = (YEAR_IN_TEXT.fullmatch(str(cell_at(row, at))) for row in rows)
        rows = [
            Row(row.number, [*[""] * at, date[1]]) if date else row
            for row, date in zip(rows, dates, strict=True)
        ]
    return np.array(read_numbers(sheet, rows, at, numeric, notes), dtype=float)


def _without(unwanted: np.ndarray, sheet: Sheet, table: pd.DataFrame) -> tuple[Sheet, pd.DataFrame]:
    return sheet._replace(rows=list(compress(sheet.rows, ~unwanted))), table[~unwanted]


def _lagged(table: pd.DataFrame, lag: int) -> pd.DataFrame:
    """Look recruits up by year and not by position, so that no pair spans a gap."""
    if not lag or "recruits" not in table:
        return table
    keys = [role for role in ("stock", "year") if role in table]
    later = table[[*keys, "recruits"]].dropna().assign(year=lambda rows: rows.year - lag)
    return table.drop(columns="recruits").merge(later, "left", keys).set_axis(table.index)


def _complete_rows(table: pd.DataFrame, need: list[str], notes: list[str]) -> pd.DataFrame:
    incomplete = table[[role for role in need if role != "index"]].isna().any(axis=1)
    if incomplete.all():
        raise InputError(
            f"no row has all of {', '.join(need)}: check the rows, the filter and the lag"
        )
    undated = incomplete & (table["year"].isna() if "year" in need else False)
    if undated.any():
        notes.append(f"Left out {counted(list(table.index[undated]))} with no year.")
    if (partial := incomplete & ~undated).any():
        notes.append(f"Dropped {counted(list(table.index[partial]))} with a value missing.")
    if "stock" in table and (lost := set(table.stock.dropna()) - set(table.stock[~incomplete])):
        raise InputError(
            f"no row of {min(lost)!r} has all of {', '.join(need)}: leave it out with data_filter"
        )
    order = [role for role in ("stock", "year") if role in table]
    kept = [name for role in need for name in table if name.partition(" ")[0] == role]
    table = table[~incomplete].sort_values(order, kind="stable")[kept].reset_index(drop=True)
    return table.astype({"year": int}) if "year" in need else table


def read_history(
    path: str | PathLike[str],
    index_path: str | PathLike[str] = "",
    columns: headers.Columns | None = None,
    where: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Year, catch and the first that the file has of a biomass, indices, and catch over effort.

    A year that lacks its catch or its survey is kept, with NaN for what is missing.

    Args:
        path: The file with the catches.
        index_path: A second table of indices or of effort, joined by year. No biomass is then read.
        columns: As for `read_table`. Naming an `index` reads it in place of any biomass.
        where: As for `read_table`. It applies only to the first table.
    """
    columns = dict(columns or {})
    if index_path:
        named = {role: columns.pop(role) for role in ["index", "effort"] if role in columns}
        catches = read_table(path, ["year", "catch"], columns, where)
        needs = [["year", role] for role in named or ("index", "effort")]
        surveys = _first_readable(index_path, needs, named or {"index": headers.ALL_OTHERS}, None)
        table = catches.merge(surveys, "outer", "year")
        table.attrs = {
            "notes": catches.attrs["notes"] + surveys.attrs["notes"],
            "cautions": catches.attrs["cautions"] + surveys.attrs["cautions"],
            "units": catches.attrs["units"],
        }
    else:
        needs = [["year", "catch", "index"], ["year", "catch", "effort"]]
        if "index" not in columns:
            needs.insert(0, ["year", "biomass", "catch"])
        table = with_gaps(_first_readable(path, needs, columns, where))
    if "effort" in table:
        effort = table.pop("effort")
        table["index"] = table["catch"] / effort.where(effort > 0)
        table.attrs["notes"].append("The index is each year's catch over its effort.")
    return table


def with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the incomplete years that `read_table` dropped, unless it has since been changed."""
    whole = pd.DataFrame(table.attrs.get("with_gaps", {}))
    needed = [name for name in whole if not name.startswith("index")]
    if not needed or not whole.dropna(subset=needed).reset_index(drop=True).equals(table):
        return table
    notes = [note for note in table.attrs["notes"] if not note.startswith("Dropped")]
    whole = whole.dropna(subset=whole.columns.drop("year"), how="all").reset_index(drop=True)
    whole.attrs = table.attrs | {"notes": notes, "with_gaps": {}}
    return whole


def _first_readable(
    path: str | PathLike[str],
    needs: list[list[str]],
    columns: headers.Columns,
    where: Mapping[str, Any] | None,
) -> pd.DataFrame:
    absent = []
    for need in needs:
        try:
            return read_table(path, need, columns, where)
        except headers.NoSuchColumn as error:
            is_chosen = columns.get(error.role, headers.ALL_OTHERS) != headers.ALL_OTHERS
            if error.role in ("year", "catch") or is_chosen:
                raise
            absent.append(error)
    # A column that is there but holds no numbers is the likelier cause.
    raise next((each for each in absent if each.is_empty), None) or InputError(
        f"{absent[-2]}. For a biomass use {{biomass: HEADER}}, for fishing effort {{effort: HEADER}},"
        " and for a second table index_file"
    )
