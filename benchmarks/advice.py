"""The search for safe advice and the fit of a stock's history."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import cost_of_call
from fishcore.data import fit_production, read_history
from fishcore.models.multiple_uncertainty import Model, advise

HEADINGS = ["Work", "Cost"]


def record(years: int) -> pd.DataFrame:
    """A simulated stock whose harvest rate rises and falls, with noise in growth and in its index."""
    model, random, stock, rows = Model(growth_rate=0.4), np.random.default_rng(0), 100.0, []
    for year in range(years):
        catch = stock * 0.16 * (1 - np.cos(year / 7))
        rows.append((year, catch, stock * random.uniform(0.7, 1.3)))
        stock = float(model.growth(np.array(stock - catch))) * random.uniform(0.8, 1.2)
    return pd.DataFrame(rows, columns=["year", "catch", "index"])


def quota_from(table: pd.DataFrame) -> float:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder, "stock.csv"), index=False)
        fit = fit_production(read_history(file))
    today = {estimate.name: estimate.value for estimate in fit.estimates}["depletion"]
    model = Model(**fit.parameters)
    return float(advise(model, today, truth=fit.truth()).quota(today * model.carrying_capacity))


def rows() -> Iterator[list[str]]:
    slow = Model(
        growth_rate=0.03, growth_noise=0.1, measurement_noise=0.4, implementation_noise=0.1
    )
    cases: list[tuple[str, Callable[[], object]]] = [
        ("From a file of 50 years to a quota", partial(quota_from, record(50))),
        ("`advise` at the defaults", partial(advise, Model())),
        ("`advise` at r = 0.03, from K", partial(advise, slow)),
        ("`advise` at r = 0.03, from 0.05 K", partial(advise, slow, 0.05)),
        *(
            (f"A fit of {years} years", partial(fit_production, record(years)))
            for years in (50, 100, 200, 400)
        ),
    ]
    for name, call in cases:
        yield [name, str(cost_of_call(call, 2))]
