"""Execute one notebook with papermill, into a scratch folder."""

import logging
import platform
from collections.abc import Callable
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
from fishcore.errors import InputError
from fishcore.papers import load_paper

_RECORDED_PACKAGES = ("fishcore", "numpy", "scipy", "pandas", "matplotlib", "papermill")

logging.getLogger("papermill").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Job:
    """One run. `parameters` holds only the values that the user gave, already checked."""

    paper: str
    parameters: dict[str, Any]
    formats: tuple[str, ...]
    timeout: int


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool = False


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {n: version(n) for n in _RECORDED_PACKAGES}


def failed_notebook(folder: Path, paper: str) -> Path:
    return folder / f"{paper}.failed.ipynb"


def execute(
    job: Job,
    scratch: Path,
    progress: Callable[[float], None] = lambda _: None,
    source: Path | None = None,
    recorded: Job | None = None,
) -> Failure | None:
    """Leave the outputs in `scratch/PAPER`, or else the notebook as far as it got in `scratch`.

    A worker runs a `source` that it was sent, on its own copies of the data. The saved notebook
    then shows the parameters of the `recorded` job, which has the user's paths.
    """
    paper = load_paper(job.paper)
    notebook = _parameterised(job, source or paper.notebook)
    reached: list[int] = []

    def on_cell(cell: Any, cell_index: int) -> None:
        reached.append(cell_index)
        progress(cell_index / len(notebook.cells))

    try:
        with kernels.new_kernel({folders.STAGING_VARIABLE: str(scratch)}) as kernel:
            papermill_engines.execute_notebook_with_engine(
                None,
                notebook,
                kernel_name="python3",
                km=kernel,
                progress_bar=False,
                execution_timeout=job.timeout,
                store_widget_state=False,
                on_cell_execute=on_cell,
            )
        failure = _error_in(notebook)
    except CellTimeoutError:
        where = _describe(notebook, reached)
        failure = Failure(f"{where} ran for more than {job.timeout} s: raise --timeout")
    except RuntimeError as error:
        cause = "was interrupted" if kernels.stopping.is_set() else f"lost its kernel ({error})"
        failure = Failure(f"{_describe(notebook, reached)} {cause}")
    finished = scratch / job.paper
    if failure is None and not (finished / results.FILE_NAME).exists():
        failure = Failure("the notebook saved nothing: it has to call run.save()")
    notebook.metadata["fishcore"] = {"versions": versions()}
    if recorded:
        as_given = _parameterised(recorded, source or paper.notebook)
        for cell, twin in zip(notebook.cells, as_given.cells, strict=True):
            cell.source = twin.source
        notebook.metadata.papermill.parameters = as_given.metadata.papermill.parameters
    if failure:
        nbformat.write(notebook, failed_notebook(scratch, job.paper))
        return failure
    nbformat.write(notebook, finished / f"{job.paper}.ipynb")
    if "html" in job.formats:
        from fishcore.batch.pages import as_page  # nbconvert is slow to import.

        (finished / f"{job.paper}.html").write_bytes(as_page(notebook, paper.label))
    return None


def _parameterised(job: Job, source: Path) -> Any:
    notebook = load_notebook_node(str(source))
    given = job.parameters | ({} if job.formats == ("png",) else {"formats": job.formats})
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
