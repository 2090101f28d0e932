"""A papermill engine that runs a notebook's cells in this process, in an IPython shell.

Each run has a process of its own, so it needs no kernel to be kept apart from the others. This module
is what those processes are forked with: it imports all that a lesson will need.
"""

import base64
import gc
import io
import json
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
import papermill
from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from papermill.engines import Engine, papermill_engines
from traitlets.config import Config

from fishcore import folders, plain_yaml, results
from fishcore.batch.jobs import Failure, Job, Reached, versions
from fishcore.batch.solutions import tags_of
from fishcore.errors import InputError
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.inputs import inputs_of
from fishcore.report.cells import cells_of


class _Shell(InteractiveShell):
    """Adds whatever a cell shows to its `outputs`, as a kernel and its client would."""

    outputs: list[Any]
    error: BaseException | None  # The one shown, which may stand in for the one raised.
    system = InteractiveShell.system_piped  # What `!command` prints is an output too.

    def add(self, kind: str, **fields: Any) -> Any:
        self.outputs.append(nbformat.from_dict({"output_type": kind, **fields}))
        return self.outputs[-1]

    def enable_gui(self, gui: str | None = None) -> None:
        """`%matplotlib inline` asks for this, and needs no window."""

    def _showtraceback(self, etype: Any, evalue: Any, stb: Any) -> None:
        self.error = evalue
        self.add("error", ename=etype.__name__, evalue=str(evalue), traceback=stb)


class _Stream(io.TextIOBase):
    def __init__(self, shell: _Shell, name: str) -> None:
        self._shell, self._name = shell, name

    def write(self, text: str) -> int:
        if self._shell.outputs and self._shell.outputs[-1].get("name") == self._name:
            self._shell.outputs[-1].text += text
        elif text:
            self._shell.add("stream", name=self._name, text=text)
        return len(text)


class _Displays(DisplayPublisher):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._by_id: dict[str, Any] = {}

    def publish(self, data: Any, metadata: Any = None, *_: Any, **options: Any) -> None:
        shown = {"data": _as_text(data), "metadata": metadata or {}}
        name = (options.get("transient") or {}).get("display_id", "")
        if options.get("update"):
            self._by_id.get(name, {}).update(shown)
        else:
            self._by_id[name] = _Shell.instance().add("display_data", **shown)

    def clear_output(self, wait: bool = False) -> None:
        _Shell.instance().outputs.clear()


class _LastValue(DisplayHook):
    def write_output_prompt(self) -> None:
        """The count goes in the output instead."""

    def finish_displayhook(self) -> None:
        """A terminal would get an empty line."""

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        shown = {"data": _as_text(format_dict), "metadata": md_dict or {}}
        _Shell.instance().add("execute_result", execution_count=self.prompt_count, **shown)


def _as_text(data: Mapping[str, Any]) -> dict[str, Any]:
    return {k: base64.b64encode(v).decode() if isinstance(v, bytes) else v for k, v in data.items()}


class _InProcess(Engine):  # type: ignore[misc]
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> None:
        shell, job, pipe = _Shell.instance(), options["job"], options["pipe"]
        nb_man.nb.metadata["fishcore"] = {"versions": versions()}
        places = job.source.places_to_run(nb_man.nb.cells, job.brief)
        for count, place in enumerate(places, start=1):
            cell = nb_man.nb.cells[place]
            first_line = cell.source.strip().partition("\n")[0][:60]
            pipe.send(Reached(count / len(places), name := f"cell {count} ({first_line})"))
            nb_man.cell_start(cell, place)
            shell.outputs, shell.error, cell.execution_count = cell.outputs, None, count
            with (
                redirect_stdout(_Stream(shell, "stdout")),
                redirect_stderr(_Stream(shell, "stderr")),
            ):
                done = shell.run_cell(cell.source, store_history=True)
                error = done.error_before_exec or done.error_in_exec
                if job.brief and place == places[-1] and not error:
                    cells_of(shell.user_ns).run.save(brief=True)
            if "injected-parameters" in tags_of(cell):
                shell.user_ns.update(options["moved"])
            nb_man.cell_complete(cell, place)
            if isinstance(error, Exception) and "raises-exception" in tags_of(cell):
                # papermill fails any notebook that holds an error, so this one becomes text.
                cell.outputs = [output for output in cell.outputs if output.output_type != "error"]
                cell.outputs.append(
                    nbformat.v4.new_output("stream", name="stderr", text=repr(error))
                )
            elif error:
                options["failures"].append(_failure(shell.error or error, name))
                return


