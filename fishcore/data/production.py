"""Fit Conrad's stock and fleet to a table of catch, biomass and effort."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishcore.data.fit import (
    CurveFit,
    Fit,
    Panel,
    arrays_of,
    cautions_of,
    doubts_about,
    notes_of,
    positive_rows,
    require_rows,
    t_estimate,
    unit_of,
)
from fishcore.data.regression import Regression, regress
from fishcore.numerics.arrays import Array, positive_part

_ROLES = ["catch", "biomass", "effort"]


def production_functions(table: pd.DataFrame) -> dict[str, Regression]:
    """Fit a table of `catch`, `biomass` and `effort`.

    A is Cobb-Douglas in logs. B and C regress ln(1 - catch/biomass) on effort, with and without
    a constant, so their slope is minus the catchability.

    Args:
        table: A row for each year, in time order, with catch and biomass in one unit.

    Returns:
        The regressions under the keys "A", "B" and "C".
    """
    return _regressions(*_for_regression(table, []))


def fit_catchability(table: pd.DataFrame) -> Fit:
    """`catchability` from regression C, the form that the model uses.

    Args:
        table: `catch` and `biomass` in one unit, and `effort`. Catchability is per unit of effort.
    """
    notes = notes_of(table)
    catch, biomass, effort = _for_regression(table, notes)
    line = _regressions(catch, biomass, effort)["C"]
    value, error = -float(line.coefficients["effort"]), line.standard_errors["effort"]
    estimates = [t_estimate("catchability", value, error, line.degrees_of_freedom)]
    fleet, spread = np.linspace(0, 1.05 * effort.max(), 101), 1.96 * line.residuals.std(ddof=1)
    band = np.maximum(value * fleet - spread, 0), value * fleet + spread
    mortality = value * effort - line.residuals
    panel = Panel("", effort, mortality, -line.residuals, fleet, value * fleet, band)
    values, doubts = {"catchability": value}, doubts_about(estimates)
    if np.ptp(panel.x) == 0:
        doubts.append("Effort never changes, so the data cannot show how catch responds to it.")
    labels = "Effort (as in the file)", "Fishing mortality, −ln(1 − catch/biomass)", "Residual"
    unit = unit_of(table, "biomass")
    return Fit(values, estimates, [panel], labels, notes, doubts, unit, cautions_of(table))


def fit_stock_and_fleet(table: pd.DataFrame, natural_mortality: float) -> Fit:
    """`catchability` by `fit_catchability`, and `mean_recruitment` from what each year adds.

    By equation 2 a year's recruitment is next year's biomass less the survivors,
    (1 - M)(biomass - catch).

    Args:
        table: `year`, and `catch` and `biomass` in one unit, which recruitment takes. Without an
            `effort` as well, no catchability is fitted.
        natural_mortality: M, the share of the escapement that dies in a year.
    """
    if "effort" in table:
        fit = fit_catchability(table)
    else:
        labels = "Year", "Recruitment (file's units)", "Residual"
        fit = Fit(
            {}, [], [], labels, notes_of(table), [], unit_of(table, "biomass"), cautions_of(table)
        )
    following = table[["year", "biomass"]].assign(year=table["year"] - 1)
    pairs = table.merge(following, on="year", suffixes=("", "_next"))
    if "effort" not in table:
        require_rows(len(pairs), of="data_file, counting only years that the next one follows,")
    cause = "too few years follow one another"
    if len(pairs) > 1:
        years, catch, biomass, later = arrays_of(
            pairs, ["year", "catch", "biomass", "biomass_next"]
        )
        values, added, panel = _mean_recruitment(
            years, positive_part(biomass - catch), later, natural_mortality
        )
        fit = replace(fit, panels=fit.panels or [panel])
        if added[0].value > 0:
            note = f"Mean recruitment takes natural_mortality to be {natural_mortality:g}."
            return replace(
                fit,
                parameters=fit.parameters | values,
                estimates=fit.estimates + added,
                notes=[*fit.notes, note],
            )
        cause = "the stock falls faster than natural_mortality and the catch allow"
    doubt = f"The data show no recruitment, because {cause}: give mean_recruitment."
    # The level that would hold the mean stock steady keeps the illustration to scale.
    steady = (
        natural_mortality * table["biomass"].mean()
        + (1 - natural_mortality) * table["catch"].mean()
    )
    parameters = fit.parameters | {"mean_recruitment": float(steady)}
    return replace(fit, parameters=parameters, doubts=[*fit.doubts, doubt])


def _for_regression(table: pd.DataFrame, notes: list[str]) -> list[Array]:
    if (whole := (table["catch"] >= table["biomass"]) & (table["biomass"] > 0)).any():
        notes.append(
            f"The regressions leave out {whole.sum()} rows whose catch reaches the biomass, which"
            " no fleet of this model can do."
        )
    return arrays_of(positive_rows(table[~whole], _ROLES, notes), _ROLES)


def _regressions(catch: Array, biomass: Array, effort: Array) -> dict[str, Regression]:
    """The paper's forms A, B and C, in time order, with each catch between zero and its biomass."""
    logs: dict[str, ArrayLike] = {
        "constant": 1,
        "biomass": np.log(biomass),
        "effort": np.log(effort),
    }
    log_survival = np.log1p(-catch / biomass)
    return {
        "A": regress(np.log(catch), logs),
        "B": regress(log_survival, {"constant": 1, "effort": effort}),
        "C": regress(log_survival, {"effort": effort}),
    }


def _mean_recruitment(
    years: Array, escapement: Array, next_biomass: Array, natural_mortality: float
) -> CurveFit:
    """By equation 2, a year's recruitment is next year's biomass less the survivors."""
    added = next_biomass - (1 - natural_mortality) * escapement
    mean, spread = np.full_like(added, added.mean()), added.std(ddof=1)
    found = t_estimate(
        "mean_recruitment", float(mean[0]), spread / len(added) ** 0.5, len(added) - 1
    )
    band = mean - 1.96 * spread, mean + 1.96 * spread
    panel = Panel("", years, added, added - mean, years, mean, band)
    return CurveFit({found.name: found.value}, [replace(found, low=max(found.low, 0))], panel)
