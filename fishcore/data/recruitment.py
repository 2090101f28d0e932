"""Fit recruitment. `given` holds parameters that the user has set, which stay fixed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fishcore.data.fit import (
    CurveFit,
    Estimate,
    Fit,
    Panel,
    autocorrelation_note,
    doubts_about,
    fit_curve,
    notes_of,
    positive_rows,
    read_as,
    require_rows,
    sd_estimate,
    unit_of,
)
from fishcore.errors import InputError
from fishcore.numerics import growth
from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import require_curve

_STOCK_RECRUIT_AXES = "Spawners (file's units)", "Recruits (file's units)", "Log residual"
_MOST_STOCKS = 5


def fit_prior(table: pd.DataFrame) -> Fit:
    """`log_mean`, `noise_sd` and `years_observed` from a column of `recruits`.

    Args:
        table: A row for each year surveyed. `log_mean` is the mean log of recruits in its unit.
    """
    notes = notes_of(table)
    recruits = positive_rows(table, ["recruits"], notes, least=2)["recruits"].to_numpy()
    logs, count = np.log(recruits), len(recruits)
    mean, sd = float(logs.mean()), float(logs.std(ddof=1))
    reach = float(stdtrit(count - 1, 0.975)) * sd / count**0.5
    estimates = [
        Estimate("log_mean", mean, mean - reach, mean + reach),
        sd_estimate("noise_sd", sd, count - 1),
    ]
    order, level = np.arange(1.0, count + 1), np.full(count, np.exp(mean))
    band = level * np.exp(-1.96 * sd), level * np.exp(1.96 * sd)
    panel = Panel("", order, recruits, logs - mean, order, level * np.exp(sd**2 / 2), band)
    notes += autocorrelation_note(logs - mean)
    parameters = {"log_mean": mean, "noise_sd": sd, "years_observed": count}
    labels = "Observation", "Recruits (file's units)", "Log residual"
    doubts = doubts_about(estimates[1:])
    return Fit(parameters, estimates, [panel], labels, notes, doubts, **read_as(table, "recruits"))


def fit_recruitment(
    table: pd.DataFrame,
    curve: str = "beverton_holt",
    survival: float = 1.0,
    given: Mapping[str, Any] | None = None,
) -> Fit:
    """Charles's `productivity`, `max_recruitment` and `noise_sd` from `spawners` and `recruits`.

    The data show productivity net of natural mortality, so it is divided by `survival`.

    Args:
        table: A row for each brood, with spawners and their recruits in one unit.
        curve: "beverton_holt" or "ricker".
        survival: The share that survives natural mortality, exp(-mT) in the model.
        given: Values at which to hold `productivity` or `max_recruitment`. Others are ignored.
    """
    require_curve(curve, ("beverton_holt", "ricker"))
    notes = notes_of(table) + _unit_note(table)
    spawners, recruits = _pairs(positive_rows(table, ["spawners", "recruits"], notes))
    shape, peak = (growth.ricker, np.e) if curve == "ricker" else (growth.beverton_holt, 1.0)

    def mean(stock: Array, productivity: float, max_recruitment: float) -> Array:
        slope = survival * productivity
        return shape(stock, slope, slope / (peak * max_recruitment))

    start = {
        "productivity": 2 * np.median(recruits / spawners) / survival,
        "max_recruitment": recruits.max(),
    }
    found = fit_curve(mean, spawners, recruits, start, given or {})
    notes += autocorrelation_note(found.panel.residuals)
    parameters = found.values | {"noise_sd": found.noise.value}
    estimates = [*found.estimates, found.noise]
    return Fit(
        parameters,
        estimates,
        [found.panel],
        _STOCK_RECRUIT_AXES,
        notes,
        _unviable(spawners, recruits, "The stock") + doubts_about(found.estimates),
        **read_as(table, "recruits"),
    )


def fit_stocks(
    table: pd.DataFrame, curve: str = "ricker", given: Mapping[str, Any] | None = None
) -> Fit:
    """Each `stock`'s `productivity`, `replacement` and lognormal `noise_sd`, by stock name.

    Args:
        table: `stock`, and `spawners` and `recruits` in one unit, for up to five stocks.
        curve: "ricker", "beverton_holt" or "schaefer".
        given: Lists at which to hold `productivity` or `replacement`, in the order of the sorted
            names. Others are ignored.
    """
    require_curve(curve, ("ricker", "beverton_holt", "schaefer"))
    notes = notes_of(table) + _unit_note(table)
    names = sorted(table["stock"].unique())
    if len(names) > _MOST_STOCKS:
        raise InputError(
            f"data_file has {len(names)} stocks, and {_MOST_STOCKS} is the most that can be solved:"
            f" choose with data_filter, such as {{stock: [{names[0]}, {names[1]}]}}"
        )
    lists = {
        key: value for key, value in (given or {}).items() if key in ("productivity", "replacement")
    }
    for key, values in lists.items():
        if len(values) != len(names):
            raise InputError(f"{key} = {list(values)}: give one value for each of {names}")
    table, fits = positive_rows(table, ["spawners", "recruits"], notes), []

    def mean(stock: Array, productivity: float, replacement: float) -> Array:
        return growth.toward_replacement(curve, stock, min(productivity, 50), replacement)

    for place, name in enumerate(names):
        spawners, recruits = _pairs(table[table["stock"] == name])
        require_rows(len(spawners), of=f"stock {name!r}")
        start = {"productivity": 1.0, "replacement": 2 * spawners.max()}
        held = {key: values[place] for key, values in lists.items()}
        fits.append(fit_curve(mean, spawners, recruits, start, held, name=name))
        notes += autocorrelation_note(fits[-1].panel.residuals, f" of {name}")
    parameters = {
        "productivity": tuple(fit.values["productivity"] for fit in fits),
        "replacement": tuple(fit.values["replacement"] for fit in fits),
        "noise_sd": tuple(fit.noise.value for fit in fits),
        "noise_form": "lognormal",
    }
    estimates = [
        replace(e, name=f"{e.name} of {fit.panel.name}")
        for fit in fits
        for e in (*fit.estimates, fit.noise)
    ]
    return Fit(
        parameters,
        estimates,
        [fit.panel for fit in fits],
        _STOCK_RECRUIT_AXES,
        notes,
        [doubt for f in fits for doubt in _unviable(f.panel.x, f.panel.y, f.panel.name)]
        + doubts_about(estimates),
        **read_as(table, "recruits"),
    )


def fit_shepherd_and_threshold(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """The two median curves of Clark's Figure 1, each with its root mean square log residual.

    Shepherd: slope S / (1 + (S / bend)^power). Threshold: plateau min(S / threshold, 1).

    Args:
        table: `spawners` and `recruits`, a row for each brood. The curves keep its units.

    Returns:
        Each curve's parameters and `error`, under "shepherd" and "threshold". Under "data" are
        `largest_spawners` and the number of `pairs`.
    """
    spawners, recruits = _pairs(positive_rows(table, ["spawners", "recruits"], []))

    def shepherd(stock: Array, slope: float, bend: float, power: float) -> Array:
        return slope * stock / (1 + (stock / bend) ** min(power, 20))

    def threshold(stock: Array, plateau: float, threshold: float) -> Array:
        return plateau * np.minimum(stock / threshold, 1)

    def error(fit: CurveFit) -> float:
        return float(np.sqrt(np.mean(fit.panel.residuals**2)))

    def best(curve: Any, starts: list[dict[str, float]]) -> dict[str, float]:
        fit = min(
            (fit_curve(curve, spawners, recruits, s, {}, is_mean=False) for s in starts), key=error
        )
        return fit.values | {"error": error(fit)}

    # The corner gives the threshold curve several local optima.
    bends, level = np.quantile(spawners, np.linspace(0.05, 0.95, 10)), float(np.median(recruits))
    return {
        "shepherd": best(
            shepherd, [{"slope": 2 * level / b, "bend": b, "power": 1.0} for b in bends[::3]]
        ),
        "threshold": best(threshold, [{"plateau": level, "threshold": b} for b in bends]),
        "data": {"largest_spawners": float(spawners.max()), "pairs": len(spawners)},
    }


def _pairs(table: pd.DataFrame) -> tuple[Array, Array]:
    return table["spawners"].to_numpy(float), table["recruits"].to_numpy(float)


def _unviable(spawners: Array, recruits: Array, name: str) -> list[str]:
    if np.mean(recruits < spawners) < 0.95:
        return []
    return [
        f"{name} leaves under one recruit a spawner in (nearly) every year, so in this model it cannot"
        " replace itself. Either the two columns are in different units, or adults survive to spawn"
        " again: put both in one unit in data_file, and count the survivors among the recruits."
    ]


def _unit_note(table: pd.DataFrame) -> list[str]:
    spawners, recruits = unit_of(table, "spawners"), unit_of(table, "recruits")
    if spawners and recruits and spawners != recruits:
        return [
            f"Spawners are in '{spawners}' and recruits in '{recruits}', but the model takes one"
            " recruit to be one spawner. Convert them to one unit before you trust any policy."
        ]
    return []
