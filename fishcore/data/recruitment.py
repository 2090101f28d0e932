"""Fit recruitment. `given` holds parameters that the user has set, which stay fixed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishcore.data.fit import (
    Fit,
    arrays_of,
    cautions_of,
    doubts_about,
    notes_of,
    positive_rows,
    require_rows,
    unit_of,
)
from fishcore.errors import InputError
from fishcore.fits import recruitment
from fishcore.fits.estimates import Panel, streakiness
from fishcore.numerics.growth import require_curve

_PAIR = "spawners", "recruits"
_STOCK_RECRUIT_AXES = "Spawners (file's units)", "Recruits (file's units)", "Log residual"
_BY_STOCK, _MOST_STOCKS = ("productivity", "replacement", "noise_sd"), 5


def fit_prior(table: pd.DataFrame) -> Fit:
    """`log_mean`, `noise_sd` and `years_observed` from a column of `recruits`.

    Args:
        table: A row for each year surveyed. `log_mean` is the mean log of recruits in its unit.
    """
    notes = notes_of(table)
    (recruits,) = arrays_of(positive_rows(table, ["recruits"], notes, least=2), ["recruits"])
    values, estimates, panel = recruitment.lognormal(recruits)
    return Fit(
        values | {"years_observed": len(recruits)},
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
    values, estimates, panel = recruitment.with_ceiling(
        spawners, recruits, curve, survival, given or {}
    )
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
    table, fits = positive_rows(table, _PAIR, notes), {}
    for place, name in enumerate(names):
        spawners, recruits = arrays_of(table[table["stock"] == name], _PAIR)
        require_rows(len(spawners), of=f"stock {name!r}")
        held = {key: values[place] for key, values in lists.items()}
        fits[name] = recruitment.with_replacement(spawners, recruits, curve, held)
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
    return recruitment.shepherd_and_threshold(spawners, recruits) | {"data": extent}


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
