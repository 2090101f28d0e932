"""The option to enlarge the fleet after a few years, which the paper leaves out of this model."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.cohort._dynamics import BATCHES, Seas, fish, unfished
from fishcore.models.cohort._model import Model
from fishcore.models.cohort._values import PATHS, check_grid
from fishcore.numerics.arrays import Array, non_negative
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.shocks import Estimate

# The updated estimate of μ is sorted into this many equally likely classes.
_CLASSES = 12


class Choice(NamedTuple):
    """Best first capacities, the net value without updating, and what updating adds to it.

    Attributes:
        without_updating: The best capacity if it can never be enlarged.
        with_updating: The best first capacity if it can be enlarged once.
        net_value: Expected present value of `without_updating`, less its cost, in dollars.
        gain: What updating adds, in dollars, with its standard error.
    """

    without_updating: float
    with_updating: float
    net_value: float
    gain: Estimate


@dataclass(frozen=True)
class TwoStage:
    """Revenue for every first capacity, later capacity and class of news, ready for any cost.

    Attributes:
        capacities: Those to choose from, rising and without repeats, on one axis.
    """

    capacities: Array
    _delay: float = field(repr=False)
    # Shape (first, total, batch, class): each class's share of a batch's mean revenue.
    _revenue: Array = field(repr=False)
    _class_share: Array = field(repr=False)

    def best(self, cost: float) -> Choice:
        """The rule is chosen on half of the batches and scored on the rest, so it is not flattered.

        Args:
            cost: Dollars for a unit of capacity, paid once when it is bought.

        Returns:
            The best first capacities at this cost, and what they earn.
        """
        unit, sizes = float(non_negative("cost", cost)), self.capacities
        outlay = unit * (sizes[:, None] + self._delay * (sizes - sizes[:, None]))
        net = self._revenue - outlay[..., None, None] * self._class_share
        choosing, scoring = net[:, :, :BATCHES].mean(axis=2), net[:, :, BATCHES:]
        once = int(np.diagonal(choosing.sum(axis=-1)).argmax())
        choosing[sizes < sizes[:, None]] = -np.inf
        first = int(choosing.max(axis=1).sum(axis=-1).argmax())
        updated = scoring[first, choosing[first].argmax(axis=0), :, np.arange(_CLASSES)].sum(axis=0)
        single = scoring[once, once].sum(axis=-1)
        return Choice(
            float(sizes[once]),
            float(sizes[first]),
            float(single.mean()),
            Estimate.of(updated - single),
        )


def second_decision(
    model: Model, capacities: ArrayLike, years_to_update: int, *, paths: int = PATHS, seed: int = 0
) -> TwoStage:
    """Tabulate equation 16 over `capacities`. As in the paper, the news is the updated mean alone.

    Args:
        model: The stock.
        capacities: Fishing mortalities a year, or catches in kg a year if `model.schooling`.
        years_to_update: Years fished before the fleet may grow, from 1 to `model.horizon`.
        paths: The number of random stocks: half to choose the rule, and half to score it.
        seed: Fixes the random numbers.
    """
    check_grid(model, paths=paths)
    require_count("years_to_update", years_to_update, 1)
    if years_to_update > model.horizon:
        raise InputError(f"years_to_update = {years_to_update}: should be at most {model.horizon}")
    sizes = np.unique(non_negative("capacities", capacities))
    require_memory(3 * len(sizes) ** 2 * 2 * BATCHES * _CLASSES, capacities=len(sizes))
    halves = Seas.draw(model, paths // 2, seed), Seas.draw(model, paths // 2, seed + 1)
    seas = Seas(*(np.concatenate(pair, axis=-1) for pair in zip(*halves, strict=True)))
    news = np.log(seas.richness * seas.shocks[:years_to_update]).mean(axis=0)
    edges = np.quantile(news, np.arange(1, _CLASSES) / _CLASSES)
    per_batch = len(news) // (2 * BATCHES)
    cell = np.arange(len(news)) // per_batch * _CLASSES + np.searchsorted(edges, news)

    def by_cell(values: Array) -> Array:
        return np.bincount(cell, values, 2 * BATCHES * _CLASSES).reshape(-1, _CLASSES) / per_batch

    revenue = np.zeros((len(sizes), len(sizes), 2 * BATCHES, _CLASSES))
    for first, capacity in enumerate(sizes):
        early, numbers = fish(model, seas, unfished(model, seas), capacity, range(years_to_update))
        for total in range(first, len(sizes)):
            late, _ = fish(
                model, seas, numbers, sizes[total], range(years_to_update, model.horizon)
            )
            revenue[first, total] = by_cell(early + late)
    return TwoStage(
        sizes, model.discount_factor**years_to_update, revenue, by_cell(np.ones(len(news)))
    )
