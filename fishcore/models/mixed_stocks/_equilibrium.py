"""The best steady harvest without noise, after Paulik, Hourston and Larkin (1967)."""

from typing import NamedTuple

import numpy as np

from fishcore.models.mixed_stocks._model import Model
from fishcore.numerics.arrays import Array
from fishcore.numerics.search import scan_maximum


class Equilibrium(NamedTuple):
    """`escapement` is the total over stocks; `runs` is zero for a stock that the rate wipes out.

    Attributes:
        harvest_rate: The share of every run that is caught.
        escapement: In stock units.
        average_yield: The total catch, in stock units a year.
        runs: Each stock before fishing, in stock units, of shape (stocks,).
    """

    harvest_rate: float
    escapement: float
    average_yield: float
    runs: Array


def equilibrium(model: Model, *, keep_all: bool = False) -> Equilibrium:
    """The constant rate with the largest steady yield.

    Yield can peak once for each set of survivors.

    Args:
        model: The stocks. Their noise and discount factor are ignored.
        keep_all: Whether to admit only rates that no stock is too weak for.
    """
    alpha = np.array(model.productivity)
    fatal = np.log1p(alpha) if model.recruitment_curve == "schaefer" else alpha
    trials = np.linspace(0, fatal.min() if keep_all else fatal.max(), 2001)

    def steady_yield(mortality: Array) -> Array:
        return _escapements(model, mortality).sum(axis=-1) * np.expm1(mortality)

    mortality = scan_maximum(steady_yield, trials)
    left = _escapements(model, mortality)
    rate = float(-np.expm1(-mortality))
    return Equilibrium(rate, float(left.sum()), float(steady_yield(mortality)), left / (1 - rate))


def _escapements(model: Model, mortality: Array) -> Array:
    """Each stock's steady escapement when the share exp(-mortality) of a run escapes."""
    alpha, needed = np.array(model.productivity), np.exp(mortality)[..., None]
    if model.recruitment_curve == "ricker":
        share = 1 - np.log(needed) / alpha
    elif model.recruitment_curve == "beverton_holt":
        share = (np.exp(alpha) / needed - 1) / np.expm1(alpha)
    else:
        share = 1 - (needed - 1) / alpha
    return np.maximum(share, 0) * model.replacement
