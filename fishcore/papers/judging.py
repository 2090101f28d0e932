"""The base of the module beside each paper's file, which computes what that paper claims."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishcore.data import Fit
from fishcore.papers.catalogue import Paper

# A number, or whether a statement holds together with the evidence. A statement may be judged under
# several readings at once, of which the first is ours.
Statement = tuple[ArrayLike, str]
Finding = float | Statement
ResultT = TypeVar("ResultT")

#: Any limit that we chose for a loose word, times this, gives our reading and two other fair ones.
FAIR = np.array([1, 0.5, 2])


class Judge:
    """A paper's `Claims` has a method that gives the `Finding` for each claim, and is named after it.

    Where we differ, a method `recovered_ID` gives the finding again the paper's way: on its grid, from
    its start, or under the assumption that brings its answer back.

    Args:
        paper: What is printed.
        values: Every parameter of the run.
        models: The run's model for each of the paper's `models`.
        fit: The fit to `data_file`, if any.
    """

    def __init__(
        self,
        paper: Paper,
        values: Mapping[str, Any],
        models: list[Any],
        fit: Fit | None = None,
    ) -> None:
        self.paper, self.values, self.models, self.fit = paper, values, models, fit
        self._remembered: dict[Any, Callable[..., Any]] = {}

    def remember(self, solver: Callable[..., ResultT], **settings: Any) -> Callable[..., ResultT]:
        """`solver` with these `settings`, solving each model once for the notebook and the claims."""
        key = solver, tuple(sorted(settings.items()))
        return self._remembered.setdefault(key, cache(partial(solver, **settings)))

    def printed(self, table: str) -> pd.DataFrame:
        return self.paper.tables[table].frame()


def judge_of(paper: Paper) -> type[Judge]:
    """A paper without a module leaves its claims to its notebook."""
    name = f"fishcore.papers.{paper.key}"
    return import_module(name).Claims if not paper.own_text and find_spec(name) else Judge


def listed(values: Iterable[float], spec: str) -> str:
    """Numbers as the evidence for a statement, without the sign that dust would give a zero.

    Args:
        values: The numbers, which are joined by commas.
        spec: The format of each, such as ".2f".
    """
    return ", ".join(format(round(value, 6) + 0.0, spec) for value in values)
