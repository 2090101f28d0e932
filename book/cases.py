"""Draw a lesson's first slider at each of its stops, so that the book needs no kernel.

`python -m book.cases KEY FOLDER` runs the notebook's cells that are tagged `sliders`. It writes a
picture for each stop, and `KEY.json` to describe them.
"""

import contextlib
import io
import json
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import nbformat
import numpy as np

from fishcore import report
from fishcore.papers import load_paper
from fishcore.report import widgets
from fishcore.report.figures import render

_STEPS = 10


def exploration_of(key: str) -> widgets.Exploration:
    names: dict[str, Any] = {}
    with (
        mock.patch.object(widgets, "show_sliders") as shown,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for cell in nbformat.read(load_paper(key).notebook, 4).cells:
            if "sliders" in cell.metadata.get("tags", []):
                exec(cell.source, names)
    return shown.call_args.args[0]


def stops(control: widgets.Control) -> list[float]:
    """Round, even steps that pass through the starting value."""
    even = (control.high - control.low) / _STEPS
    rounded = 10 ** np.floor(np.log10(even)) * np.array([1, 2, 5, 10])
    step = rounded[np.abs(np.log(rounded / even)).argmin()]
    tried = np.round(control.start + step * np.arange(-2 * _STEPS, 2 * _STEPS + 1), 10)
    return [float(value) for value in tried if control.low - 1e-9 <= value <= control.high + 1e-9]


def write_cases(key: str, folder: Path) -> None:
    exploration, cases = exploration_of(key), []
    name, control = next(iter(exploration.controls.items()))
    values = stops(control)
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
