"""Catches by quarter, month or fleet, which are parts of one year's catch."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from fishcore.data import headers
from fishcore.data.checks import Places
from fishcore.data.numerals import cell_at
from fishcore.data.sheets import Sheet, as_text
from fishcore.errors import InputError

_TIMES = "quarter|qtr|q|month|mon|season|seas|semester|half|halfyear|trimester|week|date"
_FLEETS = "fleet|gear|metier|métier|sector|country|nation|flag|port|vessel"
_WHOLE = re.compile(
    r"(?i)(grand )?(totals?|sum|all|annual|year|combined)( (fleets|gears|year))?\W*"
)


def summed_by_year(
    table: pd.DataFrame, sheet: Sheet, places: Places, notes: list[str], cautions: list[str]
) -> tuple[Sheet, pd.DataFrame]:
    """One row a year, if columns such as quarter or fleet account for every repeated year."""
    keys = [role for role in ("stock", "year") if role in table]
    if "year" not in table or not table[keys].dropna().duplicated().any():
        return sheet, table
    if "catch" not in table:
        # Surveys at different times of one year may each have a row and a column.
        by_year = table.groupby("year", sort=False)
        if set(places) != {"year", "index"} or by_year.count().max(axis=None) > 1:
            return sheet, table
        numbers = table.year.dropna().drop_duplicates().index
        return sheet, by_year.first().reset_index().set_axis(numbers)
    used = {at for role, found in places.items() if role != "year" for at in found}
    rows = table.reset_index(drop=True).dropna(subset=keys)
    # The column of years is among them, because it may hold dates.
    labels = pd.DataFrame(
        {
            at: [as_text(cell_at(sheet.rows[place], at)) for place in rows.index]
            for at in [*places["year"], *_headed(sheet, f"{_TIMES}|{_FLEETS}")]
            if at not in used
        },
        index=rows.index,
    )
    if rows[keys].join(labels).duplicated().any():
        return sheet, table
    year = rows.groupby(keys, sort=False).ngroup()
    labels = labels.loc[:, labels.groupby(year).nunique().max() > 1]
    by = " and ".join(repr(sheet.header[at]) for at in labels)
    # A row that gives only the year's biomass is no part of its catch.
    is_part = rows.catch.notna() | (labels != "").any(axis=1)
    catches = rows.catch[is_part].groupby(year)
    _refuse_doubtful(rows, year, labels, sheet, by)
    cautions += _doubts(rows[is_part], year, labels[is_part], sheet)
    summed = rows.groupby(year).first()
    summed["catch"] = catches.sum().where(catches.count() == catches.size())
    firsts = [sheet.rows[place] for place in year.drop_duplicates().index]
    notes.append(f"Summed the catches of each year over {by}: {len(rows)} rows make {len(summed)}.")
    return sheet._replace(rows=firsts), summed.set_axis([row.number for row in firsts])


def filtered_to_a_part(sheet: Sheet, places: Places, where: Iterable[str]) -> list[str]:
    """A caution if a filter keeps only some quarters or months of the catch."""
    times = set(_headed(sheet, _TIMES)) - set(places.get("year", []))
    return [
        f"data_filter keeps only some values of {sheet.header[at]!r}. If that leaves out part of each"
        " year's catch, the yield will be too low: remove that filter, and the parts are summed."
        for name in where
        for at in times.intersection(headers.column_named(sheet, name))
        if "catch" in places and not _WHOLE.fullmatch(str(cell_at(sheet.rows[0], at)))
    ]


def _headed(sheet: Sheet, words: str) -> list[int]:
    pattern = re.compile(rf"(fishing)?({words})s?(name|id|code|type|no)?")
    return [
        at for at, text in enumerate(sheet.header) if pattern.fullmatch(headers.plain_name(text))
    ]


def _refuse_doubtful(
    rows: pd.DataFrame, year: pd.Series, labels: pd.DataFrame, sheet: Sheet, by: str
) -> None:
    for at in labels:
        for label in filter(_WHOLE.fullmatch, labels[at].unique()):
            raise InputError(
                f"column {sheet.header[at]!r} has both parts of the catch and their total: keep the"
                f" total with {headers.as_filter(sheet, at, label)}, or delete its rows"
            )
        if (unnamed := (labels[at] == "") & rows.catch.notna() & year.duplicated(keep=False)).any():
            raise InputError(
                f"row {sheet.rows[unnamed.idxmax()].number} has a catch but no {sheet.header[at]!r}:"
                " fill that in or, if the row is a total, delete it"
            )
    values = rows.groupby(year).nunique()
    for role in rows.columns.drop(["stock", "year", "catch"], errors="ignore"):
        if role == "effort" or values[role].max() > 1:
            which = "at the start of the year" if role == "biomass" else "of the whole year"
            raise InputError(
                f"both catch and {role} are given by {by}, and only catches can be summed: make one"
                f" row a year, with all of its catch and the {role} {which}"
            )
    if values.catch.max() == 1 and rows.catch.groupby(year).count().max() > 1:
        raise InputError(
            f"each year has the same catch for every {by}, which may be the whole catch or a share of"
            " it: make one row a year, with all of its catch"
        )


def _doubts(
    rows: pd.DataFrame, year: pd.Series, labels: pd.DataFrame, sheet: Sheet
) -> Iterator[str]:
    for at in labels:
        name = sheet.header[at]
        if at not in _headed(sheet, _FLEETS):
            counts = labels[at].groupby(rows.year).nunique()
            if (short := counts.index[counts < counts.mode().max()]).size:
                yield (
                    f"The catch of {', '.join(f'{y:.0f}' for y in short[:8])} has fewer values of"
                    f" {name!r} than other years have. If a part is missing, add it."
                )
            continue
        shares = rows.catch.groupby([year, labels[at]]).sum().unstack()
        for label in shares if shares.shape[1] > 2 else ():
            if np.allclose(2 * shares[label], shares.sum(axis=1), rtol=0.005):
                yield (
                    f"The catch of {label!r} equals that of every other {name!r} together. If it is their"
                    f" total, it was counted twice: keep it with {headers.as_filter(sheet, at, label)}."
                )
