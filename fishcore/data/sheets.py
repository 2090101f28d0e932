"""Turn a file into rows of cells, whatever program saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import chardet

from fishcore.data.workbooks import SIGNATURES, UNSTORED, visible_sheets
from fishcore.errors import InputError

MAX_BYTES = 10_000_000
# A workbook is compressed, and its XML is some ten times as long as the same table in text.
MAX_UNPACKED_BYTES = 10 * MAX_BYTES
HEAD_ROWS = 200

Cell = str | float


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    width: int = 0  # In a text file, the count of its cells with the empty ones at its end.


class Sheet(NamedTuple):
    """A header, and the rows below it that are not blank. `delimiter` is empty for a workbook.

    The header is row `number`, under the rows `above`. `stack` has every row that describes the
    columns, and `hidden` the columns that a filter has set aside. `width` is that of the header's
    row, and `hidden_rows` has the numbers of the rows that a workbook does not show.
    """

    header: list[str]
    rows: list[Row]
    delimiter: str
    number: int = 0
    above: Sequence[Row] = ()
    stack: Sequence[Row] = ()
    hidden: frozenset[int] = frozenset()
    width: int = 0
    hidden_rows: frozenset[int] = frozenset()

    def name_of(self, at: int) -> str:
        parts = (as_text(row.cells[at]) for row in self.stack if at < len(row.cells))
        return " ".join(part for part in parts if part not in ("", "_")) or self.header[at]


# How well a row serves as the header: the number of wanted columns that it names.
Score = Callable[[list[str]], int]

# With more to choose from, such as Big5, a table with a few Western accents is misread.
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_ENCODINGS += ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030"]
_NUMERIC = re.compile(r"(?i)[-+]?[.,]?\d[\d.,'’\xa0\u202f]*(e[-+]?\d+)?")
_DELIMITERS = ["\t", ";", ",", "|", "  ", " "]


def read_sheet(path: Path, score: Score) -> Sheet:
    content = read_bytes(path)
    if content.startswith(SIGNATURES):
        return _from_workbook(path, content, score)
    text = decode(content)
    if "\0" in text or content.startswith((b"%PDF", b"\x1f\x8b")):
        raise InputError(f"{path.name} is not a text table or a workbook: save it as CSV")
    try:
        return _from_text(path, text, score)
    except csv.Error as error:
        raise InputError(f"{path.name}: {error}; look for a quotation mark left open") from None


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read {str(path)!r} ({error.strerror}): give a path from the working folder"
        ) from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path.name} is over {MAX_BYTES // 10**6} MB: keep only the rows you need"
        )
    return content


def decode(content: bytes) -> str:
    found = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=MAX_BYTES)
    return re.sub("[\ufeff\u200b\x1a]", "", content.decode(found["encoding"] or "utf-8", "replace"))


def refuse_ragged(sheet: Sheet, rows: Sequence[Row]) -> None:
    """Refuse a row whose cells cannot be lined up with the headers."""
    for row in rows if sheet.delimiter else ():
        if len(row.cells) == len(sheet.header):
            continue
        # Beside a table, a spreadsheet saves jottings under empty headers. A split number pushes past.
        extra = row.cells[len(sheet.header) :] if not 0 < row.width <= sheet.width else []
        # Between spaces an empty cell leaves no trace, so a short row is ambiguous as well.
        short = sheet.delimiter.startswith(" ") and len(row.cells) < len(sheet.header)
        if short or any(map(_looks_numeric, extra)):
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells under {len(sheet.header)} headers:"
                " write NA for a missing value, and quote any cell that holds the separator"
            )


def refuse_unstored(sheet: Sheet, rows: Sequence[Row], columns: Iterable[int]) -> None:
    for at in () if sheet.delimiter else columns:
        if any(UNSTORED in row.cells[at : at + 1] for row in rows):
            raise InputError(
                f"column {sheet.header[at]!r} holds formulas that were never calculated: open the"
                " file in a spreadsheet program, recalculate it (Ctrl+Shift+F9) and save it"
            )


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def name_key(name: str) -> str:
    """The same for each way of typing one name: in any case or width, with or without a full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def are_row_numbers(rows: Sequence[Row], at: int = 0) -> bool:
    """Whether the cells of a column count the rows, from 1 as in R or from 0 as in pandas."""
    cells = [as_text(cell) for row in rows for cell in row.cells[at : at + 1]]
    return any(cells == [str(start + n) for n in range(len(rows))] for start in (0, 1))


