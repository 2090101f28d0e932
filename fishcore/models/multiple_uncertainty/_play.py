"""One rule on many random futures: the paper's measure of it, and the scores that agencies use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._grid import extinct_below
from fishcore.models.multiple_uncertainty._histories import LIMIT, Truth, Year, random_luck
from fishcore.models.multiple_uncertainty._managers import (
    FILTER_STOCKS,
    Filter,
    Manager,
    Quota,
    in_units,
    quotas,
    started,
)
from fishcore.models.multiple_uncertainty._model import Model, reference_points
from fishcore.numerics.arrays import Array, non_negative
from fishcore.numerics.growth import largest_surplus
from fishcore.numerics.histories import checked_generator
from fishcore.numerics.shocks import Estimate

_ROUNDING = 1e-9  # A stock held at exactly its reference points is in the green.


@dataclass(frozen=True)
class Trial:
    """Arrays by year and path. The ratios are to each path's true K and true reference points.

    Attributes:
        catch: In stock units, of shape (years, paths), as are the three ratios.
        depletion: The stock before the harvest, over K.
        stock_ratio: That stock over the stock at MSY.
        rate_ratio: The harvest rate over the rate at MSY.
        values: Each path's present value, in stock units, of shape (paths,).
        next_quota: The first quota, in stock units, had the first measurement been the stock that
            the manager expects.
    """

    catch: Array
    depletion: Array
    stock_ratio: Array
    rate_ratio: Array
    values: Array
    next_quota: float

    def by_path(self) -> dict[str, Array]:
        """Each score on each path, from which means and paired standard errors follow.

        Every array has shape (paths,). The keys are:

        - `mean_catch`: in stock units a year.
        - `value`: present value, in stock units.
        - `aav`: the sum of the sizes of the yearly changes in catch, over the total catch.
        - `risk_1`: the share of years with the stock under 20% of K.
        - `risk_2`: 1 if it is ever under that limit, and otherwise 0.
        - `risk_3`: 1 if it is under in the year when most paths are, and otherwise 0.
        - `kobe_green`: the share of years with `stock_ratio` at least 1 and `rate_ratio` at most 1.
        - `closed`: the share of years with no catch.
        """
        under, total = self.depletion < LIMIT, self.catch.sum(axis=0)
        changes = np.abs(np.diff(self.catch, axis=0)).sum(axis=0)
        green = (self.stock_ratio >= 1 - _ROUNDING) & (self.rate_ratio <= 1 + _ROUNDING)
        return {
            "mean_catch": self.catch.mean(axis=0),
            "value": self.values,
            "aav": changes / np.where(total > 0, total, 1),
            "risk_1": under.mean(axis=0),
            "risk_2": 1.0 * under.any(axis=0),
            "risk_3": 1.0 * under[under.mean(axis=1).argmax()],
            "kobe_green": green.mean(axis=0),
            "closed": (self.catch == 0).mean(axis=0),
        }

    def scores(self) -> dict[str, float]:
        """The mean of each score over the paths, and `next_quota`."""
        means = {name: float(each.mean()) for name, each in self.by_path().items()}
        return means | {"next_quota": self.next_quota}


def play(
    model: Model,
    rule: Quota | Manager,
    *,
    depletion: float = 1.0,
    truth: Mapping[str, ArrayLike] | None = None,
    survey_bias: float = 1.0,
    years: int = 50,
    paths: int = 2000,
    seed: int = 0,
) -> Trial:
    """Follow `rule` from a stock of `depletion` times K. One seed gives every rule the same shocks.

    Args:
        model: The fishery, except as `truth` changes it.
        rule: A function from measurements to quotas, in stock units, or a `Manager`.
        depletion: The first stock, as a share of K.
        truth: May replace `growth_rate`, `carrying_capacity`, `depletion` and `survey_bias` without
            the rule's knowing, each by a number or by an array of shape (paths,). It may also give
            one `measurement_noise` and one `growth_correlation`.
        survey_bias: Multiplies every measurement.
        years: The number of harvests on each path.
        paths: The number of random paths.
        seed: Fixes the random numbers.
    """
    generator = checked_generator(years, paths, seed, floats=12 * years)
    changes = {"survey_bias": float(non_negative("survey_bias", survey_bias)), **(truth or {})}
    for name, value in changes.items():
        if np.shape(value) not in ((), (paths,)):
            raise InputError(f"the true {name} should be one positive number, or {paths} of them")
    true, unit = Truth.of(model, depletion, changes).on(paths), model.carrying_capacity
    seasons = _random_years(true, in_units(rule, 1 / unit), years, paths, generator)
    stock, _, catch, profit, _ = np.fromiter(seasons, (float, (5, paths)), years).swapaxes(0, 1)
    if isinstance(model.growth_curve, str) and not model._own:
        left, grown = largest_surplus(model.growth_curve, true.growth_rate)
    else:
        *_, grown, left = np.array(reference_points(true.model))
    return Trial(
        catch=unit * catch,
        depletion=stock / true.capacity,
        stock_ratio=stock / true.capacity / grown,
        rate_ratio=catch / np.where(stock > 0, stock, 1) / (1 - left / grown),
        values=unit * (1 + model.discount_rate) ** -np.arange(years, dtype=float) @ profit,
        next_quota=float(quotas(started(rule), np.array([depletion * unit]))[0]),
    )


def _random_years(
    truth: Truth, rule: Quota | Manager, years: int, paths: int, generator: np.random.Generator
) -> Iterator[Year]:
    return truth.years(rule, islice(random_luck(truth.model, paths, generator), years), (paths,))


class Simulation(NamedTuple):
    """`values` has each path's present value: one seed gives all policies the same shocks.

    Attributes:
        value: The mean of `values`, with its standard error.
        extinction_risk: The share of paths that end with no stock that can recover, with its standard error.
        values: In stock units, of shape (paths,).
        final_stocks: In the year after the last harvest, in stock units, of shape (paths,).
    """

    value: Estimate
    extinction_risk: Estimate
    values: Array
    final_stocks: Array


def simulate(
    model: Model,
    quota: Quota | Manager,
    *,
    remember: bool = False,
    years: int = 50,
    paths: int = 10_000,
    seed: int = 0,
) -> Simulation:
    """Run a quota function from a true stock of K.

    With `remember`, its argument is not the measurement but the mean of a Bayesian belief about
    the stock, built from all measurements and quotas so far.

    Args:
        model: The fishery.
        quota: Maps measurements of shape (paths,), or one number, to quotas, in stock units. It may
            be a `Manager`.
        remember: Whether `quota` is given the mean of the belief.
        years: The number of harvests on each path.
        paths: The number of random paths.
        seed: Fixes the random numbers.
    """
    generator = checked_generator(years, paths, seed, floats=6 * FILTER_STOCKS if remember else 16)
    rule = Filter(model, started(quota), paths) if remember else quota
    true, unit, values = Truth.of(model, 1, {}).on(paths), model.carrying_capacity, np.zeros(paths)
    seasons = _random_years(true, in_units(rule, 1 / unit), years, paths, generator)
    for year, season in enumerate(seasons):
        values += season.profit * (unit * (1 + model.discount_rate) ** -year)
    stock = unit * season.next_stock
    return Simulation(
        Estimate.of(values),
        Estimate.of((stock <= extinct_below(model)).astype(float)),
        values,
        stock,
    )
