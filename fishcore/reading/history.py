"""A stock's history: its catches, and whatever the file has that measures the stock."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd

from fishcore.errors import InputError
from fishcore.reading import headers
from fishcore.reading.table import read_table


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