def _from_text(path: Path, text: str, score: Score) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', text, re.IGNORECASE)
    delimiters = [declared[1]] if declared else _DELIMITERS
    heads = {
        d: list(islice(_split(text[:400_000], d), bool(declared), HEAD_ROWS)) for d in delimiters
    }
    found = {d: _best_header(rows, score) for d, rows in heads.items()}
    delimiter = max(heads, key=lambda d: found[d][0])
    # Without a header to go by, the separator is the one that gives the most numbers.
    richest = max(heads, key=lambda d: sum(sum(map(_looks_numeric, r.cells)) for r in heads[d]))
    (named, _, _), place = found[richest]
    if named >= found[delimiter][0][0] and is_like_the_next(heads[richest], place):
        delimiter = richest
    if not heads[delimiter]:
        raise InputError(f"{path.name} is empty: it needs a row of headers and rows of numbers")
    rows = list(_split(text, delimiter))[bool(declared) :]
    for row in rows if '"' in text else ():
        if any(str(cell).count("\n") > 3 for cell in row.cells):
            raise csv.Error(f"a cell runs over many lines, ending at row {row.number}")
    return _below_header(rows, found[delimiter][1], delimiter)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if delimiter == "  ":
        lines, delimiter = (re.sub(r"[ \t]{2,}|\t", "\t", line.strip()) for line in lines), "\t"
    elif delimiter == " ":
        # A unit in brackets belongs to the header before it.
        lines = (re.sub(r"[ \t]+(?=[(\[])", "", " ".join(line.split())) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        row: list[Cell] = list(map(str.strip, cells))
        while row and not row[-1]:
            row.pop()
        if row:
            yield Row(reader.line_num, row, len(cells))


def _from_workbook(path: Path, content: bytes, score: Score) -> Sheet:
    grids = visible_sheets(path.name, content, MAX_UNPACKED_BYTES)
    sheets = {
        title: [Row(*row) for row in sorted(grid.rows.items())] for title, grid in grids.items()
    }
    if not sheets:
        raise InputError(f"{path.name} is empty: it needs a row of headers and rows of numbers")
    found = {title: _best_header(rows[:HEAD_ROWS], score) for title, rows in sheets.items()}
    best = max(found, key=lambda title: found[title][0])
    rivals = [title for title, (rank, _) in found.items() if rank[0] == found[best][0][0] > 0]
    if len(rivals) > 1:
        raise InputError(f"{path.name}: sheets {rivals} all hold such a table: save one by itself")
    sheet = _below_header(sheets[best], found[best][1], "")
    return sheet._replace(hidden_rows=frozenset(grids[best].hidden))


def _best_header(rows: list[Row], score: Score) -> tuple[tuple[int, int, int], int]:
    """The rank and place of the likeliest header: by columns named, then by the numbers below it."""
    ranked = [((-1, 0, 0), 0)]
    for place, row in enumerate(rows):
        names = [str(cell) for cell in row.cells]
        following = rows[place + 1 : place + 4]
        width = len(names) + are_row_numbers(following)
        below = [r.cells for r in following if len(r.cells) <= width]
        numbers = [sum(map(_looks_numeric, cells)) for cells in below]
        words = sum(not _looks_numeric(name) and name != "" for name in names)
        # A title may name a column in passing, but no row of numbers fits under it.
        named = score(names) if words and (any(numbers) or len(names) > 1) else 0
        ranked.append(
            ((named, min(words, max(numbers, default=0)), sum(map(bool, numbers[:1]))), place)
        )
    return max(ranked, key=lambda pair: pair[0])


def is_like_the_next(rows: Sequence[Row], place: int) -> bool:
    """Whether a row has a number, or none, wherever the next has one. A header has a name there."""
    pairs = zip(*(row.cells for row in rows[place : place + 2]), strict=False)
    above = [pair[0] for pair in pairs if _looks_numeric(pair[-1])]
    return any(map(_looks_numeric, above)) and all(
        _looks_numeric(c) or c in ("", "NA") for c in above
    )


def _looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or cell == UNSTORED or bool(_NUMERIC.fullmatch(cell))


def _below_header(rows: list[Row], place: int, delimiter: str) -> Sheet:
    top = rows[place]
    header = [as_text(cell) if isinstance(cell, float) else cell for cell in top.cells]
    return Sheet(header, rows[place + 1 :], delimiter, top.number, rows[:place], width=top.width)
