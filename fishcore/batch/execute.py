"""Execute one notebook with papermill, into a scratch folder."""

import json
import logging
import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
from nbclient.exceptions import CellTimeoutError
from papermill.engines import papermill_engines
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from fishcore import folders, results
from fishcore.batch import kernels
from fishcore.batch.sources import Source
from fishcore.errors import InputError
from fishcore.papers import load_paper
from fishcore.papers.inputs import files_in

_RECORDED_PACKAGES = ("fishcore", "numpy", "scipy", "pandas", "matplotlib", "papermill")
_OUTPUT_SECONDS = 120

logging.getLogger("papermill").addHandler(logging.NullHandler())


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


@dataclass(frozen=True)
class Failure:
    """`computed` means that the run itself finished, and that its outputs are worth keeping."""

    message: str
    bad_input: bool = False
    computed: bool = False


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {n: version(n) for n in _RECORDED_PACKAGES}


def failed_notebook(folder: Path, paper: str) -> Path:
    return folder / f"{paper}.failed.ipynb"


def execute(
    job: Job,
    scratch: Path,
    progress: Callable[[float], None] = lambda _: None,
    copies: Mapping[str, Path] | None = None,
    code: str = "",
) -> Failure | None:
    """Leave the outputs in `scratch/PAPER`, or else the notebook as far as it got in `scratch`.

    A worker passes its own `copies` of the data, and a digest of the `code` that it has installed.
    What is saved shows the user's paths all the same.
    """
    home = None
    if copies is None and job.source.path:
        # As in Jupyter, a user's notebook runs in its own folder.
        home = job.source.path.parent
        copies = {name: path.absolute() for name, path in files_in(job.parameters).items()}
    moved = {name: str(path) for name, path in (copies or {}).items()}
    notebook = _parameterised(job, moved, scratch)
    as_given = _parameterised(job, {}, scratch) if moved else notebook
    with kernels.new_kernel({folders.STAGING_VARIABLE: str(scratch)}, home, code) as kernel:
        failure = _run(notebook, kernel, job.timeout, progress)
    for cell, twin in zip(notebook.cells, as_given.cells, strict=True):
        cell.source = twin.source
    notebook.metadata.papermill.parameters = as_given.metadata.papermill.parameters
    finished, content = scratch / job.paper, f"{nbformat.writes(notebook)}\n".encode()
    if failure is None and not (finished / results.FILE_NAME).exists():
        failure = Failure("the notebook saved nothing: it has to call run.save()")
    if failure:
        folders.write_named(failed_notebook(scratch, job.paper), content)
        return failure
    if moved:
        saved = json.loads((finished / results.FILE_NAME).read_bytes())
        saved["parameters"] |= {name: job.parameters[name] for name in moved}
        folders.write_named(finished / results.FILE_NAME, results.encode(saved))
    folders.write_named(finished / f"{job.paper}.ipynb", content)
    return _export(notebook, finished) if "html" in job.formats else None


def _run(
    notebook: Any, kernel: kernels.Kernel, timeout: int, progress: Callable[[float], None]
) -> Failure | None:
    reached: list[int] = []

    def on_cell(cell: Any, cell_index: int) -> None:
        reached.append(cell_index)
        progress(cell_index / len(notebook.cells))

    try:
        papermill_engines.execute_notebook_with_engine(
            None,
            notebook,
            kernel_name="python3",
            km=kernel,
            progress_bar=False,
            execution_timeout=timeout,
            iopub_timeout=_OUTPUT_SECONDS,
            store_widget_state=False,
            on_cell_execute=on_cell,
        )
        failure = _error_in(notebook)
    except CellTimeoutError as error:
        cause = f"ran for more than {timeout} s: raise --timeout"
        if "IOPub" in str(error):
            cause = "finished, but its output never arrived: try fewer --jobs"
        failure = Failure(f"{_describe(notebook, reached)} {cause}")
    except RuntimeError as error:
        last_words = kernel.stderr().strip().rpartition("\n")[-1] or error
        cause = (
            "was interrupted" if kernels.stopping.is_set() else f"lost its kernel ({last_words})"
        )
        failure = Failure(f"{_describe(notebook, reached)} {cause}")
    notebook.metadata["fishcore"] = {"versions": versions(), "stderr": kernel.stderr()}
    return failure


def _export(notebook: Any, finished: Path) -> Failure | None:
    page = finished / f"{finished.name}.html"
    try:
        from fishcore.batch.pages import as_page  # nbconvert is slow to import.

        folders.write_named(page, as_page(notebook, load_paper(finished.name).label))
    except Exception as error:  # A user's markdown or outputs can break any of the converters.
        page.unlink(missing_ok=True)
        reason = f"{type(error).__name__}: {error}"
        return Failure(f"the run is saved, but not as HTML ({reason})", computed=True)
    return None


def _parameterised(job: Job, paths: Mapping[str, str], scratch: Path) -> Any:
    folders.write_named(
        scratch / "source.ipynb", (job.source.brief_text if job.brief else job.source.text).encode()
    )
    notebook = load_notebook_node(str(scratch / "source.ipynb"))
    (scratch / "source.ipynb").unlink()
    given = {**job.parameters, **paths}
    if job.source.path:
        given["output_dir"] = ""  # The command decides where and what to save, and not the copy.
    if job.source.path or job.formats != ("png",):
        given["formats"] = job.formats
    if not given:
        return notebook
    # papermill would write a tuple as text.
    listed = {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}
    return parameterize_notebook(notebook, listed, kernel_name="python3", language="python")


def _error_in(notebook: Any) -> Failure | None:
    for index, cell in enumerate(notebook.cells):
        for output in cell.get("outputs", []):
            if output.output_type != "error":
                continue
            reason = " ".join(output.evalue.split())
            if output.ename == InputError.__name__:
                return Failure(reason, bad_input=True)
            return Failure(f"{_describe(notebook, [index])} failed: {output.ename}: {reason}")
    return None


def _describe(notebook: Any, reached: list[int]) -> str:
    """Name the last cell reached by the number that Jupyter shows beside it, and its first line."""
    if not reached:
        return "the start of the notebook"
    cells = notebook.cells[: reached[-1] + 1]
    number = sum(cell.cell_type == "code" for cell in cells)
    first_line = cells[-1].source.strip().partition("\n")[0][:60]
    return f"cell {number} ({first_line})"
