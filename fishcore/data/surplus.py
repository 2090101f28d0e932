"""Fit a stock's history: its growth, its size and its noises, from catches and surveys."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data.diagnosis import Diagnosis, contradicted
from fishcore.data.fit import Fit, cautions_of, notes_of, unit_of
from fishcore.data.series import by_year
from fishcore.fits import history
from fishcore.fits.estimates import Estimate
from fishcore.fits.posterior import sample
from fishcore.fits.priors import chosen_priors, described, short
from fishcore.fits.state_space import Record
from fishcore.numerics.arrays import non_negative
from fishcore.numerics.growth import SURPLUS_CURVES, require_curve
from fishcore.reading.history import with_gaps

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
    history.require_bearable(held, record)
    priors = chosen_priors(own_priors, surveys["biomass"].max() if is_biomass else None)
    found = sample(record, priors, held, is_biomass)
    clashes = contradicted(held, sample(record, priors, {}, is_biomass)) if held else ()
    steadiest = history.steadiest_recent(found, record, years)
    draws = history.draws_of(found, curve, steadiest, is_biomass)
    estimates = history.estimates_in(draws)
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
    fitted = {name: estimates[name].value for name in history.MODEL_FIELDS}
    assumed = {"implementation_noise": FLEET_NOISE}
    if fitted["measurement_noise"] < LEAST_SURVEY_NOISE:
        assumed["measurement_noise"] = LEAST_SURVEY_NOISE
    notes += [*diagnosis.notes(), *(_ASSUMPTIONS[name] for name in assumed if name not in given)]
    return Fit(
        fitted | assumed,
        list(estimates.values()),
        [
            history.survey_panel(found, at, name, years, surveys.to_numpy()[:, at], is_lognormal)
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
