"""After `fishcore run`, copy its outputs into the notebooks and its scorecard into the README."""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from fishcore.batch.gallery import results_in, scorecard_markdown
from fishcore.batch.pages import drop_widgets
from fishcore.folders import FIGURES
from fishcore.papers import FIRST_LESSON, LAST_LESSON, load_paper, paper_keys, shipped_folder


def store_outputs(key: str) -> None:
    path = load_paper(key).notebook
    stored = nbformat.read(path, as_version=4)
    executed = nbformat.read(FIGURES / key / f"{key}.ipynb", as_version=4)
    if [cell.source for cell in stored.cells] != [cell.source for cell in executed.cells]:
        sys.exit(f"{path.name} has changed since it was run: use `make notebooks`")
    _store(executed, stored, path)


def store_a_plain_lesson(name: str) -> None:
    """It saves no outputs, so `fishcore run` leaves it out."""
    path = shipped_folder("notebooks") / f"{name}.ipynb"
    lesson = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        executed = papermill.execute_notebook(path, Path(folder, path.name), progress_bar=False)
    _store(executed, lesson, path)


def _store(executed: Any, stored: Any, path: Path) -> None:
    for cell, ran in zip(stored.cells, executed.cells, strict=True):
        if cell.cell_type == "code":
            cell.execution_count, cell.outputs = ran.execution_count, ran.outputs
    drop_widgets(stored)
    CoalesceStreamsPreprocessor().preprocess(stored, {})  # Or timing would split printed lines.
    nbformat.write(stored, path)


def store_scorecard(readme: Path) -> None:
    table = scorecard_markdown(results_in(FIGURES), "notebooks/{}.ipynb")
    between_marks = r"(?s)(?<=<!-- scorecard -->\n).*(?=<!-- /scorecard -->)"
    text = re.sub(between_marks, lambda _: f"\n{table}\n\n", readme.read_text(encoding="utf-8"))
    readme.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for paper in sys.argv[1:] or paper_keys():
        store_outputs(paper)
    for lesson in (FIRST_LESSON, LAST_LESSON):
        store_a_plain_lesson(lesson)
    store_scorecard(Path("README.md"))
