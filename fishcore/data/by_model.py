"""What each model takes from a notebook's `data_file`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data.fit import Fit
from fishcore.data.production import fit_stock_and_fleet
from fishcore.data.recruitment import fit_prior, fit_recruitment, fit_stocks
from fishcore.data.surplus import fit_growth
from fishcore.data.table import read_history, read_table
from fishcore.models import adaptive_catch
from fishcore.models.multiple_uncertainty._safety import MOST_DEPLETION

# Every parameter of the notebook, or those that the fit must leave alone.
Values = Mapping[str, Any]


def _read(values: Values, *need: str, **options: Any) -> pd.DataFrame:
    choice = values["data_columns"], values["data_filter"]
    return read_table(values["data_file"], need, *choice, **options)


def _mixed_stocks(values: Values, held: Values) -> Fit:
    table = _read(values, "stock", "spawners", "recruits", recruit_lag=values["recruit_lag"])
    return replace(fit_stocks(table, values["recruitment_curve"], held), table=table)


def _fleet_investment(values: Values, held: Values) -> Fit:
    table = _read(values, "spawners", "recruits", recruit_lag=values["recruit_lag"])
    survival = np.exp(-values["natural_mortality"] * values["season_length"])
    return replace(fit_recruitment(table, values["recruitment_curve"], survival, held), table=table)


def _new_fishery(values: Values, _held: Values) -> Fit:
    table = _read(values, "recruits")
    return replace(fit_prior(table), table=table)


def _adaptive_catch(values: Values, held: Values) -> Fit:
    table = _read(values, "year", "catch", "biomass", "effort", optional=["effort"])
    # Unlike the fit, the history keeps a year that has a survey but no catch or effort yet.
    surveys, catches = (
        _read(values, "year", role).set_index("year") for role in ("biomass", "catch")
    )
    history = surveys.join(catches).rename(columns={"biomass": "stock"})
    fit = replace(
        fit_stock_and_fleet(table, values["natural_mortality"]), table=table, history=history
    )
    if not history["stock"].iloc[-1]:
        zero = f"The biomass reads zero in {history.index[-1]}. If there was no survey, write NA."
        fit = replace(fit, cautions=[*fit.cautions, zero])
    if "effort" in table or "catchability" in held:
        return fit
    whiting = adaptive_catch.Model()
    share = whiting.break_even_biomass / whiting.unfished_biomass
    recruitment = held.get("mean_recruitment", fit.parameters["mean_recruitment"])
    stock = whiting.replace(
        mean_recruitment=recruitment, natural_mortality=values["natural_mortality"]
    )
    catchability = values["vessel_cost"] / (values["price"] * share * stock.unfished_biomass)
    caution = (
        f"Your table has no column of effort, so we assume that fishing breaks even at {share:.0%} of the"
        " unfished stock, as in the paper's fishery. The advice rests on that. Set catchability, or"
        " name a column with data_columns {effort: HEADER}."
    )
    return replace(
        fit,
        parameters=fit.parameters | {"catchability": catchability},
        assumed=frozenset({"catchability"}),
        cautions=[*fit.cautions, caution],
    )


def _multiple_uncertainty(values: Values, held: Values) -> Fit:
    files = values["data_file"], values["index_file"]
    table = read_history(*files, values["data_columns"], values["data_filter"])
    fit = fit_growth(table, values["growth_curve"], held, values["priors"])
    today = next(each.value for each in fit.estimates if each.name == "depletion")
    parameters = fit.parameters | {"depletion": min(today, MOST_DEPLETION)}
    return replace(fit, parameters=parameters, table=table)


FITS: dict[str, Callable[[Values, Values], Fit]] = {
    "mixed_stocks": _mixed_stocks,
    "fleet_investment": _fleet_investment,
    "new_fishery": _new_fishery,
    "adaptive_catch": _adaptive_catch,
    "multiple_uncertainty": _multiple_uncertainty,
}
