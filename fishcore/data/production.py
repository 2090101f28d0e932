"""Catch as a function of biomass and effort: the three regressions of Conrad (1990)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fishcore.data.fit import Estimate, Fit, Panel, doubts_about, notes_of, positive_rows, read_as
from fishcore.data.regression import Regression, regress
from fishcore.errors import InputError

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
    table = positive_rows(table, _ROLES, [])
    if (whole := table["catch"] >= table["biomass"]).any():
        catch = table["catch"][whole].iloc[0]
        raise InputError(
            f"a catch of {catch:.10g} is the whole biomass, which no fleet can take: correct it"
        )
    logs = np.log(table[_ROLES].astype(float))
    log_survival = np.log1p(-table["catch"] / table["biomass"])
    return {
        "A": regress(
            logs["catch"], {"constant": 1, "biomass": logs.biomass, "effort": logs.effort}
        ),
        "B": regress(log_survival, {"constant": 1, "effort": table.effort}),
        "C": regress(log_survival, {"effort": table.effort}),
    }


def fit_catchability(table: pd.DataFrame) -> Fit:
    """`catchability` from regression C, the form that the model uses.

    Args:
        table: `catch` and `biomass` in one unit, and `effort`. Catchability is per unit of effort.
    """
    notes = notes_of(table)
    table = positive_rows(table, _ROLES, notes)
    line, effort = production_functions(table)["C"], table["effort"].to_numpy(float)
    value, quantile = -float(line.coefficients["effort"]), stdtrit(line.degrees_of_freedom, 0.975)
    reach = float(quantile * line.standard_errors["effort"])
    estimates = [Estimate("catchability", value, value - reach, value + reach)]
    fleet, spread = np.linspace(0, 1.05 * effort.max(), 101), 1.96 * line.residuals.std(ddof=1)
    band = np.maximum(value * fleet - spread, 0), value * fleet + spread
    mortality = value * effort - line.residuals
    panel = Panel("", effort, mortality, -line.residuals, fleet, value * fleet, band)
    doubts = doubts_about(estimates)
    if np.ptp(effort) == 0:
        doubts.append("Effort never changes, so the data cannot show how catch responds to it.")
    labels = "Effort (as in the file)", "Fishing mortality, −ln(1 − catch/biomass)", "Residual"
    return Fit(
        {"catchability": value},
        estimates,
        [panel],
        labels,
        notes,
        doubts,
        **read_as(table, "biomass"),
    )


def fit_stock_and_fleet(table: pd.DataFrame, natural_mortality: float) -> Fit:
    """`catchability` by `fit_catchability`, and `mean_recruitment` from what each year adds.

    By equation 2 a year's recruitment is next year's biomass less the survivors,
    (1 - M)(biomass - catch).

    Args:
        table: `year`, `effort`, and `catch` and `biomass` in one unit, which recruitment takes.
        natural_mortality: M, the share of the escapement that dies in a year.
    """
    fit = fit_catchability(table)
    following = table[["year", "biomass"]].assign(year=table["year"] - 1)
    pairs = table.merge(following, on="year", suffixes=("", "_next"))
    added = pairs["biomass_next"] - (1 - natural_mortality) * (pairs["biomass"] - pairs["catch"])
    if len(added) < 2 or added.mean() <= 0:
        cause = (
            "too few years follow one another"
            if len(added) < 2
            else "the stock falls faster than natural_mortality and the catch allow"
        )
        doubt = f"The data show no recruitment, because {cause}: give mean_recruitment."
        # The level that would hold the mean stock steady keeps the illustration to scale.
        steady = (
            natural_mortality * table["biomass"].mean()
            + (1 - natural_mortality) * table["catch"].mean()
        )
        return replace(
            fit,
            parameters=fit.parameters | {"mean_recruitment": float(steady)},
            doubts=[*fit.doubts, doubt],
        )
    mean, reach = float(added.mean()), float(stdtrit(len(added) - 1, 0.975) * added.sem())
    return replace(
        fit,
        parameters=fit.parameters | {"mean_recruitment": mean},
        estimates=[
            *fit.estimates,
            Estimate("mean_recruitment", mean, max(mean - reach, 0), mean + reach),
        ],
        notes=[
            *fit.notes,
            f"Mean recruitment takes natural_mortality to be {natural_mortality:g}.",
        ],
    )
