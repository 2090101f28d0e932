"""Which files in a folder fishcore wrote. No other may be removed or overwritten."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from fishcore.folders.places import is_committed
from fishcore.folders.scratch import write_atomically

RECORD = ".fishcore.json"

# By file name, the digests that it may have. An empty list admits any content.
Record = dict[str, list[str]]

_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)
# How each kind of file shows that a release which kept no record wrote it. Ours carry no date.
_SIGNATURES = {
    ".svg": rb"(?!.*<dc:date>).*<dc:title>Matplotlib v",
    ".pdf": rb"(?!.*/CreationDate).*/Creator \(Matplotlib v",
    ".tex": rb"\\begin\{table\}\\centering\n\\caption",
    ".html": rb'<!DOCTYPE html>\n<html lang="en">.*\.prompt, \.anchor-link',
    ".ipynb": rb'.*"fishcore": \{\s*"versions"',
    ".md": rb"<!-- Written by `fishcore run`",
}


def digest_of(path: Path) -> str:
    content = path.read_bytes()
    if path.suffix == ".ipynb":
        # Opening a notebook in Jupyter rewrites it, and only a change to its cells is an edit.
        with suppress(*_UNREADABLE):
            cells = json.loads(content)["cells"]
            content = json.dumps(["".join(cell["source"]) for cell in cells]).encode()
    return hashlib.sha256(content).hexdigest()


def read_record(folder: Path) -> Record:
    try:
        record = {name: list(digests) for name, digests in _load(folder / RECORD)["files"].items()}
    except _UNREADABLE:
        record = _inferred(folder)
    if is_committed(folder):
        record = {name: [] for name in [*record, *_inferred(folder)]}
    present = {path.name for path in folder.iterdir() if path.is_file() and not path.is_symlink()}
    return {name: digests for name, digests in record.items() if name in present}


def write_record(folder: Path, record: Record) -> None:
    content = json.dumps({"format": 1, "files": record}, indent=1, sort_keys=True)
    write_atomically(folder / RECORD, f"{content}\n".encode())


def _inferred(folder: Path) -> Record:
    """The record of a folder that has none, from its results.json, receipt.json or sweep.json."""
    record: Record = {name: [] for name in _named_in(folder) if _is_signed(folder / name)}
    if "results.json" in record:
        with suppress(*_UNREADABLE):
            receipt = _load(folder / "receipt.json")
            record |= {name: [digest] for name, digest in receipt["files"].items()}
            record["receipt.json"] = []
    return record


def _named_in(folder: Path) -> Iterator[str]:
    yield from ["README.md", *(path.name for path in folder.glob("*.failed.ipynb"))]
    with suppress(*_UNREADABLE):
        if _load(folder / "sweep.json")["paper"]:
            yield from (f"summary.{kind}" for kind in ("csv", "png", "svg", "pdf"))
    with suppress(*_UNREADABLE):
        saved = _load(folder / "results.json")
        paper, figures, tables = saved["paper"], saved["figures"], saved["tables"]
        yield from ("results.json", f"{paper}.ipynb", f"{paper}.html")
        yield from (f"{name}.{kind}" for name in figures for kind in ("csv", "png", "svg", "pdf"))
        yield from (f"{name}.{kind}" for name in tables for kind in ("csv", "tex"))


def _is_signed(path: Path) -> bool:
    signature = _SIGNATURES.get(path.suffix, b"")
    return path.is_file() and bool(re.match(signature, path.read_bytes(), re.DOTALL))


def _load(path: Path) -> Any:
    return json.loads(path.read_bytes())
