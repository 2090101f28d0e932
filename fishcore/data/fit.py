"""What every fit reports, and the steps from a table to arrays that the fits share."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, stdtrit

from fishcore.errors import InputError
from fishcore.numerics.arrays import Array

# A parameter is not identified when the ends of its 95% interval are further apart than this.
_WIDEST_RATIO = 20.0
FEWEST_ROWS = 5
_CAUTIOUS_QUANTILE = 0.9


@dataclass(frozen=True)
class Estimate:
    """A parameter and its 95% interval.

    Attributes:
        name: The parameter's name.
        value: Its estimate.
        low: The lower end of the interval.
        high: The upper end.
    """

    name: str
    value: float
    low: float
    high: float

    @property
    def identified(self) -> bool:
        """Whether the interval lies above zero and spans less than a factor of 20."""
        return bool(self.low > 0 and self.high < _WIDEST_RATIO * self.low)


@dataclass(frozen=True)
class Panel:
    """Observations and a curve through them, with a band meant to hold 95% of observations.

    Attributes:
        name: The stock or index shown, or empty.
        x: Where each observation lies, of shape (observations,).
        y: The observations, of that shape.
        residuals: One for each observation, as the fit's `axis_labels` name them.
        curve_x: Where the curve is drawn, on one axis.
        curve_y: The curve at `curve_x`.
        band: The lower and upper edges at `curve_x`.
    """

    name: str
    x: Array
    y: Array
    residuals: Array
    curve_x: Array
    curve_y: Array
    band: tuple[Array, Array]


class CurveFit(NamedTuple):
    """`values` has every parameter, and `estimates` those that were not held, with any noise last."""

    values: dict[str, float]
    estimates: list[Estimate]
    panel: Panel


def t_estimate(name: str, value: float, standard_error: float, freedom: int) -> Estimate:
    reach = float(stdtrit(freedom, 0.975) * standard_error)
    return Estimate(name, value, value - reach, value + reach)


def sd_estimate(name: str, sd: float, freedom: int) -> Estimate:
    low, high = sd * np.sqrt(freedom / chdtri(freedom, np.array([0.025, 0.975])))
    return Estimate(name, sd, float(low), float(high))


def streakiness(residuals: Array) -> float:
    """The correlation of each residual with the last, or 0 if it is under two standard errors."""
    centred = residuals - residuals.mean()
    correlation = centred[1:] @ centred[:-1] / max(float(centred @ centred), 1e-300)
    return float(correlation) if correlation >= 2 / np.sqrt(len(centred)) else 0.0


@dataclass(frozen=True)
class Fit:
    """`parameters` suit a `Model`. Each of `doubts` names something that the data cannot tell.

    Attributes:
        parameters: Values by field name, in the table's units.
        estimates: The fitted quantities, each with its 95% interval.
        panels: The observations and the curve, for each stock or index.
        axis_labels: The names of each panel's x, y and residuals.
        notes: What was read, left out or assumed.
        doubts: Sentences; none if the data identify the model.
        unit: That of the stock, if the file's header states one.
        cautions: Milder than doubts, so the fit stands.
        history: From `fit_growth` and `fit_production`, a fitted `stock` by year, with its 95%
            interval from `low` to `high`, and the `catch`.
        draws: From the same two, a row for the estimate, and under it equally likely joint values of
            the parameters, `msy` and `depletion`. `catchability` is the index per unit of stock, and
            `survey_bias` the factor by which the estimate of it would then misread the stock.
        prior_draws: From the same two, values of some columns of `draws` from before the data.
        assumed: The names of any `parameters` that are our assumptions, and not estimates.
        table: In a notebook's `run.fit`, the table that was read.
    """

    parameters: dict[str, Any]
    estimates: list[Estimate]
    panels: list[Panel]
    axis_labels: tuple[str, str, str]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    unit: str = ""
    cautions: list[str] = field(default_factory=list)
    history: pd.DataFrame | None = None
    draws: pd.DataFrame | None = None
    prior_draws: pd.DataFrame | None = None
    assumed: frozenset[str] = frozenset()
    table: pd.DataFrame | None = None

    def truth(self, given: Collection[str] = ()) -> dict[str, Any]:
        """What the stock may really be, as the `truth` of `advise` and `OperatingModel`.

        It has draws of `growth_rate`, `carrying_capacity`, `depletion` and `survey_bias`, and one
        `measurement_noise`. A mistake in one direction ruins a stock, while one in the other costs
        little, so it takes two precautions. With an index it keeps the half of the draws in which a
        reading stands for the fewest fish. And the noise is the one that nine draws in ten are under,
        or that of `parameters` if it is larger.

        Args:
            given: The names of any of those that you know, which are left out.
        """
        if self.draws is None:
            raise InputError("this fit has no draws: use fit_growth or fit_production")
        names = "growth_rate", "carrying_capacity", "depletion", "survey_bias"
        draws = self.draws[1:]
        smaller = draws[draws["survey_bias"] >= draws["survey_bias"].median()]
        found: dict[str, Any] = {name: smaller[name].to_numpy() for name in names}
        noise = float(draws["measurement_noise"].quantile(_CAUTIOUS_QUANTILE))
        found["measurement_noise"] = max(noise, self.parameters["measurement_noise"])
        return {name: value for name, value in found.items() if name not in given}


def doubts_about(estimates: Iterable[Estimate]) -> list[str]:
    return [
        f"The data do not identify {e.name}: its 95% interval runs from {e.low:.3g} to {e.high:.3g}."
        for e in estimates
        if not e.identified
    ]


def positive_rows(
    table: pd.DataFrame, roles: Sequence[str], notes: list[str], least: int = FEWEST_ROWS
) -> pd.DataFrame:
    """The rows that a fit on logarithms can use."""
    usable = (table[list(roles)] > 0).all(axis=1)
    if not usable.all():
        notes.append(
            f"Left out {(~usable).sum()} rows with zero {' or '.join(roles)}, which has no logarithm."
        )
    require_rows(int(usable.sum()), least)
    return table[usable]


def require_rows(count: int, least: int = FEWEST_ROWS, of: str = "data_file") -> None:
    if count < least:
        raise InputError(
            f"{of} has {count} usable rows, and the fit needs {least}: add years, or name another"
            " column in data_columns"
        )


def unit_of(table: pd.DataFrame, role: str) -> str:
    return table.attrs.get("units", {}).get(role) or ""


def cautions_of(table: pd.DataFrame) -> list[str]:
    return list(table.attrs.get("cautions", []))


def notes_of(table: pd.DataFrame) -> list[str]:
    return list(table.attrs.get("notes", []))


def arrays_of(table: pd.DataFrame, roles: Sequence[str]) -> list[Array]:
    return [table[role].to_numpy(float) for role in roles]
