"""The notebook that a command runs: a paper's own, or a user's copy named by its path."""

import json
import re
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import nbformat

from fishcore.errors import InputError
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.declared import declared_values
from fishcore.papers.inputs import Inputs, Outputs, files_in, inputs_of


@dataclass(frozen=True)
class Source:
    """`text` is the notebook as it was read, so an edit during a sweep changes none of its runs.

    A user's copy has a `path`, and `declared` holds the values in its parameters cell.
    """

    paper: str
    text: str
    path: Path | None = None
    declared: str = "{}"

    @property
    def inputs(self) -> Inputs:
        return _inputs(self.paper, self.declared)

    @property
    def edits(self) -> dict[str, Any]:
        """The parameters that the copy sets off their defaults. Its files lie beside it."""
        about = self.inputs.describe()
        edits = {
            name: value
            for name, value in json.loads(self.declared).items()
            if name in about and name not in Outputs.model_fields
            if value != json.loads(json.dumps(about[name]["default"]))
        }
        for name, file in files_in(edits).items():
            if self.path and (self.path.parent / file).exists():
                edits[name] = str(self.path.parent / file)
        return edits

    @cached_property
    def brief_text(self) -> str:
        """The notebook up to its cell tagged `answer`, less each `illustration`, and then a save."""
        notebook = nbformat.reads(self.text, 4)
        tags = [cell.metadata.get("tags", []) for cell in notebook.cells]
        ends = [place for place, own in enumerate(tags) if "answer" in own]
        if not ends or not any("parameters" in own for own in tags[: ends[-1]]):
            raise InputError(
                f"{str(self.path or self.paper)!r} has no cell tagged `answer` after its parameters:"
                " tag the last cell that --brief should run"
            )
        savers = (re.findall(r"(?m)^(\w+)\.save\(", cell.source) for cell in notebook.cells)
        run = next((names[-1] for names in savers if names), "run")
        ending = nbformat.v4.new_code_cell(f"{run}.save(brief=True)", id="brief")
        if notebook.nbformat_minor < 5:  # Cells had no ids then.
            del ending["id"]
        needed = [place for place in range(ends[-1] + 1) if "illustration" not in tags[place]]
        notebook.cells = [*(notebook.cells[place] for place in needed), ending]
        return nbformat.writes(notebook)


def source_of(name: str) -> Source:
    """`name` is a paper's key, or the path of a notebook."""
    if name in paper_keys() or not (name.lower().endswith(".ipynb") or Path(name).is_file()):
        return Source(name, nbformat.writes(_read(load_paper(name).notebook)))
    path = Path(name).expanduser()
    notebook = _read(path)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    if not (paper := paper_started_in(notebook)):
        raise InputError(
            f"{name!r} never calls report.start: begin from a notebook that `fishcore copy` wrote"
        )
    declared = json.dumps(_declared(name, code), default=str)
    return Source(load_paper(paper).key, nbformat.writes(notebook), path, declared)


def paper_started_in(notebook: Any) -> str | None:
    """The key that the notebook gives to `report.start`."""
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    started = re.search(r"""(?m)^[^#\n]*\bstart\(\s*(?:paper\s*=\s*)?["'](\w+)["']""", code)
    return started[1] if started else None


@cache
def _inputs(paper: str, declared: str) -> Inputs:
    return inputs_of(paper).with_own(json.loads(declared))


def _read(path: Path) -> Any:
    """The notebook without its outputs."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Of cells that lack an id.
            notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), 4)
            nbformat.validate(notebook, relax_add_props=True)
    except OSError as error:
        raise InputError(
            f"cannot read {str(path)!r} ({error.strerror}): give a path from the working folder"
        ) from None
    except Exception:  # nbformat passes on whatever its readers raise.
        raise InputError(f"{str(path)!r} is not a notebook: save it again from Jupyter") from None
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def _declared(name: str, code: list[Any]) -> dict[str, Any]:
    def tagged(tag: str) -> list[str]:
        return [cell.source for cell in code if tag in cell.metadata.get("tags", [])]

    if not tagged("parameters"):
        raise InputError(f"{name!r} has no cell tagged `parameters`: put the tag back")
    try:
        return declared_values("\n".join(tagged("parameters") + tagged("injected-parameters")))
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(
            f"{name!r}: its parameters cell is not plain Python ({error}): write `name = value` lines"
        ) from None
