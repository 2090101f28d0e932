"""A table of catches and surveys, laid out year by year for the fit of a stock's history."""

import numpy as np
import pandas as pd

from fishcore.data.fit import FEWEST_ROWS, require_rows
from fishcore.errors import InputError


def by_year(
    table: pd.DataFrame, prefers_biomass: bool, notes: list[str]
) -> tuple[pd.Series, pd.DataFrame]:
    """The catches, and a column for each survey: either one `biomass`, or one or more indices."""
    names = [name for name in table if str(name).startswith("index")]
    if "biomass" in table and (prefers_biomass or not names):
        names = ["biomass"]
    if not names or not {"year", "catch"} <= set(table):
        raise InputError(
            f"the table has the columns {list(table)}: it needs year, catch, and biomass or index"
        )
    rows = table.dropna(subset="year").set_index("year").sort_index()[["catch", *names]]
    rows = rows.astype(float)
    if rows.index.has_duplicates:
        year = rows.index[rows.index.duplicated()][0]
        raise InputError(f"the table has the year {year:.0f} twice: make one row a year")
    if (bad := (rows < 0) | np.isinf(rows)).any(axis=None):
        year, name = bad.stack().idxmax()
        raise InputError(f"{name} = {rows[name][year]:g} in {year:.0f}: should be 0 or more")
    surveys = _usable(rows[names], notes)
    # The reader drops a year that has no biomass, and keeps its catch aside.
    catches = pd.Series(table.attrs.get("catches", {}) | rows["catch"].dropna().to_dict())
    catches = catches.sort_index().astype(float)
    if names == ["biomass"]:
        catches = _with_breaks(catches.loc[surveys.first_valid_index() :], notes)
    else:
        _require_every_catch(catches)
    surveys = surveys.reindex(catches.index)
    return catches, _usable(surveys, notes)


def _usable(surveys: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    what = "the biomass" if "biomass" in surveys else "the index"
    if zeros := int((surveys == 0).sum().sum()):
        notes.append(f"Left out {zeros} zeros in {what}, which have no logarithm.")
    surveys = surveys.where(surveys > 0)
    require_rows(int(surveys.count().max()), of=what)
    if short := [str(name) for name in surveys if surveys[name].count() < FEWEST_ROWS]:
        notes.append(f"Left out {', '.join(short)}: under {FEWEST_ROWS} years.")
    return surveys.drop(columns=short)


def _with_breaks(catches: pd.Series, notes: list[str]) -> pd.Series:
    """One year of unknown catch stands for each gap. The next biomass shows the stock again."""
    breaks = catches.index[:-1][np.diff(catches.index) > 1] + 1
    if len(breaks):
        years = ", ".join(f"{year:.0f}" for year in breaks[:8])
        notes.append(f"No catch is given for {years}, so the fit does not follow growth there.")
    return catches.reindex(catches.index.union(breaks))


def _require_every_catch(catches: pd.Series) -> None:
    if len(after_gaps := catches.index[1:][np.diff(catches.index) > 1]):
        raise InputError(
            f"no catch is given for {after_gaps[-1] - 1:.0f}, and the stock cannot be followed without"
            " it: write 0 for none, or start later, with data_filter"
            f" {{year: {after_gaps[-1]:.0f}-{catches.index[-1]:.0f}}}"
        )
    if not (catches > 0).any():
        raise InputError(
            "every catch is zero, so nothing shows the size of the stock: add fished years"
        )
