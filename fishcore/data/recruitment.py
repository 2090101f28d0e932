"""Fit recruitment with lognormal noise, by least squares on logarithms."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import stdtrit

from fishcore.data.fit import (
    CurveFit,
    Estimate,
    Fit,
    Panel,
    arrays_of,
    cautions_of,
    doubts_about,
    notes_of,
    positive_rows,
    require_rows,
    sd_estimate,
    streakiness,
    t_estimate,
    unit_of,
)
from fishcore.errors import InputError
from fishcore.numerics import growth
from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import require_curve

_PAIR = "spawners", "recruits"
_STOCK_RECRUIT_AXES = "Spawners (file's units)", "Recruits (file's units)", "Log residual"
_BY_STOCK, _MOST_STOCKS = ("productivity", "replacement", "noise_sd"), 5
_SEARCH_RANGE = np.log(1000)


def fit_prior(table: pd.DataFrame) -> Fit:
    """`log_mean`, `noise_sd` and `years_observed` from a column of `recruits`.

    Args:
        table: A row for each year surveyed. `log_mean` is the mean log of recruits in its unit.
    """
    notes = notes_of(table)
    (recruits,) = arrays_of(positive_rows(table, ["recruits"], notes, least=2), ["recruits"])
    logs, count = np.log(recruits), len(recruits)
    mean, sd = float(logs.mean()), float(logs.std(ddof=1))
    estimates = [
        t_estimate("log_mean", mean, sd / count**0.5, count - 1),
        sd_estimate("noise_sd", sd, count - 1),
    ]
    order, level = np.arange(1.0, count + 1), np.full(count, np.exp(mean))
    band = level * np.exp(-1.96 * sd), level * np.exp(1.96 * sd)
    panel = Panel("", order, recruits, logs - mean, order, level * np.exp(sd**2 / 2), band)
    return Fit(
        {"log_mean": mean, "noise_sd": sd, "years_observed": count},
        estimates,
        [panel],
        ("Observation", "Recruits (file's units)", "Log residual"),
        notes + _streaks(panel),
        doubts_about(estimates[1:]),
        unit_of(table, "recruits"),
        cautions_of(table),
    )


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
    _require_one_unit(table)
    notes = notes_of(table)
    spawners, recruits = arrays_of(positive_rows(table, _PAIR, notes), _PAIR)
    shape, peak = (growth.ricker, np.e) if curve == "ricker" else (growth.beverton_holt, 1.0)

    def mean(stock: Array, productivity: float, max_recruitment: float) -> Array:
        slope = survival * productivity
        return shape(stock, slope, slope / (peak * max_recruitment))

    start = {
        "productivity": 2 * np.median(recruits / spawners) / survival,
        "max_recruitment": recruits.max(),
    }
    values, estimates, panel = _fit_curve(mean, spawners, recruits, start, given or {})
    return Fit(
        values,
        estimates,
        [panel],
        _STOCK_RECRUIT_AXES,
        notes + _streaks(panel),
        _unviable(panel) + doubts_about(estimates[:-1]),
        unit_of(table, "recruits"),
        cautions_of(table),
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
    _require_one_unit(table)
    notes = notes_of(table)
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

    def mean(stock: Array, productivity: float, replacement: float) -> Array:
        return growth.toward_replacement(curve, stock, min(productivity, 50), replacement)

    table, fits = positive_rows(table, _PAIR, notes), {}
    for place, name in enumerate(names):
        spawners, recruits = arrays_of(table[table["stock"] == name], _PAIR)
        require_rows(len(spawners), of=f"stock {name!r}")
        held = {key: values[place] for key, values in lists.items()}
        start = {"productivity": 1.0, "replacement": 2 * spawners.max()}
        fits[name] = _fit_curve(mean, spawners, recruits, start, held)
    parameters = {key: tuple(fit.values[key] for fit in fits.values()) for key in _BY_STOCK}
    panels = [replace(fit.panel, name=name) for name, fit in fits.items()]
    estimates = [
        replace(e, name=f"{e.name} of {name}") for name, fit in fits.items() for e in fit.estimates
    ]
    return Fit(
        parameters | {"noise_form": "lognormal"},
        estimates,
        panels,
        _STOCK_RECRUIT_AXES,
        notes + [note for panel in panels for note in _streaks(panel)],
        [doubt for panel in panels for doubt in _unviable(panel)] + doubts_about(estimates),
        unit_of(table, "recruits"),
        cautions_of(table),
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
    spawners, recruits = arrays_of(positive_rows(table, _PAIR, []), _PAIR)
    extent = {"largest_spawners": float(spawners.max()), "pairs": len(spawners)}

    def shepherd(stock: Array, slope: float, bend: float, power: float) -> Array:
        return slope * stock / (1 + (stock / bend) ** min(power, 20))

    def threshold(stock: Array, plateau: float, threshold: float) -> Array:
        return plateau * np.minimum(stock / threshold, 1)

    def fitted(curve: Callable[..., Array], **start: float) -> dict[str, float]:
        fit = _fit_curve(curve, spawners, recruits, start, {}, is_mean=False)
        error = float(np.sqrt(np.mean(fit.panel.residuals**2)))
        return {name: fit.values[name] for name in start} | {"error": error}

    # The corner gives the threshold curve several local optima.
    bends, level = np.quantile(spawners, np.linspace(0.05, 0.95, 10)), float(np.median(recruits))
    tries = {
        "shepherd": [fitted(shepherd, slope=2 * level / b, bend=b, power=1.0) for b in bends[::3]],
        "threshold": [fitted(threshold, plateau=level, threshold=b) for b in bends],
    }
    best = {name: min(fits, key=lambda fit: fit["error"]) for name, fits in tries.items()}
    return best | {"data": extent}


def _streaks(panel: Panel) -> list[str]:
    if not (correlation := streakiness(panel.residuals)):
        return []
    whose = f" of {panel.name}" if panel.name else ""
    return [
        f"Successive residuals{whose} are correlated ({correlation:.2f}). The model assumes that"
        " they are not, so the intervals are too narrow."
    ]


def _unviable(panel: Panel) -> list[str]:
    name = panel.name or "The stock"
    if np.mean(panel.y < panel.x) < 0.95:
        return []
    return [
        f"{name} leaves under one recruit a spawner in (nearly) every year, so in this model it cannot"
        " replace itself. Either the two columns are in different units, or adults survive to spawn"
        " again: put both in one unit in data_file, and count the survivors among the recruits."
    ]


def _require_one_unit(table: pd.DataFrame) -> None:
    spawners, recruits = unit_of(table, "spawners"), unit_of(table, "recruits")
    if spawners and recruits and spawners != recruits:
        raise InputError(
            f"spawners are in {spawners} and recruits in {recruits}, but in this model each recruit"
            " becomes a spawner: put both in one unit"
        )


def _fit_curve(
    curve: Callable[..., Array],
    x: Array,
    y: Array,
    start: Mapping[str, float],
    fixed: Mapping[str, Any],
    *,
    is_mean: bool = True,
) -> CurveFit:
    """Fit y = curve(x, **positive parameters) times lognormal noise, holding `fixed` ones as given.

    With `is_mean` the curve is the mean of y, as the models need, and not its median.
    """
    held = {key: float(fixed[key]) for key in start if key in fixed}
    free = [key for key in start if key not in held]
    origin, freedom = np.log([start[key] for key in free]), len(y) - len(free)

    def values_at(step: Array) -> dict[str, float]:
        return held | dict(zip(free, np.exp(origin + step).tolist(), strict=True))

    def residuals(step: Array, offset: float) -> Array:
        # The floor keeps a curve that has fallen to zero from ending the search.
        means = curve(x, **values_at(step))
        return np.log(y / np.maximum(means, 1e-6 * y)) + offset

    step, inverse = np.zeros(len(free)), np.eye(len(free))
    variance = offset = 0.0
    for _ in range(4 if is_mean else 1):
        offset = variance / 2
        if free:
            bounds = -_SEARCH_RANGE, _SEARCH_RANGE
            found = least_squares(
                residuals, step, bounds=bounds, args=(offset,), xtol=1e-12, ftol=1e-12
            )
            step = found.x
            inverse = np.linalg.inv(found.jac.T @ found.jac + 1e-12 * np.eye(len(free)))
        variance = float(
            np.var(residuals(step, offset)) * len(y) / max(min(freedom, len(y) - 1), 1)
        )
    sd, values = variance**0.5, values_at(step)
    reach = np.exp(np.minimum(stdtrit(freedom, 0.975) * sd * np.sqrt(np.diag(inverse)), 30))
    reach[np.abs(step) > 0.99 * _SEARCH_RANGE] = np.exp(30)
    estimates = [
        Estimate(k, values[k], values[k] / r, values[k] * r)
        for k, r in zip(free, reach.tolist(), strict=True)
    ]
    curve_x = np.linspace(0, 1.05 * x.max(), 101)
    curve_y = curve(curve_x, **values)
    band = curve_y * np.exp(-offset - 1.96 * sd), curve_y * np.exp(-offset + 1.96 * sd)
    panel = Panel("", x, y, residuals(step, offset), curve_x, curve_y, band)
    noise = sd_estimate("noise_sd", sd, freedom)
    return CurveFit(values | {"noise_sd": sd}, [*estimates, noise], panel)
