"""Fit a stock's history: its growth, its size and its noises, from catches and surveys."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data.diagnosis import Diagnosis, contradicted
from fishcore.data.fit import Estimate, Fit, Panel, notes_of, read_as
from fishcore.data.posterior import Posterior, sample, surplus_share
from fishcore.data.priors import chosen_priors, described, short
from fishcore.data.series import by_year
from fishcore.data.state_space import Record, log_moments
from fishcore.errors import InputError
from fishcore.numerics.arrays import non_negative
from fishcore.numerics.growth import SURPLUS_CURVES, require_curve

_MODEL_FIELDS = ["growth_rate", "carrying_capacity", "growth_noise", "measurement_noise"]
_ESTIMATED = [*_MODEL_FIELDS[:2], "msy", "depletion", "first_depletion", *_MODEL_FIELDS[2:]]
_RECENT_YEARS = 5
_GLOSSARY = (
    "Among the estimates, growth_rate is the yearly growth of a very small stock, as a share of itself,"
    " and carrying_capacity is the size at which an unfished stock stops growing. The maximum"
    " sustainable yield, msy, is the largest catch that the stock can give every year. The share of"
    " that capacity which is left today is called depletion. A noise of 0.2 means an error of up to 20%."
)


def fit_production(
    table: pd.DataFrame,
    curve: str = "logistic",
    given: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> Fit:
    """Sethi's growth rate, capacity, growth noise and measurement noise, from a stock's history.

    It is a Bayesian state-space fit, with noise both in growth and in the surveys. The estimates add
    `msy`, and `depletion`: the stock in the year after the last catch, over K.

    Args:
        table: `year`, `catch`, and either `index` columns or a `biomass` before the catch, which may
            have NaN for gaps. An index may be in any unit, and needs every year's catch. K and MSY
            take the unit of catch.
        curve: "logistic", "gompertz" or "ricker".
        given: Values at which to hold `growth_rate` or `carrying_capacity`, and the shape of the
            `shocks`. Others are ignored.
        priors: The two ends of a 95% range for any of `growth_rate`, `first_depletion`,
            `growth_noise` and `measurement_noise`, and for one of `fishing_pressure`, `msy` and
            `carrying_capacity`. Each replaces a weak prior.
    """
    return _fit(table, curve, given or {}, priors or {}, prefers_biomass=False)


def fit_growth(
    table: pd.DataFrame,
    curve: str = "logistic",
    given: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> Fit:
    """The same fit as `fit_production`. Of a table with both, it takes the biomass and not the index."""
    return _fit(table, curve, given or {}, priors or {}, prefers_biomass=True)


def _fit(
    table: pd.DataFrame,
    curve: str,
    given: Mapping[str, Any],
    own_priors: Mapping[str, Any],
    prefers_biomass: bool,
) -> Fit:
    require_curve(curve, SURPLUS_CURVES)
    notes = notes_of(table)
    catches, surveys = by_year(table, prefers_biomass, notes)
    is_biomass, held = "biomass" in surveys, _held(given, catches, curve)
    priors = chosen_priors(own_priors, surveys["biomass"].max() if is_biomass else None)
    logs, is_lognormal = np.log(surveys.to_numpy()), given.get("shocks") == "lognormal"
    record = Record(catches.to_numpy(), logs, curve, is_lognormal)
    found = sample(record, priors, held, is_biomass)
    clashes = contradicted(held, sample(record, priors, {}, is_biomass)) if held else ()
    steadiest = _steadiest_recent(found, surveys)
    draws = _draws(found, curve, steadiest, is_biomass)
    low, high = draws[1:].quantile(0.025), draws[1:].quantile(0.975)
    estimates = [
        Estimate(name, *(float(row[name]) for row in (draws.loc[0], low, high)))
        for name in _ESTIMATED
    ]
    history = pd.DataFrame(
        np.quantile(found.history, [0.5, 0.025, 0.975], axis=1).T,
        np.r_[catches.index, catches.index[-1] + 1],
        ["stock", "low", "high"],
    ).assign(catch=catches)
    before = pd.DataFrame(found.before)
    noise = priors["measurement_noise"].sample(np.random.default_rng(0), len(before))
    before["measurement_noise"] = np.exp(noise)
    notes += [described({name: priors[name] for name in before})]
    if not is_biomass:
        notes.append(
            f"To turn a later reading of the {surveys.columns[steadiest]} into a measurement of the stock,"
            f" multiply it by {short(1 / draws['catchability'][0])}."
        )
    read = read_as(table, "biomass" if is_biomass else "catch")
    if not read["unit"]:
        notes.append("Amounts are in the unit of your catch, whose name the header does not give.")
    named = {estimate.name: estimate for estimate in estimates}
    diagnosis = Diagnosis(found, named, priors, set(own_priors), history, surveys)
    return Fit(
        {name: float(draws[name][0]) for name in _MODEL_FIELDS},
        estimates,
        [_panel(found, surveys, at, is_lognormal) for at in range(surveys.shape[1])],
        ("Year", "Biomass (file's units)" if is_biomass else "Index", "Log residual"),
        [*notes, *diagnosis.notes(), _GLOSSARY],
        list(diagnosis.doubts()),
        read["unit"],
        [*read["cautions"], *clashes, *diagnosis.cautions()],
        history,
        draws,
        before,
    )


def _held(given: Mapping[str, Any], catches: pd.Series, curve: str) -> dict[str, float]:
    names = [name for name in ("growth_rate", "carrying_capacity") if name in given]
    held = {name: float(non_negative(name, given[name])) for name in names}
    capacity = held.get("carrying_capacity", np.inf)
    # The most that such a stock could give in a year of the record, with a wide allowance for luck.
    most = 3 * capacity * (surplus_share(curve, held.get("growth_rate") or 2) + 1 / len(catches))
    if not all(held.values()) or catches.mean() > most or catches.max() > 2 * capacity:
        stated = " and ".join(f"{name} = {value:g}" for name, value in held.items())
        raise InputError(
            f"no stock with {stated} could bear these catches: use the unit of the catch, or leave"
            " it to be fitted"
        )
    return held


def _steadiest_recent(found: Posterior, surveys: pd.DataFrame) -> int:
    """The survey that a manager would go on using."""
    ends = np.array([surveys[name].last_valid_index() for name in surveys])
    noises = np.median(found.stock.measurement_noise, axis=1)
    return int(np.where(ends > ends.max() - _RECENT_YEARS, noises, np.inf).argmin())


def _draws(found: Posterior, curve: str, survey: int, is_biomass: bool) -> pd.DataFrame:
    """Row 0 has the medians, except that K follows from r and MSY so that the three agree."""
    stock, today = found.stock, found.history[-1]
    draws = pd.DataFrame(
        found.after
        | {
            "growth_rate": stock.growth_rate,
            "carrying_capacity": stock.capacity,
            "msy": stock.capacity * surplus_share(curve, stock.growth_rate),
            "depletion": today / stock.capacity,
            "measurement_noise": stock.measurement_noise[survey],
        }
    )
    best = draws.median()
    best["carrying_capacity"] = best["msy"] / surplus_share(curve, best["growth_rate"])
    if is_biomass:
        best["depletion"] = np.median(today) / best["carrying_capacity"]
    # A manager scales the index so that today's expected reading shows the estimated stock.
    catchability = np.exp(stock.log_catchability[survey])
    estimated = best["depletion"] * best["carrying_capacity"]
    best["catchability"] = np.median(catchability * today) / estimated
    draws = pd.concat(
        [best.to_frame().T, draws.assign(catchability=catchability)], ignore_index=True
    )
    return draws.assign(survey_bias=draws["catchability"] / best["catchability"])


def _panel(found: Posterior, surveys: pd.DataFrame, at: int, is_lognormal: bool) -> Panel:
    years, readings = surveys.index.to_numpy(float), surveys.iloc[:, at].to_numpy()
    logs = np.log(found.history[:-1]) + found.stock.log_catchability[at]
    offset, variance = log_moments(np.median(found.stock.measurement_noise[at]), is_lognormal)
    middle, reach = np.median(logs, axis=1), 1.96 * np.sqrt(logs.var(axis=1) + variance)
    band, seen = (np.exp(middle + offset + way * reach) for way in (-1, 1)), ~np.isnan(readings)
    return Panel(
        str(surveys.columns[at]).removeprefix("index").removeprefix("biomass").strip(),
        years[seen],
        readings[seen],
        (np.log(readings) - middle - offset)[seen],
        years,
        np.exp(middle),
        (next(band), next(band)),
    )
