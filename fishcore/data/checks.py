"""Refuse a table that would be misread, and point out what may be."""

import re
import statistics
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from fishcore.data import headers
from fishcore.data.numerals import cell_at, is_name, is_number
from fishcore.data.rows import rough_data_rows
from fishcore.data.sheets import Row, Sheet, as_text, name_key
from fishcore.errors import InputError

Places = Mapping[str, list[int]]

# Young fish grow within the year, so a catch can pass the biomass at its start, but not by this much.
_MOST_CATCH_OVER_BIOMASS = 3
# A table's newest years set today's stock, so less of a gap is allowed before them.
_LONGEST_LATE_GAP, _LONGEST_EARLY_GAP = 10, 50


def refuse_pooling(sheet: Sheet, need: Sequence[str], columns: headers.Columns) -> None:
    """A table of several stocks needs a filter. This comes first, as it often settles other doubts."""
    used = {at for role in need for at in headers.candidates(sheet, role, need, columns)}
    for at in headers.candidates(sheet, "stock", need, columns):
        # The totals and notes under a table name no stock.
        rows = sheet._replace(rows=rough_data_rows(sheet, at))
        names = _distinct(rows, at)
        is_a_size = (
            headers.plain_name(sheet.header[at]) in ("stock", "population")
            and 2 * len(names) > len(rows.rows)
            and all(map(is_number, names))
        )
        if at not in used and len(names) > 1 and not is_a_size:
            raise InputError(f"it holds {len(names)} stocks, {_choose(rows, at, names)}")


def refuse_bad_numbers(table: pd.DataFrame) -> None:
    for role in table.columns.drop("stock", errors="ignore"):
        _refuse(table, np.isinf(table[role]), role, "is too large: correct it")
        _refuse(
            table, table[role] < 0, role, "is negative: correct it, or write NA if it is missing"
        )


def refuse_impossible(
    table: pd.DataFrame, sheet: Sheet, places: Places, units: Mapping[str, str]
) -> None:
    if "year" in table:
        keys = table[[role for role in ("stock", "year") if role in table]]
        if (repeated := keys.duplicated() & keys.notna().all(axis=1)).any():
            is_twin = (keys == keys.iloc[repeated.argmax()]).all(axis=1)
            one, other, *_ = compress(sheet.rows, is_twin)
            advice = _to_separate(sheet, places, one, other)
            if "stock" not in places and "named in column" not in advice:
                advice += ". If they belong to different stocks, add a column of names headed stock"
            _refuse(table, repeated, "year", f"repeats row {one.number}{advice}")
    if {"catch", "biomass"} <= set(table):
        if units["catch"] and units["biomass"] and units["catch"] != units["biomass"]:
            raise InputError(
                f"catch is in {units['catch']} and biomass in {units['biomass']}: put both in one"
                f" unit, or {_as_an_index(sheet, places)}"
            )
        remedy = "check for swapped columns, two units or a typing error"
        if headers.is_spawning(sheet, places["biomass"][0]):
            remedy = f"catch can exceed spawning biomass, so {_as_an_index(sheet, places)}"
        shares = table.catch / table.biomass.where(table.biomass > 0)
        if 2 * (shares > 1).sum() > shares.count():
            _refuse(table, shares > 1, "catch", f"is above the biomass, as in most years: {remedy}")
        problem = f"is over {_MOST_CATCH_OVER_BIOMASS} times the biomass: {remedy}"
        _refuse(table, shares > _MOST_CATCH_OVER_BIOMASS, "catch", problem)


def refuse_changing_units(sheet: Sheet, places: Places) -> None:
    for role in places.keys() - {"year", "stock", "index"}:
        for at in headers.unit_columns(sheet, places[role][0]):
            units = {headers.unit_of(f"in ({name})") for name in _distinct(sheet, at)} - {""}
            if len(units) > 1:
                raise InputError(
                    f"column {sheet.header[at]!r} has both {' and '.join(sorted(units))}: put every"
                    " row in one unit"
                )


def cautions(sheet: Sheet, places: Places, recruit_lag: int) -> list[str]:
    """What is read as asked, but may not be what the model needs."""
    found = []
    if (
        "biomass" in places
        and "catch" in places
        and headers.is_spawning(sheet, places["biomass"][0])
    ):
        found.append(
            f"{sheet.name_of(places['biomass'][0])!r} is spawning biomass, which leaves out young fish"
            " that are caught, so the fitted growth and catchability are likely too high. Name a total"
            f" biomass in data_columns, or {_as_an_index(sheet, places)}."
        )
    if "spawners" in places and not recruit_lag and (age := _recruit_age(sheet, places)):
        found.append(
            f"The recruits are of age {age}, but each is paired with the spawners of its own row."
            f" Unless the rows are brood years, set recruit_lag to {age}."
        )
    return found


def _refuse(table: pd.DataFrame, bad: pd.Series, role: str, problem: str) -> None:
    if bad.any():
        at = bad.argmax()
        raise InputError(f"row {bad.index[at]}: {role} {table[role].iloc[at]:.10g} {problem}")


