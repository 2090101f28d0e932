"""Draw what the stored outputs lack: each figure as a PDF, and the first slider at each of its stops.

`python -m book.cases KEY SITE` runs the lesson's cells that draw, and judges no claim.
"""

import contextlib
import io
import json
import sys
from pathlib import Path
from typing import Any
from unittest import mock

from book import lessons, sliders
from fishcore import report
from fishcore.batch.solutions import tags_of
from fishcore.report import widgets
from fishcore.report.figures import render
from fishcore.report.plots import figure_of

_STEPS = 10
_NOT_NEEDED = {"illustration", "method", "solution", "marking", "check"}


def run_lesson(key: str, folder: Path) -> widgets.Exploration:
    def save(_run: Any, name: str, drawing: Any, *_: Any, **__: Any) -> None:
        (folder / f"{name}.pdf").write_bytes(render(figure_of(drawing), "pdf"))

    names: dict[str, Any] = {}
    with (
        mock.patch.object(widgets, "show_sliders") as shown,
        mock.patch.object(report.Run, "figure", save),
        mock.patch.object(report.Run, "table"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for cell in lessons.cells_of(key):
            if cell.cell_type == "code" and not _NOT_NEEDED & set(tags_of(cell)):
                exec(cell.source, names)
    return shown.call_args.args[0]


def write_cases(key: str, site: Path) -> None:
    exploration, cases, folder = run_lesson(key, site / "figures" / key), [], site / sliders.FOLDER
    folder.mkdir(exist_ok=True)
    name, control = next(iter(exploration.controls.items()))
    values = control.stops(_STEPS)
    for place, value in enumerate(values):
        figure, sentence = exploration.at(**{name: value})
        _name_the_parts(figure)
        (folder / (file := f"{key}-{place}.svg")).write_bytes(render(figure, "svg"))
        cases.append({"value": report.in_full(value), "file": file, "sentence": sentence})
    slider = {"label": control.label, "start": values.index(control.start), "cases": cases}
    (folder / f"{key}.json").write_text(json.dumps(slider), encoding="utf-8")


def _name_the_parts(figure: Any) -> None:
    """With these ids, a curve's numbers can be read back from the picture."""
    for panel, ax in enumerate(figure.axes):
        limits = "_".join(repr(float(end)) for end in (*ax.get_xlim(), *ax.get_ylim()))
        ax.patch.set_gid(f"panel{panel}_{limits}")
        for line in ax.lines:
            line.set_gid(f"line{panel}_{line.get_label()}")


if __name__ == "__main__":
    write_cases(sys.argv[1], Path(sys.argv[2]))
