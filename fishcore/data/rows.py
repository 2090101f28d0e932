"""Choose the rows to read: those that `data_filter` keeps, and no notes, totals or forecasts."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data import headers
from fishcore.data.numerals import YEAR_IN_TEXT, cell_at, is_missing, is_name, is_number
from fishcore.data.sheets import Cell, Row, Sheet, as_text, name_key, refuse_ragged
from fishcore.data.workbooks import UNSTORED
from fishcore.errors import InputError, unknown_name

SPAN = re.compile(r"\s*(\d+)\s*[-–]\s*(\d+)\s*")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median)\W*", re.IGNORECASE)
_PROSE = re.compile(r"^[#*]|[^\W\d]{3}")
_STATISTICS = {"mean": "mean", "average": "mean", "median": "median"}
_TOTAL_WORD = re.compile(r"(?i)\b((sub)?totals?|sum|all|combined|mean|average|median)\b")
# Stock Synthesis writes FORE, and ICES calls the first year of a forecast the intermediate year.
_MARK = re.compile(
    r"(?i)\W*(is.|short.term |model )?"
    r"(fore|forecast\w*|proj|projected|projections?|predicted|predictions?|prognos\w+|intermediate.year)"
    r"(\b|_).{0,20}"
)
_YES = {"1", "true", "t", "yes", "y", "x"}


def filtered(
    sheet: Sheet, where: Mapping[str, Any], columns: headers.Columns, notes: list[str]
) -> Sheet:
    rows, asked = sheet.rows, []
    for name, values in where.items():
        listed = listed_values(values)
        if (labels := _stacked_row(sheet, name)) is not None:
            sheet = _with_columns(sheet, labels, name, listed)
            continue
        found = headers.column_named(sheet, name)
        if not found and name in headers.ROLES:
            found = headers.candidates(sheet, name, (), columns)
        if len(found) != 1:
            labels_too = [as_text(row.cells[0]) for row in sheet.stack if len(sheet.stack) > 1]
            raise unknown_name("column to filter on", name, [*labels_too, *sheet.header][:60])
        keep = _matching(name, listed, [cell_at(row, found[0]) for row in sheet.rows])
        rows = [row for row in rows if comparable(cell_at(row, found[0])) in keep]
        asked += [
            (name, found[0], value)
            for value in listed
            if isinstance(comparable(value), str) and comparable(value) in keep
        ]
    for name, at, value in asked:
        if not any(comparable(cell_at(row, at)) == comparable(value) for row in rows):
            raise InputError(
                f"the filter leaves no row whose {name} is {value!r}: loosen data_filter, or leave"
                " that out"
            )
    if len(rows) < len(sheet.rows):
        notes.append(f"The filter kept {len(rows)} of {len(sheet.rows)} rows.")
    return sheet._replace(rows=rows)


def listed_values(values: Any) -> list[Any]:
    return [values] if isinstance(values, str) or not np.iterable(values) else list(values)


def comparable(value: object) -> Cell:
    return _comparable(str(value))


@lru_cache(maxsize=10_000)
def _comparable(text: str) -> Cell:
    try:
        return float(text.replace(",", ".")) if is_number(text) else name_key(text)
    except ValueError:
        return text


def _matching(name: str, listed: list[Any], cells: list[Cell]) -> set[Cell]:
    """The cells that are listed, or that lie in a listed range such as 1990-2005."""
    present, keep = set(map(comparable, set(cells))), set[Cell]()
    for value in listed:
        found = present & {comparable(value)}
        if not found and (span := SPAN.fullmatch(str(value))):
            starts = {cell: re.match(r"\d+(\.\d+)?", str(cell)) for cell in present}
            found = {
                cell
                for cell, start in starts.items()
                if start and int(span[1]) <= float(start[0]) <= int(span[2])
            }
        if not found:
            seen = dict.fromkeys(as_text(cell) for cell in cells if is_name(cell))
            close = [text for text in seen if str(value).casefold()[:4] in text.casefold()]
            raise unknown_name(f"value of {name}", value, (close or list(seen))[:60])
        keep |= found
    return keep


def _stacked_row(sheet: Sheet, name: str) -> Row | None:
    """The row of the header that its first cell labels with `name`, as "Stock Name" does."""
    wanted = {headers.plain_name(name), headers.plain_name(f"{name} name")}
    others = (row for row in sheet.stack if row.number != sheet.number)
    return next((row for row in others if headers.plain_name(str(row.cells[0])) in wanted), None)


def _with_columns(sheet: Sheet, labels: Row, name: str, listed: list[Any]) -> Sheet:
    """The others are hidden and not removed, so that every column keeps its position."""
    keep = _matching(name, listed, labels.cells[1:]) | {"", "_"}
    hidden = {at for at, cell in enumerate(labels.cells) if at and comparable(cell) not in keep}
    return sheet._replace(hidden=sheet.hidden | hidden)


def data_rows(sheet: Sheet, numeric: Sequence[int], notes: list[str]) -> list[Row]:
    """Leave out subheadings, totals, and notes below the table. `numeric` has the columns in use."""

    def has_prose(row: Row) -> bool:
        cells = (cell_at(row, at) for at in numeric)
        return any(isinstance(c, str) and not is_missing(c) and _PROSE.search(c) for c in cells)

    def has_numbers(row: Row) -> bool:
        return any(is_number(cell_at(row, at)) for at in numeric)

    def is_plain(index: int) -> bool:
        return has_numbers(sheet.rows[index]) and not has_prose(sheet.rows[index])

    names = _names_like_asides(sheet, numeric)
    places = range(len(sheet.rows))
    first = next(filter(is_plain, places), 0)
    last = next(filter(is_plain, reversed(places)), len(sheet.rows))

    def is_text(index: int, row: Row) -> bool:
        opening = _opening(row)
        if opening in names and has_numbers(row) and not has_prose(row):
            return False
        if opening.startswith("#"):
            return True
        if index > last and _is_a_later_year(row, numeric):
            return False
        if first <= index <= last and opening[:1].isdigit() and len(row.cells) > 1:
            return row.cells == sheet.header
        is_aside = bool(_SUMMARY.fullmatch(opening)) or row.cells == sheet.header
        if index > last:
            is_aside |= has_prose(row) or not has_numbers(row)
        elif index < first or len(row.cells) == 1 < len(sheet.header):
            is_aside |= not has_numbers(row)
        is_whole = len(row.cells) == len(sheet.header)
        return is_aside and not (is_whole and all(is_missing(cell_at(row, at)) for at in numeric))

    skipped = {index: row.number for index, row in enumerate(sheet.rows) if is_text(index, row)}
    if skipped:
        notes.append(f"Skipped {counted(list(skipped.values()))} of text or totals.")
    kept = [row for index, row in enumerate(sheet.rows) if index not in skipped]
    refuse_ragged(sheet, kept)
    unnamed = [at for at, text in enumerate(sheet.header) if at and not text and at not in numeric]
    if any(row.cells[len(sheet.header) :] for row in kept) or any(
        cell_at(row, at) != "" for at in unnamed for row in kept
    ):
        notes.append("Ignored the columns that have no header.")
    return kept


def _is_a_later_year(row: Row, numeric: Sequence[int]) -> bool:
    """The newest row may have a word for a number, and must not pass for a note."""
    amounts = (cell_at(row, at) for at in numeric if at)
    is_dated = YEAR_IN_TEXT.fullmatch(as_text(row.cells[0])) and any(map(is_number, amounts))
    return bool(is_dated) or row.cells[0] == UNSTORED


def rough_data_rows(sheet: Sheet, label: int) -> list[Row]:
    """For use before the columns are known. `label` is a column of names."""
    rows = [row for row in sheet.rows if any(map(is_number, reversed(row.cells)))]
    names = _names_like_asides(sheet._replace(rows=rows), ())
    counts = Counter(cell_at(row, label) for row in rows)
    totals = {
        cell for cell, count in counts.items() if count == 1 and _SUMMARY.fullmatch(str(cell))
    }
    asides = {text for text in set(map(_opening, rows)) - names if _is_like_an_aside(text)}
    return [
        row for row in rows if _opening(row) not in asides and cell_at(row, label) not in totals
    ]


def _opening(row: Row) -> str:
    return str(row.cells[0] or next((cell for cell in row.cells if cell != ""), ""))


def _is_like_an_aside(text: str) -> bool:
    return text.startswith("#") or bool(_SUMMARY.fullmatch(text))


def _names_like_asides(sheet: Sheet, numeric: Sequence[int]) -> set[str]:
    """Names such as Sum and #3 Creek. Unlike a total or a comment, a name opens several years' rows."""
    years = headers.recognised(sheet, "year")[:1]
    if 0 in (*numeric, *years):
        return set()
    dated = (row for row in sheet.rows if all(str(cell_at(row, at))[:1].isdigit() for at in years))
    counts = Counter(_opening(row) for row in dated if row.cells[1:])
    return {
        text
        for text, count in counts.items()
        if count > 1
        and (_SUMMARY.fullmatch(text) or (re.match(r"#\d", text) and text[1:] not in counts))
    }


