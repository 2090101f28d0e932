"""Each solver at its default size, and at ten times the states."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import cost_of_call
from fishcore.models import (
    adaptive_catch,
    cohort,
    fleet_investment,
    mixed_stocks,
    multiple_uncertainty,
    new_fishery,
)

HEADINGS = ["Solver", "Size", "Cost", "Ten times the states", "Cost"]


def rows() -> Iterator[list[str]]:
    cushing, curve = new_fishery.Model(stock_exponent=0.222), np.linspace(0, 1.2, 60)
    cases: list[tuple[Any, Callable[..., Any], str, int, int]] = [
        (adaptive_catch.Model(), adaptive_catch.solve, "nodes", 500, 5000),
        (fleet_investment.Model(), fleet_investment.solve, "nodes", 270, 854),
        (multiple_uncertainty.Model(), multiple_uncertainty.solve, "nodes", 200, 2000),
        (cushing, new_fishery.solve, "nodes", 161, 1610),
        (cohort.Model(), partial(cohort.gross_value, capacity=curve), "paths", 4000, 40000),
        (mixed_stocks.Model(), mixed_stocks.solve, "levels", 100, 316),
    ]
    for model, solver, name, *sizes in cases:
        row = [f"`{type(model).__module__.split('.')[2]}`"]
        for size in sizes:
            row += [
                f"{size:,} {name}",
                str(cost_of_call(partial(solver, model, **{name: size}), 2)),
            ]
        yield row
