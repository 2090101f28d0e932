"""What a stock's posterior says of its parameters and of each survey."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishcore.errors import InputError
from fishcore.fits.estimates import Estimate, Panel
from fishcore.fits.posterior import Posterior, surplus_share
from fishcore.fits.state_space import Record, log_moments
from fishcore.numerics.arrays import Array

MODEL_FIELDS = ["growth_rate", "carrying_capacity", "growth_noise", "measurement_noise"]
_ESTIMATED = [*MODEL_FIELDS[:2], "msy", "depletion", "first_depletion", *MODEL_FIELDS[2:]]
_RECENT_YEARS = 5


def require_bearable(held: Mapping[str, float], record: Record) -> None:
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


def steadiest_recent(found: Posterior, record: Record, years: Array) -> int:
    """The survey that a manager would go on using."""
    ends = np.array([years[~np.isnan(logs)][-1] for logs in record.logs.T])
    noises = np.median(found.stock.measurement_noise, axis=1)
    return int(np.where(ends > ends.max() - _RECENT_YEARS, noises, np.inf).argmin())


def draws_of(found: Posterior, curve: str, survey: int, is_biomass: bool) -> pd.DataFrame:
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


def estimates_in(draws: pd.DataFrame) -> dict[str, Estimate]:
    rows = draws.loc[0], draws[1:].quantile(0.025), draws[1:].quantile(0.975)
    return {name: Estimate(name, *(float(row[name]) for row in rows)) for name in _ESTIMATED}


def survey_panel(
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
