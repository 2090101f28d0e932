"""The worked solutions of a notebook: cleared for a student, or folded for a reader.

They are marked in nbgrader's way, so that nbgrader clears the same lines as we do.
"""

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any

_SECRET = r"(?ms)^([ \t]*)### BEGIN (SOLUTION|HIDDEN TESTS)$.*?^[ \t]*### END \2$"
_CODE_STUB, _TEXT_STUB = "# Your answer", "*Write your reasoning here.*"


def clear_for_a_student(cell: Any) -> None:
    tags = tags_of(cell)
    if "solution" in tags and cell.cell_type == "markdown":
        cell.source = _TEXT_STUB
    elif "solution" in tags or "marking" in tags:
        cell.outputs, cell.execution_count = [], None
        cell.source, found = re.subn(
            _SECRET, lambda part: (part[1] + _CODE_STUB) * (part[2] == "SOLUTION"), cell.source
        )
        if "solution" in tags and not found:
            cell.source = _CODE_STUB
    if "solution" in tags:
        tags.remove("solution")


def with_solutions_folded(cells: list[Any], html_cell: Callable[[str], Any]) -> list[Any]:
    """A page takes no answers, so it also loses the blank before each solution and the check after.

    `html_cell` makes a cell that the converter will pass on as it is.
    """
    shown, cells = [], [cell for cell in cells if "marking" not in tags_of(cell)]
    for is_solution, group in groupby(cells, lambda cell: "solution" in tags_of(cell)):
        run = list(group)
        for cell in run if is_solution else ():
            cell.source = re.sub(
                r"(?m)^(answer_\d+ = None.*|### \w+ SOLUTION)$\n?", "", cell.source
            )
        opening = html_cell('<details class="solution"><summary>Show the solution</summary>')
        shown += [opening, *run, html_cell("</details>")] if is_solution else run
    return shown


def tags_of(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])
