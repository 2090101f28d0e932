"""`fishcore copy`: notebooks and example files for somebody to edit."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat

from fishcore import folders
from fishcore.batch.jobs import digest
from fishcore.batch.solutions import clear_for_a_student
from fishcore.papers import FIRST_LESSON, LAST_LESSON, paper_keys, shipped_folder

_STAMP = "fishcore_copy"


def copy_into(folder: Path, student: bool) -> Iterator[tuple[Path, bool]]:
    """Yield each file's path, and whether it is now a fresh copy or was left as it stood."""
    lessons, notebooks = (FIRST_LESSON, *paper_keys(), LAST_LESSON), shipped_folder("notebooks")
    files = {f"{key}.ipynb": notebook_copy(notebooks / f"{key}.ipynb", student) for key in lessons}
    glossary = (shipped_folder("docs") / "glossary.md").read_text(encoding="utf-8")
    files["glossary.md"] = _linked_within_a_copy(glossary).encode()
    examples = shipped_folder("examples")
    for path in sorted(examples.glob("*.*")):
        if path.suffix == ".py" and student:
            continue
        files[f"examples/{path.name}"] = path.read_bytes()
    for name, content in files.items():
        path = folder / name
        fresh = _may_replace(path, content)
        if fresh:
            folders.write_atomically(path, content)
        yield path, fresh


def notebook_copy(path: Path, student: bool) -> bytes:
    notebook: Any = nbformat.read(path, 4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _linked_within_a_copy(cell.source)
        if student:
            clear_for_a_student(cell)
    notebook.metadata[_STAMP] = digest(json.loads(nbformat.writes(notebook)))
    return f"{nbformat.writes(notebook)}\n".encode()


def _linked_within_a_copy(text: str) -> str:
    """A copy holds the lessons and the glossary side by side, and no other page of the docs."""
    text = re.sub(r"\]\(\.\./(?:notebooks/|docs/(?=glossary\.md))", "](", text)
    other_page = r"\[([^]]+)\]\((?!glossary\.md)(?:\.\./docs/)?[\w-]+\.md[^)]*\)"
    return re.sub(other_page, r"“\1” in fishcore's manual", text)


def _may_replace(path: Path, content: bytes) -> bool:
    """True for no file, the same file, or a copied notebook that has not changed since."""
    if path.is_symlink():
        return False
    try:
        existing = path.read_bytes()
        if existing == content:
            return True
        notebook = json.loads(existing)
        return bool(notebook["metadata"].pop(_STAMP) == digest(notebook))
    except (FileNotFoundError, NotADirectoryError):
        return True
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return False
