"""A table of catches and surveys, laid out year by year for the fit of a stock's history."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishcore.data.fit import FEWEST_ROWS, require_rows
from fishcore.errors import InputError

_MOST_INDICES = 30


class Series(NamedTuple):
    """Both tables run to today, which is the first year that has not been fished yet.

    Attributes:
        catches: By year, and NaN where unknown.
        surveys: A column for each, which is either one `biomass` or one or more indices.
        closing_zeros: The years after the last sign of the stock in which a survey found nothing.
    """

    catches: pd.Series
    surveys: pd.DataFrame
    closing_zeros: pd.Index


def by_year(
    table: pd.DataFrame, prefers_biomass: bool, notes: list[str], cautions: list[str]
) -> Series:
    rows = _rows(table, prefers_biomass)
    catches, readings = rows.pop("catch").dropna(), rows.dropna(how="all")
    if "biomass" in readings:
        catches = catches.loc[readings.index.min() :]
    else:
        _require_every_catch(catches)
        readings = readings.loc[catches.index[0] :]
    require_rows(len(catches), of="the catch")
    surveys = _usable(readings, notes)
    closing_zeros = readings.index[readings.index > surveys.last_valid_index()]
    closing_zeros = closing_zeros[(readings.loc[closing_zeros] == 0).any(axis=1)]
    if closing_zeros.size:
        cautions.append(
            f"The survey reads zero in {_listed(closing_zeros)}. That says that the stock is too small"
            " to measure, so no catch is advised. If a zero means that there was no survey, write NA."
        )
    for name in surveys if closing_zeros.empty else ():
        if readings[name].dropna().iloc[-1] == 0:
            cautions.append(
                f"The column {name!r} ends in a zero, although another survey still finds fish. The fit"
                " follows the other. If that zero is true, keep only this survey, with data_columns."
            )
    unfished = catches.index[-1] + 1
    years = catches.index.union(readings.index).union([unfished])
    # One year of unknown catch stands for each gap, and the next survey shows the stock again.
    years = years.union(years[:-1][np.diff(years) > 1] + 1)
    catches, surveys = catches.reindex(years), surveys.reindex(years)
    if years[-1] > unfished:
        cautions.append(
            f"The surveys run to {years[-1]:.0f}, but no catch is given from {unfished:.0f} on. Add those"
            " catches or, if the later years are a forecast, leave them out with data_filter"
            f" {{year: {years[0]:.0f}-{unfished:.0f}}}."
        )
    if (unknown := years[catches.isna() & (years < unfished)]).size:
        notes.append(
            f"No catch is given for {_listed(unknown)}, so the fit does not follow growth there."
        )
    if (passed := years[catches >= surveys.get("biomass", np.inf)]).size:
        cautions.append(
            f"The catch reaches the biomass in {_listed(passed)}. Unless that is a typing error, the"
            " fish grow within the year before they are caught. So we take each year's stock to be"
            " its catch plus the next year's biomass."
        )
        grown = surveys.shift(-1).add(catches, axis=0)
        # Today's stock has no catch yet, so its biomass is taken to grow as it usually has.
        grown.iloc[-1] = surveys.iloc[-1] * (grown / surveys).median()
        surveys = _usable(grown, notes)
    return Series(catches, surveys, closing_zeros)


def _rows(table: pd.DataFrame, prefers_biomass: bool) -> pd.DataFrame:
    names = [name for name in table if str(name).startswith("index")]
    if "biomass" in table and (prefers_biomass or not names):
        names = ["biomass"]
    if not names or not {"year", "catch"} <= set(table):
        raise InputError(
            f"the table has the columns {list(table)}: it needs year, catch, and biomass or index"
        )
    if len(names) > _MOST_INDICES:
        raise InputError(
            f"the table has {len(names)} indices, and the fit takes {_MOST_INDICES}: choose with"
            " data_columns {index: [HEADER, HEADER]}"
        )
    rows = table.dropna(subset="year").set_index("year").sort_index()[["catch", *names]]
    rows = rows.astype(float)
    if rows.index.has_duplicates:
        year = rows.index[rows.index.duplicated()][0]
        raise InputError(f"the table has the year {year:.0f} twice: make one row a year")
    if (bad := (rows < 0) | np.isinf(rows)).any(axis=None):
        year, name = bad.stack().idxmax()
        raise InputError(f"{name} = {rows[name][year]:g} in {year:.0f}: should be 0 or more")
    require_rows(int(rows[names].count().max()), of=_name_of(rows))
    return rows


def _usable(readings: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if (zeros := readings.index[(readings == 0).any(axis=1)]).size:
        notes.append(
            f"The fit leaves out the zeros of {_name_of(readings)} in {_listed(zeros)}, which have no"
            " logarithm."
        )
    surveys = readings.where(readings > 0)
    require_rows(int(surveys.count().max()), of=_name_of(readings))
    if short := [str(name) for name in surveys if surveys[name].count() < FEWEST_ROWS]:
        notes.append(f"Left out {', '.join(short)}: under {FEWEST_ROWS} years.")
    return surveys.drop(columns=short)


def _require_every_catch(catches: pd.Series) -> None:
    if len(after_gaps := catches.index[1:][np.diff(catches.index) > 1]):
        raise InputError(
            f"no catch is given for {after_gaps[-1] - 1:.0f}, and the stock cannot be followed without"
            " it: write 0 for none, or start later, with data_filter"
            f" {{year: {after_gaps[-1]:.0f}-{catches.index[-1] + 1:.0f}}}"
        )
    if not (catches > 0).any():
        raise InputError(
            "every catch is zero, so nothing shows the size of the stock: add fished years"
        )


def _name_of(surveys: pd.DataFrame) -> str:
    return "the biomass" if "biomass" in surveys else "the index"


def _listed(years: Iterable[float]) -> str:
    shown = [f"{year:.0f}" for year in years]
    return ", ".join(shown if len(shown) <= 8 else [*shown[:7], "...", shown[-1]])
