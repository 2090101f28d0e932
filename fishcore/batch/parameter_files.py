"""Files of parameters: the YAML that `-f` names, and the table of a sweep."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from fishcore import plain_yaml, results
from fishcore.data.headers import plain_name
from fishcore.data.numerals import cell_at, is_number, read_numbers
from fishcore.data.sheets import (
    Row,
    Sheet,
    as_text,
    decode,
    read_bytes,
    read_sheet,
    refuse_ragged,
    refuse_unstored,
)
from fishcore.errors import InputError, unknown_name

# The key under which a row of a table carries its name, and the headers that may hold it.
LABEL = "run"
_LABEL_HEADERS = ("run", "name", "label", "student", "scenario", "case", "id")


def read_parameter_file(path: Path) -> dict[str, Any]:
    try:
        values = plain_yaml.load(decode(read_bytes(path)).replace("\xa0", " "))
    except plain_yaml.TooLarge as error:
        raise InputError(f"{path} {error}: write one `name: value` a line") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}; write one `name: value` a line") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not text: save it as UTF-8 YAML") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} holds no parameters: write one `name: value` a line")
    return values or {}


def with_the_runs_copies(path: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """If `path` is a run's own parameter file, each file that the run read is the copy beside it."""
    if path.name != results.PARAMETERS_FILE or not path.with_name(results.FILE_NAME).exists():
        return {}
    saved, found = results.read_results(path.parent), {}
    for name, kept in saved.get("copies", {}).items():
        if values.get(name) != saved["parameters"][name]:  # The user has named another file.
            continue
        copy = path.with_name(kept["name"])
        if not copy.is_file() or hashlib.sha256(read_bytes(copy)).hexdigest() != kept["sha256"]:
            raise InputError(
                f"{str(copy)!r} {'has changed' if copy.is_file() else 'has gone'} since that run:"
                f" put it back, or name the file to use with -p {name} FILE"
            )
        found[name] = str(copy)
    return found


def read_parameter_table(
    path: Path, defaults: Mapping[str, Any]
) -> tuple[list[str], dict[int, dict[str, Any]], list[int]]:
    """The parameters that have columns, each row's values by row number, and the rows of notes.

    An empty cell gives no value.
    """
    known = dict.fromkeys(_LABEL_HEADERS, LABEL) | {plain_name(name): name for name in defaults}
    sheet = read_sheet(path, lambda row: sum(plain_name(header) in known for header in row))
    try:
        places = _columns(sheet, known)
        numeric = [at for name, at in places.items() if type(defaults.get(name)) in (int, float)]
        rows = [row for row in sheet.rows if not _is_note(row, sheet, places, numeric)]
        refuse_ragged(sheet, rows)
        refuse_unstored(sheet, rows, places.values())
        if not rows or not places.keys() - {LABEL}:
            raise InputError(
                "it has no runs: put parameters in the header, and one run in each row"
            )
        columns = {name: _values(sheet, rows, at, numeric) for name, at in places.items()}
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    runs = {
        row.number: {name: values[i] for name, values in columns.items() if values[i] != ""}
        for i, row in enumerate(rows)
    }
    skipped = [row.number for row in sheet.rows if row.number not in runs]
    return [name for name in places if name != LABEL], runs, skipped


def _columns(sheet: Sheet, known: Mapping[str, str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for at, header in enumerate(sheet.header):
        if not header and (at == 0 or all(cell_at(row, at) == "" for row in sheet.rows)):
            continue  # An empty column, or the row numbers that pandas and R write.
        if plain_name(header).removesuffix("s") in ("note", "comment", "remark", "description"):
            continue
        if (name := known.get(plain_name(header))) is None:
            raise unknown_name("parameter", header, known.values())
        if places.setdefault(name, at) != at:
            raise InputError(
                f"{sheet.header[places[name]]!r} and {header!r} are both {name}: remove one"
            )
    return places


def _is_note(row: Row, sheet: Sheet, places: Mapping[str, int], numeric: list[int]) -> bool:
    """A comment, a total or a sentence. A named row that gives a value is a run, whatever its name."""
    cells = [str(cell) for cell in row.cells if cell != ""]
    has_numbers = any(is_number(cell_at(row, at)) for at in numeric)
    if LABEL in places and str(cell_at(row, places[LABEL])) == cells[0]:
        filled = [at for name, at in places.items() if name != LABEL and cell_at(row, at) != ""]
        if has_numbers or (filled and not set(filled) & set(numeric)):
            return False
    is_sentence = bool(re.match(r"[^\W\d]+(: | \S+ )", " ".join(cells)))
    out_of_shape = len(row.cells) != len(sheet.header) or len(numeric) == len(sheet.header)
    return bool(re.match(r"(?i)#|```|total\W*$", cells[0])) or (
        is_sentence and out_of_shape and not has_numbers
    )


def _values(sheet: Sheet, rows: list[Row], at: int, numeric: list[int]) -> list[Any]:
    """Numbers are read in the file's own convention. All else is left for its parameter to read."""
    numbers = [row for row in rows if at in numeric and is_number(cell_at(row, at))]
    values = read_numbers(sheet, numbers, at, numeric)
    read = dict(zip((row.number for row in numbers), values, strict=True))
    return [read.get(row.number, as_text(cell_at(row, at))) for row in rows]