def _recruit_age(sheet: Sheet, places: Places) -> int:
    by_brood = any("brood" in sheet.header[at].casefold() for at in places.get("year", []))
    if by_brood or len(places.get("recruits", [])) != 1:
        return 0
    stated = re.search(
        r"(?i)(?<![a-z])age[\W_]*(\d\d?)(?!\d)", sheet.name_of(places["recruits"][0])
    )
    ages = [
        name
        for at in headers.column_named(sheet, "RecruitmentAge")
        for name in _distinct(sheet, at)
    ]
    return (
        int(stated[1]) if stated else int(ages[0]) if len(ages) == 1 and ages[0].isdecimal() else 0
    )


def _as_an_index(sheet: Sheet, places: Places) -> str:
    name = headers.as_option(sheet, places["biomass"][0])
    return f"in sethi2004 read the biomass as an index, with data_columns {{index: {name}}}"


def _to_separate(sheet: Sheet, places: Places, one: Row, other: Row) -> str:
    """Name a column of labels that tells two rows of one year apart, if there is one."""
    used = {at for columns in places.values() for at in columns}
    differing = [
        at
        for at in range(len(sheet.header))
        if at not in used and cell_at(one, at) != cell_at(other, at)
    ]
    advice = "keep one"
    if places.keys() & {"catch", "recruits", "spawners"}:
        advice = (
            "if the rows are parts of one year's amount, add them up in one row; only if each is the"
            " whole amount, keep one"
        )
    for at in sorted(differing, key=lambda at: is_number(cell_at(one, at))):
        if 2 * len(names := _distinct(sheet, at)) <= len(sheet.rows):
            return f", since it holds several series, {_choose(sheet, at, names, advice)}"
    return f": {advice}"


def _distinct(sheet: Sheet, at: int) -> list[str]:
    cells = dict.fromkeys(cell_at(row, at) for row in sheet.rows)
    names = (as_text(cell) for cell in cells if is_name(cell))
    return list({name_key(name): name for name in names}.values())


def _choose(sheet: Sheet, at: int, names: list[str], advice: str = "keep one") -> str:
    shown = ", ".join(names[:6]) + (", ..." if names[6:] else "")
    cells = (cell_at(row, at) for row in sheet.rows)
    commonest = as_text(statistics.mode(cell for cell in cells if is_name(cell)))
    option = headers.as_filter(sheet, at, commonest)
    return f"named in column {sheet.header[at]!r} ({shown}): {advice}, as with {option}"


def in_whole_years(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """1990.75 is a time in 1990, as a date would be."""
    if "year" not in table:
        return table
    has_fraction = table.year % 1 > 0
    if (odd := table.year[(has_fraction & (table.year < 1000)) | (table.year > 1e6)]).size:
        raise InputError(f"row {odd.index[0]}: year {odd.iloc[0]:.10g} is not a year: correct it")
    if (times := table.year[has_fraction]).size:
        notes.append(
            f"Each time was given to the year in which it falls, as {times.iloc[-1]:.10g} to"
            f" {times.iloc[-1] // 1:.0f}."
        )
    return table.assign(year=np.floor(table.year))


def refuse_strays(table: pd.DataFrame) -> None:
    """Refuse a year that breaks the run of its neighbours, or that lies far from all the rest."""
    if "year" not in table:
        return
    years = table.year.dropna()
    if years.max() < 100 and np.diff(np.unique(years)).max(initial=0) > _LONGEST_EARLY_GAP:
        raise InputError("the years have two digits, which hides their order: write all four")
    for _, own in years.groupby(table.stock) if "stock" in table else [("", years)]:
        if len(own) > 3 and (stray := _out_of_sequence(own) or _far_from_the_rest(own)):
            raise InputError(stray)


def _out_of_sequence(years: pd.Series) -> str:
    before, after = years.shift(1), years.shift(-1)
    is_in_order = (years.diff().abs() == 1).mean() > 0.5
    between = (before + after) / 2
    strays = np.flatnonzero(((after - before).abs() == 2) & ~between.isin(years))
    if not (is_in_order and strays.size):
        return ""
    at = strays[0]
    return (
        f"row {years.index[at]}: year {years.iloc[at]:.0f} stands where {between.iloc[at]:.0f} is"
        " missing: correct it, or sort the rows by year"
    )


def _far_from_the_rest(years: pd.Series) -> str:
    ordered = years.sort_values()
    gaps = np.diff(ordered)
    few, usual = max(len(years) // 10, 1), 3 * np.median(gaps)
    late = np.flatnonzero(gaps[-few:] > max(_LONGEST_LATE_GAP, usual)) + len(years) - few
    early = np.flatnonzero(gaps[:few] > max(_LONGEST_EARLY_GAP, usual))
    for at, nearest in [*((at, at - 1) for at in late), *((at, at + 1) for at in early)]:
        return (
            f"row {ordered.index[at]}: year {ordered.iloc[at]:.0f} is far from the nearest of the"
            f" other years, {ordered.iloc[nearest]:.0f}: correct it, or leave it out with data_filter"
        )
    return ""
