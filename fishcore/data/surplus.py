"""Fit a surplus production model to catches and indices of abundance.

The year runs as in Sethi's model: the index sees the stock B, the catch C is taken, and the rest grows:

    index = q B exp(error),    B' = G(B - C).

All error is in the indices. Each has its own q and variance, which are concentrated out. That leaves
r, K and the first year's stock, and their intervals come from the profile likelihood.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fishcore.data.fit import (
    FEWEST_ROWS,
    Estimate,
    Fit,
    Panel,
    doubts_about,
    notes_of,
    read_as,
    require_rows,
)
from fishcore.errors import InputError
from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import SURPLUS_CURVES, largest_surplus, require_curve, surplus_growth
from fishcore.numerics.ridges import box_around, survey

# Bounds on r, on K in units of the largest catch, and on the first stock as a share of K.
_LOW, _HIGH = np.log([0.005, 1, 0.1]), np.log([2.5, 2000, 1])
_GRID = 36, 28, 14
_LEAST_RECOVERY, _LEAST_DECLINE = 0.1, 0.15


@dataclass(frozen=True)
class _Series:
    """Catches by year as shares of the largest, and log indices by index and year, with NaN for gaps.

    A point holds the logarithms of r, of K and of the first stock's share of K.
    """

    catches: Array
    logs: Array
    curve: str

    def stocks(self, points: Array) -> Array:
        """By year and point, up to the year after the last catch. A stock caught out stays at 0."""
        rate, capacity, first = np.exp(np.moveaxis(points, -1, 0))
        stocks = [capacity * first]
        for catch in self.catches:
            left = np.maximum(stocks[-1] - catch, 0)
            stocks.append(surplus_growth(self.curve, left, rate, capacity))
        return np.array(stocks)

    def log_likelihood(self, points: Array) -> Array:
        stocks = self.stocks(points.reshape(-1, 3))
        fitted = np.log(np.maximum(stocks[:-1], 1e-30))
        seen = (~np.isnan(self.logs)).astype(float)
        counts = seen.sum(axis=1, keepdims=True)
        logs = np.nan_to_num(self.logs - np.nanmean(self.logs, axis=1, keepdims=True))
        squares = (logs**2).sum(axis=1, keepdims=True) - 2 * logs @ fitted
        squares += seen @ fitted**2 - (seen @ fitted) ** 2 / counts
        height = -(counts * np.log(np.maximum(squares, 1e-9))).sum(axis=0) / 2
        return np.where(stocks[-1] > 0, height, -np.inf).reshape(points.shape[:-1])


def fit_production(
    table: pd.DataFrame, curve: str = "logistic", given: Mapping[str, Any] | None = None
) -> Fit:
    """Sethi's `growth_rate` and `carrying_capacity` from `year`, `catch` and `index` columns.

    The estimates add `msy`, and `depletion`: the stock in the year after the last catch, over K.

    Args:
        table: A row for every year. K and MSY take the unit of catch. There may be several
            indices, each in any unit and with NaN for gaps.
        curve: "logistic", "gompertz" or "ricker".
        given: Values at which to hold `growth_rate` or `carrying_capacity`. Others are ignored.
    """
    require_curve(curve, SURPLUS_CURVES)
    notes = notes_of(table)
    table = _unbroken(table, notes)
    indices, scale = _usable_indices(table, notes), float(table["catch"].max())
    held = [(given or {}).get(name, np.nan) for name in ("growth_rate", "carrying_capacity")]
    series = _Series(
        table["catch"].to_numpy(float) / scale, np.log(indices.to_numpy(float).T), curve
    )
    best, plausible, draws = _explore(series, np.log(np.divide([*held, np.nan], [1, scale, 1])))
    points = np.vstack([best, plausible, draws])
    (rate, capacity, first), stocks = np.exp(points.T), scale * series.stocks(points).T
    left, grown = largest_surplus(curve, rate)
    found = pd.DataFrame(
        {
            "growth_rate": rate,
            "carrying_capacity": scale * capacity,
            "msy": scale * capacity * (grown - left),
            "depletion": stocks[:, -1] / (scale * capacity),
            "first_depletion": first,
        }
    )
    within, stocks = found[: -len(draws)], stocks[: -len(draws)]
    estimates = [
        Estimate(name, *map(float, (x[0], x.min(), x.max()))) for name, x in within.items()
    ]
    years = table["year"].to_numpy(float)
    panels = [
        _panel(name, years, indices[name].to_numpy(float), stocks[0, :-1]) for name in indices
    ]
    if years[-1] - (newest := max(panel.x[-1] for panel in panels)) > 2:
        notes.append(f"The index ends in {newest:.0f}, so the stock since then is a projection.")
    spread = min(float(np.std(panel.residuals, ddof=1)) for panel in panels)
    notes.append(
        f"The steadiest index strays from the fit as a uniform error of ±{3**0.5 * spread:.0%} would."
        " These data cannot split that between measurement_noise and growth_noise, and say nothing of"
        " implementation_noise, so set all three yourself."
    )
    read = read_as(table, "catch")
    if estimates[1].identified and not (now := estimates[3]).identified:
        read["cautions"].append(
            f"Today's stock could be anything from {now.low:.0%} to {now.high:.0%} of K, so next"
            " year's quota is a guess. Add recent years of the index."
        )
    return Fit(
        {estimate.name: estimate.value for estimate in estimates[:2]},
        estimates,
        panels,
        ("Year", "Index", "Log residual"),
        notes,
        _lack_of_contrast(stocks[0] / found["carrying_capacity"][0], np.isnan(held))
        + doubts_about(estimates[:3]),
        history=pd.DataFrame(
            {"stock": stocks[0], "low": stocks.min(axis=0), "high": stocks.max(axis=0)},
            index=np.r_[years, years[-1] + 1],
        ),
        draws=found.drop(within.index[1:]).reset_index(drop=True),
        **read,
    )


def _unbroken(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    table = table.dropna(subset="catch").sort_values("year")
    if len(gaps := table["year"][table["year"].diff() > 1]):
        raise InputError(
            f"no catch is given for {gaps.iloc[-1] - 1:.0f}, and the stock cannot be followed without"
            " it: write 0 for none, or start later, with data_filter"
            f" {{year: {gaps.iloc[-1]:.0f}-{table['year'].max():.0f}}}"
        )
    if not (table["catch"] > 0).any():
        raise InputError(
            "every catch is zero, so nothing shows the size of the stock: add fished years"
        )
    return table


def _usable_indices(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    indices = table[[name for name in table if str(name).startswith("index")]]
    if zeros := int((indices == 0).sum(axis=None).sum()):
        notes.append(f"Left out {zeros} zeros in the index, which have no logarithm.")
    indices = indices.where(indices > 0)
    require_rows(int(max(indices.count(), default=0)), of="the index")
    if short := [str(name) for name in indices if indices[name].count() < FEWEST_ROWS]:
        notes.append(f"Left out {', '.join(short)}: under {FEWEST_ROWS} years.")
    return indices.drop(columns=short)


def _explore(series: _Series, held: Array) -> tuple[Array, Array, Array]:
    """The estimate, the points within its 95% profile intervals, and equally likely draws."""
    low, high = (np.where(np.isnan(held), bound, held) for bound in (_LOW, _HIGH))
    across = next(at for at in (1, 0, 2) if np.isnan(held[at]))
    count = np.isfinite(series.logs).sum()
    freedom = max(count - len(series.logs) - np.isnan(held).sum(), 1)
    drop = count * np.log1p(stdtrit(freedom, 0.975) ** 2 / freedom) / 2
    for _ in range(3):
        box = low, high
        points, heights = survey(series.log_likelihood, *box, _GRID, across)
        if not np.isfinite(heights).any():
            raise InputError(
                "no stock with the growth_rate and carrying_capacity given could bear these catches:"
                " leave them to be fitted"
            )
        low, high = box_around(points, heights > heights.max() - 2 * drop - 1, *box, across)
        if np.all(high - low >= 0.6 * (box[1] - box[0])):
            break

    # Draws take log r, the log of the first stock and the last depletion as uniform beforehand.
    depletion = series.stocks(points)[-1] / np.exp(points[..., 1])
    chance = np.exp(heights - heights.max()) * (np.abs(np.gradient(depletion, axis=1)) + 1e-12)
    drawn = np.random.default_rng(0).choice(chance.size, 2000, p=chance.ravel() / chance.sum())
    least, lower, upper = np.quantile(depletion.flat[drawn], [0.025, 0.25, 0.75])

    # A first year that is not unfished is one more parameter, and has to earn its place (AIC).
    unfished = points[..., 2] > -1e-9
    scores = heights + unfished
    peak = scores == scores.max()
    if depletion[peak][0] < least / 2:
        # The peak is pressed against a collapse that the index ends too early to rule out.
        best = points.reshape(-1, 3)[
            np.where((lower <= depletion) & (depletion <= upper), scores, -np.inf).argmax()
        ]
    else:
        low, high = box_around(points, peak, *box, across)
        if unfished[peak][0]:
            low[2] = high[2] = 0
        near, near_heights = survey(series.log_likelihood, low, high, (15, 100, 7), across)
        best = near.reshape(-1, 3)[near_heights.argmax()]
    return best, points[heights > heights.max() - drop], points.reshape(-1, 3)[drawn]


def _panel(name: str, years: Array, index: Array, stocks: Array) -> Panel:
    seen = ~np.isnan(index)
    fitted = stocks * np.exp(np.mean(np.log(index[seen] / stocks[seen])))
    residuals = np.log(index / fitted)[seen]
    reach = np.exp(1.96 * residuals.std(ddof=1))
    band = fitted / reach, fitted * reach
    return Panel(
        name.removeprefix("index").strip(), years[seen], index[seen], residuals, years, fitted, band
    )


def _lack_of_contrast(depletion: Array, is_fitted: Any) -> list[str]:
    if is_fitted[1] and depletion.min() > 1 - _LEAST_DECLINE:
        return [
            "The stock has barely been fished down, so the data cannot show how large it is: set"
            " carrying_capacity."
        ]
    recovery = (depletion / np.minimum.accumulate(depletion)).max() - 1
    if is_fitted.all() and recovery < _LEAST_RECOVERY:
        return [
            "The stock only declines, so a large, slow stock fits as well as a small, fast one: set"
            " growth_rate."
        ]
    return []
