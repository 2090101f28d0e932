"""Fit the growth of a stock whose biomass has been measured."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data.fit import (
    CurveFit,
    Fit,
    autocorrelation_note,
    doubts_about,
    fit_curve,
    notes_of,
    read_as,
    require_rows,
    sd_estimate,
)
from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import SURPLUS_CURVES, require_curve, surplus_growth

_LONGEST_GAP = 10


def fit_growth(
    table: pd.DataFrame, curve: str = "logistic", given: Mapping[str, Any] | None = None
) -> Fit:
    """Sethi's `growth_rate`, `carrying_capacity` and `growth_noise` from biomass and catch.

    Each biomass is carried forward to the next one that was measured, through the catches between.

    Args:
        table: `year`, `biomass` before the catch, and `catch` in the same unit.
        curve: "logistic", "gompertz" or "ricker".
        given: Values at which to hold `growth_rate` or `carrying_capacity`. Others are ignored.
    """
    require_curve(curve, SURPLUS_CURVES)
    notes = notes_of(table)
    start, after, spans = _stretches(table, notes)
    require_rows(len(after))
    lengths = np.array([len(span) for span in spans])

    def mean(stock: Array, growth_rate: float, carrying_capacity: float) -> Array:
        return surplus_growth(curve, stock, min(growth_rate, 50), carrying_capacity)

    def last_escapements(**values: float) -> Array:
        left = start - [span[0] for span in spans]
        for year in range(1, lengths.max()):
            catches = [span[min(year, len(span) - 1)] for span in spans]
            left = np.where(
                year < lengths, np.maximum(mean(left, **values) - catches, 0.01 * left), left
            )
        return left

    def predict(**values: float) -> Array:
        return mean(last_escapements(**values), **values)

    left = start - [span[0] for span in spans]
    guess = {"growth_rate": 0.3, "carrying_capacity": 1.5 * left.max()}
    found = fit_curve(mean, left, after, guess, given or {}, predict=predict)
    # A uniform shock of half-width ε has standard deviation ε/√3. A gap gathers several shocks.
    surprises = (after / predict(**found.values).clip(1e-6 * after) - 1) / np.sqrt(lengths)
    noise = sd_estimate("growth_noise", float(3**0.5 * surprises.std(ddof=2)), len(after) - 2)
    notes += autocorrelation_note(found.panel.residuals)
    notes.append("The fit takes each biomass as exact, so survey error counts as growth noise.")
    return Fit(
        found.values | {"growth_noise": noise.value},
        [*found.estimates, noise],
        [replace(found.panel, x=last_escapements(**found.values))],
        ("Escapement (file's units)", "Next year's biomass (file's units)", "Log residual"),
        notes,
        doubts_about(found.estimates),
        draws=_draws(found, curve, table),
        **read_as(table, "biomass"),
    )


def _draws(found: CurveFit, curve: str, table: pd.DataFrame) -> pd.DataFrame:
    """`depletion` is the stock expected in the year after the last catch, over K."""
    names, generator = [estimate.name for estimate in found.estimates], np.random.default_rng(0)
    spreads, directions = np.linalg.eigh(found.log_covariance)
    steps = generator.standard_normal((2000, len(names))) * np.sqrt(spreads.clip(0)) @ directions.T
    steps[0] = 0
    draws = pd.DataFrame(found.values, index=range(len(steps)))
    draws[names] *= np.exp(steps.clip(-3, 3))
    rate, capacity = draws["growth_rate"].to_numpy(), draws["carrying_capacity"].to_numpy()
    last = table.dropna(subset=["biomass", "catch"]).sort_values("year").iloc[-1]
    left = np.full(len(draws), max(last["biomass"] - last["catch"], 0.0))
    return draws.assign(depletion=surplus_growth(curve, left, rate, capacity) / capacity)


def _stretches(table: pd.DataFrame, notes: list[str]) -> tuple[Array, Array, list[list[float]]]:
    """The biomass at each end of every stretch between surveys, and the catches within it."""
    by_year = table.set_index("year").sort_index()
    catches = table.attrs.get("catches", {}) | by_year["catch"].dropna().to_dict()
    biomass = by_year["biomass"].dropna().to_dict()
    years = [(one, two) for one, two in pairwise(biomass) if two - one <= _LONGEST_GAP]
    spans = {pair: [catches.get(year, np.nan) for year in np.arange(*pair)] for pair in years}
    whole = {pair: span for pair, span in spans.items() if not np.isnan(span).any()}
    if gaps := len(biomass) - 1 - len(whole):
        notes.append(f"Made no pair across {gaps} gap{'s' * (gaps > 1)} in the years.")
    usable = {
        pair: span
        for pair, span in whole.items()
        if biomass[pair[0]] > span[0] and biomass[pair[1]] > 0
    }
    if zeros := len(whole) - len(usable):
        notes.append(
            f"Left out {zeros} rows with zero escapement or biomass, which has no logarithm."
        )
    if bridged := sum(len(span) > 1 for span in usable.values()):
        notes.append(
            f"Carried the stock across {bridged} gaps between surveys, using the catches in them."
        )
    start, after = (
        np.array([biomass[pair[end]] for pair in usable], dtype=float) for end in (0, 1)
    )
    return start, after, list(usable.values())
