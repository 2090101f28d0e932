"""Catch as a function of biomass and effort: the regressions of Conrad (1990)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fishcore.fits.estimates import CurveFit, Panel, t_estimate
from fishcore.fits.regression import Regression, regress
from fishcore.numerics.arrays import Array


def regressions(catch: Array, biomass: Array, effort: Array) -> dict[str, Regression]:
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


def catchability(catch: Array, biomass: Array, effort: Array) -> CurveFit:
    """From form C, with a panel of fishing mortality against effort."""
    line = regressions(catch, biomass, effort)["C"]
    value, error = -float(line.coefficients["effort"]), line.standard_errors["effort"]
    fleet, spread = np.linspace(0, 1.05 * effort.max(), 101), 1.96 * line.residuals.std(ddof=1)
    band = np.maximum(value * fleet - spread, 0), value * fleet + spread
    mortality = value * effort - line.residuals
    return CurveFit(
        {"catchability": value},
        [t_estimate("catchability", value, error, line.degrees_of_freedom)],
        Panel("", effort, mortality, -line.residuals, fleet, value * fleet, band),
    )


def mean_recruitment(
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
