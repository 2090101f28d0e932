"""Follow a notebook's cells as they run, to know what was given and what is out of date.

papermill only warns of a misspelt name, and a value alone cannot tell a default from the same value
given on purpose. So the parameters cell announces itself, and we read it and the cell that follows.

A kernel keeps every variable of an earlier run. Once that run is superseded we delete the ones that
the lesson made, so that no cell can mix two runs. A reader's own variables stay.
"""

import ast
import json
import os
import re
import symtable
from collections.abc import Iterable, Mapping, MutableMapping
from contextlib import suppress
from functools import cache
from typing import Any

from IPython import get_ipython

from fishcore.errors import InputError
from fishcore.papers import load_paper
from fishcore.papers.inputs import declared_values

Namespace = MutableMapping[str, Any]

_KEY = "_fishcore_cells"
_INJECTED = "# Parameters\n"  # papermill's cell begins so.
_RUN_ALL = "run all cells"
# The names that a student uses in her answer are her own, even if a parameter has the same one.
_ANSWER = re.compile(r"\banswer_\d\b")
_ONLY_THERE = " (it is a parameter, so only the parameters cell may set it)"


class StaleRun(InputError):
    """A cell needs something that has not been computed for today's parameters."""


def declare_parameters(namespace: Namespace) -> None:
    """Call this in a notebook's parameters cell, so that `start` knows what was given.

    Running that cell again forgets whatever papermill had set.

    Args:
        namespace: The notebook's `globals()`.
    """
    cells_of(namespace).parameter_cells = []


def cells_of(namespace: Namespace) -> "Cells":
    return namespace.get(_KEY) or namespace.setdefault(_KEY, Cells(namespace))


class Cells:
    """`run` is the current run, or None if it is superseded or its start has failed."""

    def __init__(self, namespace: Namespace) -> None:
        self.run: Any = None
        self.parameter_cells: list[str] | None = None
        self._namespace, self._paper, self._why = namespace, "", "the run has not started"
        self._typed: dict[str, Any] = {}
        self._used: dict[str, Any] = {}
        self._as_text: dict[str, tuple[str, str]] = {}
        self._older_names: set[str] = set()
        self._running, self._earlier, self._since_start = "", set[str](), set[str]()
        self._shell: Any = get_ipython()
        if self._shell and self._shell.user_ns is namespace:
            self._shell.events.register("pre_run_cell", self._before_cell)
            self._shell.events.register("post_run_cell", self._after_cell)
            self._shell.set_custom_exc((NameError,), self._explain)
        else:
            self._shell = None

    def declared_and_injected(self) -> tuple[dict[str, Any], list[str]]:
        """The values that the parameters cell declares, and the names that papermill set."""
        declared, names, cells = dict[str, Any](), list[str](), self.parameter_cells or []
        with suppress(SyntaxError):
            declared = declared_values("".join(cells[:1]))
            for cell in filter(lambda cell: cell.startswith(_INJECTED), cells[1:]):
                assigned = [node for node in ast.parse(cell).body if isinstance(node, ast.Assign)]
                names = [ast.unparse(node.targets[0]) for node in assigned]
        return declared, names

    def starting(self, paper: str) -> None:
        self._supersede("the run did not start")
        self._paper, self._older_names = paper, set(self._namespace)
        self._earlier |= self._since_start
        self._since_start = set()

    def started(self, run: Any, values: Mapping[str, Any]) -> None:
        """Give the notebook its parameters as `run` uses them, with their types and any fit."""
        self._typed = {name: self._namespace.get(name, values[name]) for name in values}
        self._namespace.update(values)
        self._used = dict(values)
        self._as_text = {name: (repr(self._typed[name]), repr(values[name])) for name in values}
        self.run, self._why = run, "an earlier cell has not run with these parameters"

    def require_current(self, run: object) -> None:
        self._notice_changes()
        if run is not self.run:
            raise StaleRun(f"{'this run is over' if self.run else self._why}: {_RUN_ALL}")

    def skipped(self, outputs: Iterable[str]) -> set[str]:
        """Those of `outputs`, and of the lesson's own, whose cells have not run since the start."""
        if not self._shell:
            return set()
        lesson = _code_of(self._paper)
        named = {*outputs, *re.findall(r'\.(?:figure|table)\(\s*"(\w+)"', lesson)}
        known, ran = (
            set(re.findall(r"\w+", " ".join(cells)))
            for cells in ([lesson, *self._earlier], [self._running, *self._since_start])
        )
        return named & known - ran

    def is_the_lessons(self, error: NameError) -> bool:
        """Whether the missing variable is one that some cell of the lesson makes."""
        return bool(self._paper) and error.name in _variables_of(self._paper)

    def _before_cell(self, info: Any) -> None:
        self._running = info.raw_cell

    def _after_cell(self, result: Any) -> None:
        if self.parameter_cells is not None and len(self.parameter_cells) < 2:
            self.parameter_cells.append(self._shell.transform_cell(result.info.raw_cell))
        if result.success:
            self._since_start.add(result.info.raw_cell)
        if _ANSWER.search(result.info.raw_cell) or os.environ.get("NBGRADER_EXECUTION"):
            self._namespace.update(self._used if self.run else {})
        self._notice_changes()

    def _notice_changes(self) -> None:
        for name, (typed, used) in self._as_text.items() if self.run else ():
            now = repr(self._namespace.get(name))
            if now not in (typed, used):
                elsewhere = "" if "declare_parameters" in self._running else _ONLY_THERE
                self._supersede(f"{name} has changed since the run started{elsewhere}")
                return
            if now != used:  # The parameters cell has run again, and undone a fit.
                self._namespace[name] = self._used[name]

    def _supersede(self, why: str) -> None:
        if self.run:
            for name, (_, used) in self._as_text.items():
                if repr(self._namespace.get(name)) == used:
                    self._namespace[name] = self._typed[name]
            for name in _variables_of(self._paper) - self._older_names:
                self._namespace.pop(name, None)
        self.run, self._why = None, why

    def _explain(self, shell: Any, kind: type, error: NameError, trace: Any, **_: Any) -> None:
        if self.is_the_lessons(error):
            shell.showtraceback((StaleRun, StaleRun(f"{self._why}: {_RUN_ALL}"), None))
        else:
            shell.showtraceback((kind, error, trace))


@cache
def _code_of(paper: str) -> str:
    path = load_paper(paper).notebook  # A user's own may be anywhere.
    cells = [] if load_paper(paper).own_text else json.loads(path.read_bytes())["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


@cache
def _variables_of(paper: str) -> set[str]:
    symbols = symtable.symtable(_code_of(paper), paper, "exec").get_symbols()
    return {each.get_name() for each in symbols if each.is_assigned() and not each.is_imported()}
