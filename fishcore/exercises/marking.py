"""Mend each submission before nbgrader marks it. `examples/nbgrader_config.py` puts this first."""

from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbconvert.preprocessors import Preprocessor
from papermill.translators import PythonTranslator
from traitlets import Bool, Unicode


class OnlyHerAnswers(Preprocessor):
    """Put a student's answers, and any cells that she added, into a fresh copy of the handout.

    So nothing that she duplicated, deleted or edited can stop the marking or change her case.
    """

    enabled = Bool(True)
    key = Unicode("key", help="The sweep that holds a case for each student.").tag(config=True)

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        week, lesson, student = (
            resources["nbgrader"][name] for name in ("assignment", "notebook", "student")
        )
        handout = nbformat.read(Path("release", week, f"{lesson}.ipynb"), 4)
        ours = {cell.id for cell in handout.cells} | {cell.source for cell in handout.cells}
        added, cells = list[Any](), list[Any]()
        before: dict[str, list[Any]] = {}  # What she added, by the marked cell that comes next.
        for cell in nb.cells:
            if name := _name(cell):
                before[name], added = before.get(name, []) + added, []
            elif cell.cell_type == "code" and not (
                _is_case(cell) or ours & {cell.get("id"), cell.source}
            ):
                added.append(nbformat.v4.new_code_cell(cell.source))
        for cell in handout.cells:
            cells += before.pop(_name(cell), [])
            if cell.metadata.get("nbgrader", {}).get("solution"):
                hers = [
                    c.source
                    for c in nb.cells
                    if _name(c) == _name(cell) and c.source != cell.source
                ]
                # A blank must not undo an answer that she gave in a cell of her own.
                cell.source = "\n".join(hers)
            cells.append(cell)
        handout.cells = cells
        return self._with_her_case(handout, nb, Path(self.key, student, lesson)), resources

    def _with_her_case(self, handout: Any, hers: Any, case: Path) -> Any:
        injected = [cell.source for cell in hers.cells if _is_case(cell)][:1]
        if (file := case / "parameters.yaml").exists():
            injected = [PythonTranslator.codify(yaml.safe_load(file.read_bytes()))]
        elif injected:
            self.log.warning("There is no %s, so her case is the one in her notebook.", file)
        tags = [cell.metadata.get("tags", []) for cell in handout.cells]
        after = next((at + 1 for at, each in enumerate(tags) if "parameters" in each), 0)
        handout.cells[after:after] = map(nbformat.v4.new_code_cell, injected)
        return handout


def _name(cell: Any) -> str:
    return cell.metadata.get("nbgrader", {}).get("grade_id", "")


def _is_case(cell: Any) -> bool:
    return "injected-parameters" in cell.metadata.get("tags", [])
