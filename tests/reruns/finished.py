"""Run a notebook in this process, and keep everything that its reader would see."""

import contextlib
import io
import warnings
from dataclasses import dataclass, field
from unittest import mock

from fishcore.report import cells, figures, plots, run, sentences, tables, widgets
from fishcore.report.spacing import lay_out
from tests.lessons import code_cells, tags


@dataclass
class Finished:
    key: str
    given: dict
    summary: dict = field(default_factory=dict)  # What results.json would hold.
    names: dict = field(default_factory=dict)  # The notebook's variables.
    prose: list = field(default_factory=list)  # Sentences, doubts and captions.
    tables: list = field(default_factory=list)  # A caption, then rows of cells as shown.
    figures: dict = field(default_factory=dict)  # By name, as laid out when saved.
    pictures: dict = field(default_factory=dict)  # By name, as PNG files.
    warnings: list = field(default_factory=list)


def finish(key, given, brief=False, pictures=False):
    """The run that `fishcore run` would make of `given`, to its end or with `brief` to its answer."""
    done = Finished(key, given)
    with _watching(done, brief, pictures):
        for cell in code_cells(key):
            # An open question uses the paper's fishery.
            is_open_question = "solution" in tags(cell) and "answer_" not in cell.source
            if is_open_question:
                continue
            if brief and "illustration" in tags(cell):
                continue
            exec(cell.source, done.names)
            if "parameters" in tags(cell):
                injected = "# Parameters\n" + "".join(f"{n} = {v!r}\n" for n, v in given.items())
                exec(injected, done.names)
                cells.cells_of(done.names).parameter_cells = [cell.source, injected]
            if brief and "answer" in tags(cell):
                break
    done.summary = done.names["run"]._summary()
    return done


@contextlib.contextmanager
def _watching(done, brief, pictures):
    keep_figure, make_slider = run.Run.figure, widgets._slider
    real_render = figures.render

    def figure(self, name, drawing, caption, data=None):
        done.figures[name] = plots.figure_of(drawing)
        if brief:
            self._show_verdicts(name)
        else:
            keep_figure(self, name, drawing, caption, data)

    def render(drawn, kind):
        name = next(
            (name for name, known in done.figures.items() if known is drawn), "illustration"
        )
        done.figures[name] = drawn
        if pictures:
            done.pictures[name] = real_render(drawn, kind)
        else:
            lay_out(drawn)
        return bytes(24)  # The header of a picture of no size.

    def slider(control):
        done.prose.append(control.label)
        return make_slider(control)

    def table(shown, **_):
        done.tables.append([row.split(" | ") for row in shown["text/plain"].splitlines()])

    with (
        mock.patch.object(run.Run, "figure", figure),
        mock.patch.object(run.Run, "save"),
        mock.patch.object(figures, "display"),
        mock.patch.object(widgets, "display"),
        mock.patch.object(widgets, "_slider", slider),
        mock.patch.object(widgets, "render", render),
        mock.patch.object(figures, "render", render),
        mock.patch.object(tables, "display", table),
        mock.patch.object(sentences, "_paragraph", lambda text, _: done.prose.append(text)),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        yield
    done.warnings = sorted({str(warning.message) for warning in caught})
