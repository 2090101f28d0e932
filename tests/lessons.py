"""Run a notebook's cells in this process, without drawing, to test what they compute."""

import contextlib
import io
from unittest import mock

import nbformat

from fishcore import report
from fishcore.papers import shipped_folder


def notebook_of(key):
    return shipped_folder("notebooks") / f"{key}.ipynb"


def code_cells(key):
    return [c for c in nbformat.read(notebook_of(key), 4).cells if c.cell_type == "code"]


def tags(cell):
    return cell.metadata.get("tags", [])


def is_exercise(cell):
    return bool({"solution", "marking"} & set(tags(cell)))


@contextlib.contextmanager
def quietly():
    """Yields all that the cells say. Nothing is rendered or saved."""
    with (
        mock.patch.object(
            report.Run, "figure", lambda run, name, *_, **__: run._show_verdicts(name)
        ),
        mock.patch.object(report.Run, "save"),
        mock.patch.object(report.Run, "sliders"),
        mock.patch.object(report, "show_figure"),
        contextlib.redirect_stdout(io.StringIO()) as said,
    ):
        yield said


def execute(key, until="", **parameters):
    """The namespace after the cell tagged `until`, or after all but the solutions."""
    namespace = {}
    with quietly() as said:
        for cell in code_cells(key):
            is_skipped = until == "answer" and "illustration" in tags(cell)
            if not is_exercise(cell) and not is_skipped:
                exec(cell.source, namespace)
            if "parameters" in tags(cell):
                namespace.update(parameters)
            if until in tags(cell):
                break
    namespace["said"] = said.getvalue()
    return namespace


def answer(key, **parameters):
    """What a run would save by the end of its answer, and what it `said`."""
    namespace = execute(key, "answer", **parameters)
    return namespace["run"]._summary() | {"said": namespace["said"]}
