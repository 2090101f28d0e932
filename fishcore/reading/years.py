"""Years as people write them: with the time of a survey, or mistyped."""

import re

import numpy as np
import pandas as pd

from fishcore.errors import InputError

# A year by itself, in a date or a season, or marked as not yet final.
YEAR_IN_TEXT = re.compile(
    r"(?i)(\d{4})([-/]\d\d?[-/]\d\d?|[-/–]\d\d(\d\d)?| ?\*+| ?\(?(prelim|prov)[a-z.]*\)?)?"
)
# A table's newest years set today's stock, so less of a gap is allowed before them.
_LONGEST_LATE_GAP, _LONGEST_EARLY_GAP = 10, 50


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
