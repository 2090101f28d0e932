"""Fit a stock's history: its growth, its size and its noises, from catches and surveys."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data.diagnosis import Diagnosis, contradicted
from fishcore.data.fit import Estimate, Fit, Panel, cautions_of, notes_of, unit_of
from fishcore.data.priors import chosen_priors, described, short
from fishcore.data.series import by_year
from fishcore.data.state_space import Posterior, Record, log_moments, sample, surplus_share
from fishcore.data.table import with_gaps
from fishcore.errors import InputError
from fishcore.numerics.arrays import Array, non_negative
from fishcore.numerics.growth import SURPLUS_CURVES, require_curve

_HOLDABLE = "growth_rate", "carrying_capacity"
# Both are half-widths. An assessment's biomass is far smoother than its true error, so no survey is
# taken to be better than a good one, whose standard deviation is 20%.
LEAST_SURVEY_NOISE, FLEET_NOISE = 0.35, 0.1
_ASSUMPTIONS = {
    "measurement_noise": f"We assume that a future survey can be off by up to {LEAST_SURVEY_NOISE:.0%},"
    " although your series is steadier than that. A series can be smooth and still wrong, as the"
    " output of a stock assessment often is.",
    "implementation_noise": "The data cannot show how closely the fleet keeps to a quota. We assume"
    f" that it misses by up to {FLEET_NOISE:.0%}: set implementation_noise if you know better.",
}
_GLOSSARY = (
    "Among the estimates, growth_rate is the yearly growth of a very small stock, as a share of itself,"
    " and carrying_capacity is the size at which an unfished stock stops growing. The maximum"
    " sustainable yield, msy, is the largest catch that the stock can give every year. The share of"
    " that capacity which is left today is called depletion. A noise of 0.2 means an error of up to 20%."
)
_MODEL_FIELDS = ["growth_rate", "carrying_capacity", "growth_noise", "measurement_noise"]
_ESTIMATED = [*_MODEL_FIELDS[:2], "msy", "depletion", "first_depletion", *_MODEL_FIELDS[2:]]
_RECENT_YEARS = 5


def fit_production(
    table: pd.DataFrame,
    curve: str = "logistic",
    given: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> Fit:
    """Sethi's growth rate, capacity, growth noise and measurement noise, from a stock's history.

    It is a Bayesian state-space fit, with noise both in growth and in the surveys. The estimates add
    `msy`, and `depletion`: today's stock over K, where today is the first year with no catch.
    The `parameters` hold two assumptions: the measurement noise is at least 0.35, and the fleet's
    noise is 0.1.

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
    table = with_gaps(table)
    notes, cautions = notes_of(table), cautions_of(table)
    catches, surveys, closing_zeros = by_year(table, prefers_biomass, notes, cautions)
    is_biomass, years = "biomass" in surveys, catches.index.to_numpy(float)
    is_lognormal = given.get("shocks") == "lognormal"
    record = Record(catches.to_numpy(), np.log(surveys.to_numpy()), curve, is_lognormal)
    held = {name: float(non_negative(name, given[name])) for name in _HOLDABLE if name in given}
    _require_bearable(held, record)
    priors = chosen_priors(own_priors, surveys["biomass"].max() if is_biomass else None)
    found = sample(record, priors, held, is_biomass)
    clashes = contradicted(held, sample(record, priors, {}, is_biomass)) if held else ()
    steadiest = _steadiest_recent(found, record, years)
    draws = _draws_of(found, curve, steadiest, is_biomass)
    estimates = _estimates_in(draws)
    stocks = pd.DataFrame(
        np.quantile(found.history, [0.5, 0.025, 0.975], axis=1).T,
        catches.index,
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
    if not (unit := unit_of(table, "biomass" if is_biomass else "catch")):
        notes.append("Amounts are in the unit of your catch, whose name the header does not give.")
    diagnosis = Diagnosis(found, estimates, priors, set(own_priors), stocks, surveys)
    names = (str(name).removeprefix("index").removeprefix("biomass").strip() for name in surveys)
    doubts, cautions = list(diagnosis.doubts()), [*cautions, *clashes, *diagnosis.cautions()]
    if closing_zeros.size:
        # The stock is somewhere under the least that the survey has ever shown.
        least = surveys.iloc[:, steadiest].min() / draws["catchability"][0]
        stocks = stocks.copy()
        stocks.loc[closing_zeros[0] :, ["stock", "low", "high"]] = 0, 0, least
        draws["depletion"] = 0.0
        estimates["depletion"] = Estimate("depletion", 0, 0, least / draws["carrying_capacity"][0])
    fitted = {name: estimates[name].value for name in _MODEL_FIELDS}
    assumed = {"implementation_noise": FLEET_NOISE}
    if fitted["measurement_noise"] < LEAST_SURVEY_NOISE:
        assumed["measurement_noise"] = LEAST_SURVEY_NOISE
    notes += [*diagnosis.notes(), *(_ASSUMPTIONS[name] for name in assumed if name not in given)]
    return Fit(
        fitted | assumed,
        list(estimates.values()),
        [
            _survey_panel(found, at, name, years, surveys.to_numpy()[:, at], is_lognormal)
            for at, name in enumerate(names)
        ],
        ("Year", "Biomass (file's units)" if is_biomass else "Index", "Log residual"),
        [*notes, _GLOSSARY],
        doubts,
        unit,
        cautions,
        stocks,
        draws,
        before,
        frozenset(assumed),
    )


def _require_bearable(held: Mapping[str, float], record: Record) -> None:
    capacity, catches = held.get("carrying_capacity", np.inf), record.catches
    surplus = surplus_share(record.curve, held.get("growth_rate") or 2)
    # The most that such a stock could give in a year of the record, with a wide allowance for luck.
    most = 3 * capacity * (surplus + 1 / len(catches))
    if not all(held.values()) or np.nanmean(catches) > most or np.nanmax(catches) > 2 * capacity:
        stated = " and ".join(f"{name} = {value:g}" for name, value in held.items())
        raise InputError(
            f"no stock with {stated} could bear these catches: use the unit of the catch, or leave"
            " it to be fitted"
        )


def _steadiest_recent(found: Posterior, record: Record, years: Array) -> int:
    """The survey that a manager would go on using."""
    ends = np.array([years[~np.isnan(logs)][-1] for logs in record.logs.T])
    noises = np.median(found.stock.measurement_noise, axis=1)
    return int(np.where(ends > ends.max() - _RECENT_YEARS, noises, np.inf).argmin())


def _draws_of(found: Posterior, curve: str, survey: int, is_biomass: bool) -> pd.DataFrame:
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


def _estimates_in(draws: pd.DataFrame) -> dict[str, Estimate]:
    rows = draws.loc[0], draws[1:].quantile(0.025), draws[1:].quantile(0.975)
    return {name: Estimate(name, *(float(row[name]) for row in rows)) for name in _ESTIMATED}


def _survey_panel(
    found: Posterior, at: int, name: str, years: Array, readings: Array, is_lognormal: bool
) -> Panel:
    logs = np.log(found.history) + found.stock.log_catchability[at]
    offset, variance = log_moments(np.median(found.stock.measurement_noise[at]), is_lognormal)
    middle, reach = np.median(logs, axis=1), 1.96 * np.sqrt(logs.var(axis=1) + variance)
    band, seen = (
        (np.exp(middle + offset - reach), np.exp(middle + offset + reach)),
        ~np.isnan(readings),
    )
    residuals = np.log(readings) - middle - offset
    return Panel(name, years[seen], readings[seen], residuals[seen], years, np.exp(middle), band)
