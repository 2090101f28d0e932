"""The cells of a workbook (xlsx, xls or ods), as someone who opens it sees them."""

import io
import re
from datetime import date
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

import python_calamine as calamine

from fishcore.errors import InputError

SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Stands for a formula that was written by a program, and that no spreadsheet has yet worked out.
UNSTORED = "=?"
_MOST_CELLS = 20_000_000


class Grid(NamedTuple):
    """One sheet's rows that are not blank, by their numbers, and the numbers of hidden rows."""

    rows: dict[int, list[str | float]]
    hidden: set[int]


def visible_sheets(name: str, content: bytes, max_bytes: int) -> dict[str, Grid]:
    try:
        archive = ZipFile(io.BytesIO(content)) if content.startswith(SIGNATURES[0]) else None
        if archive and sum(entry.file_size for entry in archive.infolist()) > max_bytes:
            raise InputError(
                f"{name} unpacks to over {max_bytes // 10**6} MB: keep only the rows you need"
            )
        parts = archive.namelist() if archive else []
        book = calamine.load_workbook(io.BytesIO(content))
        grids = {
            sheet.name: _grid(name, book, sheet.name, is_ods="content.xml" in parts)
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
        if archive and "xl/workbook.xml" in parts:
            _mark_formulas_and_hidden_rows(archive, grids)
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail in any of three parsers.
        raise InputError(
            f"{name} is not a readable workbook ({str(error)[:80]}): save the table as CSV"
        ) from None
    return {title: grid for title, grid in grids.items() if grid.rows}


def _grid(name: str, book: calamine.CalamineWorkbook, title: str, is_ods: bool) -> Grid:
    sheet = book.get_sheet_by_name(title, load_merged_cells=not is_ods)
    if sheet.total_height * sheet.total_width > _MOST_CELLS:
        raise InputError(f"{name}: sheet {title!r} has cells far from its table: delete them")
    rows = {}
    values: list[list[Any]] = sheet.to_python(False, preserve_errors=True)
    for number, row in enumerate(values, start=1):
        cells = list(map(_cell, row))
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows[number] = cells
    # A merged name belongs to each row of numbers under it. A merged catch must count only once.
    for (top, column), (bottom, _) in () if is_ods else sheet.merged_cell_ranges:
        label = next(iter(rows.get(top + 1, [])[column:]), "")
        for number in range(top + 2, bottom + 2) if label and isinstance(label, str) else ():
            if any(isinstance(cell, float) for cell in rows.get(number, ())):
                _put(rows[number], column, str(label))
    return Grid(rows, set())


def _mark_formulas_and_hidden_rows(archive: ZipFile, grids: dict[str, Grid]) -> None:
    """calamine reports neither, so they are read from the XML of an xlsx file."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    # A program that cannot calculate stores 0, and asks whoever opens the file to calculate it.
    asks = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    placeholders = ("", "0") if asks else ("",)
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        if (grid := grids.get(sheet.attrib["name"])) is None:
            continue
        target = next(targets[link] for key, link in sheet.items() if key.endswith("}id"))
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        if not re.search(rb"[<:]f[ >]|hidden=.[1t]", xml):
            continue
        number = 0
        for _, row in ElementTree.iterparse(io.BytesIO(xml)):
            if not row.tag.endswith("}row"):
                continue
            number = int(row.get("r", number + 1))
            if row.get("hidden") in ("1", "true"):
                grid.hidden.add(number)
            for at, cell in enumerate(row):
                # A formula whose stored result is empty text has the type "str".
                is_formula = cell.find("{*}f") is not None and cell.get("t") not in ("str", "b")
                if is_formula and cell.findtext("{*}v", "") in placeholders:
                    column = _column_of(cell.attrib["r"]) if "r" in cell.attrib else at
                    _put(grid.rows.setdefault(number, []), column, UNSTORED)
            row.clear()


def _column_of(reference: str) -> int:
    """0 for A7, and 27 for AB7."""
    letters = reference.rstrip("0123456789")[::-1]
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[:3])) - 1


def _put(cells: list[str | float], column: int, text: str) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def _cell(value: object) -> str | float:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return value.value if isinstance(value, calamine.CellError) else str(value)