def hidden_but_read(sheet: Sheet) -> list[str]:
    """A caution, since rows may be hidden to leave them out or only to save space."""
    if not (numbers := [row.number for row in sheet.rows if row.number in sheet.hidden_rows]):
        return []
    return [
        f"The sheet hides {counted(numbers)}, and hidden rows are read like any other. To leave them"
        " out, delete them or use data_filter."
    ]


def counted(numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
    return f"{len(numbers)} row{'s' * (len(numbers) > 1)} ({shown})"


def are_totals(table: pd.DataFrame, sheet: Sheet, notes: list[str]) -> np.ndarray:
    """A row called Total or Sum is one only if its numbers are those of the other rows together.

    The other rows are those of its year or, in a table without years, those just above it.
    """
    totals = np.zeros(len(table), dtype=bool)
    table = table.reset_index(drop=True)
    labels = table.get("stock", pd.Series([cell_at(row, 0) for row in sheet.rows], dtype=object))
    suspects = [label for label in labels.dropna().unique() if _TOTAL_WORD.search(str(label))]
    amounts = table.drop(columns=["stock", "year"], errors="ignore")
    is_suspect = labels.isin(suspects)
    groups = table.get("year", (~is_suspect & is_suspect.shift(fill_value=False)).cumsum())
    for label in suspects if "stock" in table or "year" not in table else ():
        own = labels == label
        word = _TOTAL_WORD.findall(label)[0][0].casefold()
        others = amounts[~is_suspect].groupby(groups).agg(_STATISTICS.get(word, "sum"))
        expected = others.reindex(groups[own])
        # The tolerance allows for rounding.
        agrees = np.isclose(amounts[own], expected, rtol=0.01).any(axis=1)
        if agrees.mean() > 0.5:
            totals |= own.to_numpy()
    if totals.any():
        numbers = [row.number for row in compress(sheet.rows, totals)]
        notes.append(f"Skipped {counted(numbers)} of totals.")
    return totals


def are_forecasts(
    table: pd.DataFrame,
    sheet: Sheet,
    with_text: Sequence[Row],
    used: Collection[int],
    notes: list[str],
) -> np.ndarray:
    """Rows that come after all history, and that a cell, a flag or a subheading calls a forecast.

    `with_text` has every row under the header, with the subheadings that `sheet` has lost.
    """
    under_heading, is_under = set(), False
    for row in with_text if len(with_text) > len(sheet.rows) else ():
        if not any(str(cell)[:1].isdigit() for cell in reversed(row.cells)):
            is_under = bool(_MARK.fullmatch("".join(map(str, row.cells))))
        elif is_under:
            under_heading.add(row.number)
    marked = table.index.isin(under_heading)
    for at in range(max((len(row.cells) for row in sheet.rows), default=0)):
        if at not in used:
            cells = [cell_at(row, at) for row in sheet.rows]
            is_flag = at < len(sheet.header) and _MARK.fullmatch(sheet.header[at])
            texts = {cell: as_text(cell).casefold() for cell in set(cells)}
            marks = {c for c, t in texts.items() if _MARK.fullmatch(t) or (is_flag and t in _YES)}
            if marks:
                marked |= [cell in marks for cell in cells]
    if not marked.any():
        return marked
    rows = table.reset_index(drop=True)
    times = rows.get("year", rows.index.to_series())
    history = times.where(~marked & rows.filter(regex="^(?!index)").notna().all(axis=1))
    last = history.groupby(rows.get("stock", 0 * rows.index)).transform("max")
    # A table of nothing but forecasts has no last year of history, and is read as it stands.
    forecasts = marked & (times >= last).to_numpy()
    if forecasts.any():
        numbers = [row.number for row in compress(sheet.rows, forecasts)]
        span = f", from {times[forecasts].min():.0f} on" if "year" in rows else ""
        notes.append(f"Left out {counted(numbers)} marked as a forecast{span}.")
    return forecasts


def unfished_ending(table: pd.DataFrame) -> list[str]:
    """A caution if the table closes with years of no catch, as an unmarked forecast often does."""
    if not {"year", "catch"} <= set(table):
        return []
    last = table.year[table.catch > 0].max()
    if not (after := table.year[table.year > last]).size:
        return []
    return [
        f"The table ends with no catch from {after.min()} on, and this is taken as history. If it is a"
        " forecast, or the catch is not yet known, keep the years before it with data_filter"
        f" {{year: {table.year.min()}-{last}}}."
    ]