def _failure(error: BaseException, where: str) -> Failure:
    reason = " ".join(str(error).split())
    if isinstance(error, InputError):
        return Failure(reason, bad_input=True)
    return Failure(f"{where} failed: {type(error).__name__}: {reason}")


def run_here(job: Job, scratch: Path, home: Path, moved: dict[str, str], pipe: Connection) -> None:
    """Leave the notebook in `scratch`, and its outputs in `scratch/PAPER`. Sends `pipe` any failure.

    The notebook works in `home`, and reads the files in `moved` in place of those that were given.
    What is saved shows the user's paths all the same.
    """
    _set_apart(scratch)
    job.source.make_known()
    notebook, finished, failures = Path(f"{job.paper}.ipynb"), Path(job.paper), list[Failure]()
    try:
        folders.write_all(scratch, {notebook.name: job.source.text.encode()})
        with suppress(papermill.PapermillExecutionError):
            papermill.execute_notebook(
                notebook,
                notebook,
                job.injected,
                engine_name="fishcore",
                kernel_name="python3",
                language="python",
                cwd=home,
                progress_bar=False,
                request_save_on_cell_execute=False,
                job=job,
                pipe=pipe,
                moved=moved,
                failures=failures,
            )
        pipe.send(failures[0] if failures else _finish(job, notebook, finished, moved))
    except (Exception, KeyboardInterrupt) as error:
        notebook.unlink(missing_ok=True)  # It may have been cut short.
        pipe.send(
            failures[0] if failures else _failure(error, f"saving in {str(scratch.parents[1])!r}")
        )


def _finish(job: Job, notebook: Path, finished: Path, moved: Mapping[str, str]) -> Failure | None:
    if not (finished / results.FILE_NAME).exists():
        return Failure("the notebook saved nothing: it has to call run.save()")
    saved = json.loads((finished / results.FILE_NAME).read_bytes())
    saved["parameters"] |= {name: job.parameters[name] for name in moved}
    given = {results.PARAMETERS_FILE: plain_yaml.dump(job.parameters)}
    folders.write_all(finished, {results.FILE_NAME: results.encode(saved), **given})
    notebook = notebook.rename(finished / notebook.name)
    if "html" not in job.formats:
        return None
    try:
        from fishcore.batch.pages import as_page  # nbconvert is slow to import.

        page = as_page(nbformat.read(notebook, 4), load_paper(job.paper).label)
    except Exception as error:  # A user's markdown or outputs can break any of the converters.
        reason = f"{type(error).__name__}: {error}"
        return Failure(f"the run is saved, but not as HTML ({reason})", computed=True)
    folders.write_all(finished, {f"{job.paper}.html": page})
    return None


def _set_apart(scratch: Path) -> None:
    """Make this process the notebook's own. Only the command may interrupt it, and it ends with that."""

    def end_with_the_command(command: Any) -> None:
        command.join()
        os._exit(1)

    command = multiprocessing.parent_process()
    threading.Thread(target=partial(end_with_the_command, command), daemon=True).start()
    if sys.platform != "win32":
        os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(scratch)
    with Path("stderr").open("wb") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    os.environ.pop("PYTHONSAFEPATH", None)
    os.environ[folders.STAGING_VARIABLE] = str(scratch)
    sys.path.insert(0, "")  # As in Jupyter, a notebook can import the files beside it.
    np.random.seed()  # noqa: NPY002 (or a user's unseeded draws would be the same in every run)
    _Shell.instance(
        config=Config({"HistoryManager": {"enabled": False}}),
        ipython_dir=str(scratch),
        display_pub_class=_Displays,
        displayhook_class=_LastValue,
    )


papermill_engines.register("fishcore", _InProcess)
logging.getLogger("papermill").addHandler(logging.NullHandler())
pd.set_option("display.max_columns", 20)  # As it would be in a kernel.
for key in paper_keys():
    inputs_of(key)  # This imports the paper's models.
nbformat.validate(nbformat.v4.new_notebook())  # The first notebook pays for compiling the schema.
gc.freeze()  # The collector would touch, and so copy, all that the forks share.
