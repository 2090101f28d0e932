"""What a command runs: a paper's notebook or a user's copy, with checked parameters."""

import hashlib
import json
import platform
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import nbformat

from fishcore.batch.solutions import tags_of
from fishcore.errors import InputError
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.catalogue import own_papers, read_paper_file, unknown_paper
from fishcore.papers.inputs import Inputs, Outputs, declared_values, files_in, inputs_of

_RECORDED_PACKAGES = "fishcore", "numpy", "scipy", "pandas", "matplotlib", "papermill"


@dataclass(frozen=True)
class Source:
    """`text` is the notebook as it was read, so an edit during a sweep changes none of its runs.

    A user's copy has a `path`, and `declared` holds the values in its parameters cell. If the paper
    is her own too, `paper_file` is the text of its TOML file.
    """

    paper: str
    text: str
    path: str = ""  # Text, so that it can travel to a worker on another system.
    declared: str = "{}"
    paper_file: str = ""

    @property
    def inputs(self) -> Inputs:
        self.make_known()
        return _inputs(self.paper, self.declared, self.paper_file)

    def make_known(self) -> None:
        """Let `load_paper` find a user's own paper in this process."""
        if self.paper_file:
            own_papers[self.paper] = self.paper_file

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
            if self.path and (beside := Path(self.path).parent / file).exists():
                edits[name] = str(beside)
        return edits

    def places_to_run(self, cells: list[Any], brief: bool) -> list[int]:
        """A brief run stops at the cell tagged `answer`, and skips each `illustration`."""
        code = {
            at: tags_of(c)
            for at, c in enumerate(cells)
            if c.cell_type == "code" and c.source.strip()
        }
        if not brief:
            return list(code)
        end = max((at for at in code if "answer" in code[at]), default=-1)
        if not any("parameters" in code[at] for at in code if at < end):
            raise InputError(
                f"{self.path or self.paper!r} has no cell tagged `answer` after its parameters:"
                " tag the last cell that --brief should run"
            )
        return [at for at in code if at <= end and "illustration" not in code[at]]


@dataclass(frozen=True)
class Job:
    """One run. `parameters` holds only the values that the user gave, already checked."""

    source: Source
    parameters: dict[str, Any]
    formats: tuple[str, ...]
    timeout: int
    brief: bool = False

    @property
    def paper(self) -> str:
        return self.source.paper

    @property
    def injected(self) -> dict[str, Any]:
        """What papermill sets. The command decides where and what to save, and not a copy."""
        given = self.parameters | ({"output_dir": ""} if self.source.path else {})
        if self.source.path or self.formats != ("png",):
            given["formats"] = self.formats
        # papermill would write a tuple as text.
        return {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}


class Reached(NamedTuple):
    """How far a job has got: the share of its cells, and the name of the one under way."""

    share: float
    cell: str


@dataclass(frozen=True)
class Failure:
    """`computed` means that the run itself finished, and that its outputs are worth keeping."""

    message: str
    bad_input: bool = False
    computed: bool = False


def checked_job(
    source: Source, given: Mapping[str, Any], formats: str, timeout: int, brief: bool = False
) -> Job:
    """A job whose parameters have passed every check that can be made without running it."""
    for name, flag in (("output_dir", "--out"), ("formats", "--format")):
        if name in given:
            raise InputError(f"{name} = {given[name]!r}: use {flag} on the command line")
    given = source.edits | dict(given)
    values = source.inputs.check(given)
    if sheet := files_in(values).get("style_file"):
        from fishcore.report.style import read_style  # matplotlib would delay a refusal.

        read_style(sheet)
    kinds = tuple(sorted({"png", *Outputs().replace(formats=formats.lower()).formats}))
    return Job(source, {name: values[name] for name in given}, kinds, timeout, brief)


def source_of(name: str, brief: bool = False) -> Source:
    """`name` is a paper's key, or the path of a notebook."""
    if name not in paper_keys() and name.isidentifier() and Path(f"{name}.toml").is_file():
        name = f"{name}.ipynb"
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
    beside, paper_file = path.with_name(f"{paper}.toml"), ""
    if paper not in paper_keys():
        if not beside.is_file():
            raise unknown_paper(paper, "beside the notebook")
        paper_file = read_paper_file(beside)
    source = Source(paper, nbformat.writes(notebook), str(path), declared, paper_file)
    source.places_to_run(notebook.cells, brief)  # Refuses a brief run that has no answer.
    return source


def digest(value: Any) -> str:
    """Of plain data. Stored receipts, copies and folder names depend on its exact form."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {n: version(n) for n in _RECORDED_PACKAGES}


@cache
def library_digest() -> str:
    """The same in a clone and in its wheel. The version number alone would miss an edit."""
    root = Path(__file__).parents[1]
    files = (p for p in root.rglob("*") if p.suffix in (".py", ".toml", ".mplstyle"))
    texts = {p.relative_to(root).as_posix(): p.read_text(encoding="utf-8") for p in files}
    return digest({name: text for name, text in texts.items() if not name.startswith("examples/")})


def paper_started_in(notebook: Any) -> str | None:
    """The key that the notebook gives to `report.start`."""
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    started = re.search(r"""(?m)^[^#\n]*\bstart\(\s*(?:paper\s*=\s*)?["'](\w+)["']""", code)
    return started[1] if started else None


@cache
def _inputs(paper: str, declared: str, _paper_file: str) -> Inputs:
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
        return [cell.source for cell in code if tag in tags_of(cell)]

    if not tagged("parameters"):
        raise InputError(f"{name!r} has no cell tagged `parameters`: put the tag back")
    try:
        return declared_values("\n".join(tagged("parameters") + tagged("injected-parameters")))
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(
            f"{name!r}: its parameters cell is not plain Python ({error}): write `name = value` lines"
        ) from None
