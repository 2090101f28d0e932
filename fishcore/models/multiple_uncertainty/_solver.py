"""Policy iteration for the manager who sees one number each year."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from fishcore.models import single_stock
from fishcore.models.multiple_uncertainty._grid import (
    NODES,
    SIZES,
    Corners,
    Density,
    antiderivative,
    belief_at,
    check_grid,
    narrowest,
    shocked,
    spread_by,
    stock_grid,
)
from fishcore.models.multiple_uncertainty._model import Model, mean_stock, shock_of, worth
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.bellman import (
    ROUGH,
    SETTLED,
    on_a_settled_grid,
    policy_iteration,
    policy_value,
    relative_change,
)
from fishcore.numerics.search import maximise

_TOLERANCE = 1e-7
# Without noise the target escapement can only sit near a node, so escapements get a finer grid.
_ESCAPEMENTS_PER_NODE = 4
_CORNERS_IN_CACHE = 30_000
# Up to this many corners, it pays to keep tables that would be too large for a fine grid.
_FEW_CORNERS = 7000
# The quotas that are always tried, as shares of the largest.
_SCAN = np.linspace(0, 1, 15)[:, None] ** 2
_NEAR = np.array([-0.03, -0.007, 0.007, 0.03])[:, None]
_REMEDY = "raise discount_rate, or give nodes"


@dataclass(frozen=True)
class Solution:
    """The optimal quota.

    Attributes:
        model: The fishery.
        residual: The relative gain left in one more Bellman step.
        iterations: Policy iterations taken on the final grid.
    """

    model: Model
    residual: float
    iterations: int
    _measurements: Array = field(repr=False)
    _quotas: Array = field(repr=False)
    _values: Array = field(repr=False)

    def quota(self, measurement: ArrayLike) -> Values:
        """The quota for each `measurement`, both in stock units and of one shape."""
        quota = np.maximum(self._at(measurement, self._quotas), 0)
        if self.model.measurement_noise > 0:
            return unwrap(quota)
        # An exact survey is believed even above the largest stock that growth can produce.
        slope = np.diff(self._quotas[-2:]) / np.diff(self._measurements[-2:])
        beyond = np.maximum(np.asarray(measurement, dtype=float) - self._measurements[-1], 0)
        return unwrap(quota + np.clip(slope[0], 0, 1) * beyond)

    def believed_value(self, measurement: ArrayLike) -> Values:
        """J(m): what the manager expects over all future years at each `measurement`, in stock units."""
        return self._at(measurement, self._values)

    def _at(self, measurement: ArrayLike, table: Array) -> Values:
        return unwrap(
            np.interp(non_negative("measurement", measurement), self._measurements, table)
        )


def solve(
    model: Model, *, nodes: int | None = None, tolerance: float = _TOLERANCE, ceiling: float = 0
) -> Solution:
    """The best quota for each measurement, under the model's `belief`.

    This manager takes the years to be independent, whatever the model's `growth_correlation`.

    Args:
        model: The fishery.
        nodes: Stocks on the grid, and as many measurements. By default it is refined until the
            values have settled.
        tolerance: The `residual` under which to stop. From 0.001 up the quotas are rough.
        ceiling: The largest stock that she thinks possible, if that is above `model.largest_stock`.
    """
    largest = max(model.largest_stock, float(non_negative("ceiling", ceiling)))

    def year_on(size: int) -> _Year:
        stocks = stock_grid(model, largest, size)
        per_node = _ESCAPEMENTS_PER_NODE // (2 if tolerance >= ROUGH else 1)
        escapements = stock_grid(model, largest, per_node * size)
        seen = stock_grid(model, largest * shock_of(model, model.measurement_noise).highest, size)
        grow = spread_by(model, model.growth_noise, mean_stock(model, escapements), stocks)
        measure = spread_by(model, model.measurement_noise, stocks, seen)
        return _Year(
            model, seen, belief_at(model, seen, largest, size), escapements, [measure, grow]
        )

    return _solve(model, year_on, nodes, tolerance)


def reed(model: Model, *, nodes: int | None = None) -> Solution:
    """Reed (1979): only growth is random, and the manager sees the stock before she fishes.

    Args:
        model: The fishery, whose other two noises are ignored.
        nodes: As for `solve`.
    """
    model, largest = model.replace(measurement_noise=0, implementation_noise=0), model.largest_stock
    fishery = single_stock.Model(
        growth=lambda left, luck: luck * mean_stock(model, left),
        profit=lambda stock, left: worth(model, stock) - worth(model, left),
        shock=shock_of(model, model.growth_noise) if model.growth_noise else None,
        discount_factor=1 / (1 + model.discount_rate),
        largest_stock=largest,
    )
    solved, stocks = single_stock.solve(fishery, nodes=nodes), stock_grid(model, largest, SIZES[-1])
    quota = _with_sharp_closure(stocks, stocks - solved.escapement(stocks))
    return Solution(model, solved.residual, solved.iterations, stocks, quota, solved.value(stocks))


def clark_kirkwood(model: Model, *, nodes: int | None = None) -> Solution:
    """Clark and Kirkwood (1986): she knows last year's escapement s, but not the growth shock.

    The solution's `quota` takes the expected stock G(s).

    Args:
        model: The fishery, whose other two noises are ignored.
        nodes: As for `solve`.
    """
    model = model.replace(measurement_noise=0, implementation_noise=0)
    shock = shock_of(model, model.growth_noise)
    edges, chances = shock.bins(8 if model.harvest_cost else 1)

    def year_on(size: int) -> _Year:
        expected = stock_grid(model, model.largest_stock, size)
        escapements = stock_grid(model, expected[-1] * shock.highest, _ESCAPEMENTS_PER_NODE * size)
        grow = spread_by(
            model, 0, np.minimum(mean_stock(model, escapements), expected[-1]), expected
        )
        belief = edges[:, None] * expected, chances[:, None]
        return _Year(model, expected, belief, escapements, [grow])

    return _solve(model, year_on, nodes, _TOLERANCE)


def _solve(
    model: Model, year_on: Callable[[int], "_Year"], nodes: int | None, tolerance: float
) -> Solution:
    def solved(size: int, coarse: Solution | None) -> Solution:
        year = year_on(size)
        year.first = coarse.quota(year.seen) if coarse else _first_guess(model, year.seen)
        start = coarse.believed_value(year.seen) if coarse else np.zeros(size)
        quota, values, residual, steps = policy_iteration(
            year, year.evaluate(year.first, start), tolerance, _REMEDY
        )
        return Solution(
            model, residual, steps, year.seen, _with_sharp_closure(year.seen, quota), values
        )

    def change(coarse: Solution, fine: Solution) -> float:
        seen = model.carrying_capacity * np.linspace(0.05, 1.5, 59)
        floor = 0.01 * model.carrying_capacity
        return relative_change(coarse.believed_value(seen), fine.believed_value(seen), floor)

    check_grid(model, nodes=nodes)
    if nodes:
        return solved(nodes, solved(nodes // 5, None) if nodes > 2 * NODES else None)
    return on_a_settled_grid(solved, SIZES, change, _REMEDY, max(SETTLED, 4 * tolerance))


class _Year:
    """The Bellman equation on one grid. Quotas and values have a row for each observation in `seen`.

    `belief` has the edges and chances of bins of the stock. In turn, the steps `ahead` take a function
    of next year's observation to its mean at each of the `escapements`.
    """

    first: Array  # The quotas to begin with.

    def __init__(
        self,
        model: Model,
        seen: Array,
        belief: tuple[Array, Array],
        escapements: Array,
        ahead: list[Corners],
    ) -> None:
        self._model, self.seen, self._escapements = model, seen, escapements
        self._ahead = [(step.points, step.reader()) for step in ahead]
        (edges, chances), fleet = belief, shock_of(model, model.implementation_noise)
        self._least = narrowest(escapements, (edges[0] + edges[-1]) / 2)
        self._belief = Density.of(edges, chances, self._least)
        self._whole_stock = (chances * worth(model, (edges[1:] + edges[:-1]) / 2)).sum(axis=0)
        self._forgone = antiderivative(escapements, worth(model, escapements))
        # The last is certain to take everything. Value can peak sharply at the largest that never does.
        scan, safe = 1.01 * edges[-1] / fleet.lowest * _SCAN, 0.999 * edges[:1] / fleet.highest
        self._candidates = np.sort(np.concatenate([scan, safe]), axis=0)
        # Without both of these noises the peak is a kink, on which the search closes in slowly.
        self._rounds = 3 if model.measurement_noise and model.implementation_noise else 8
        corners = edges.size * (13 if fleet.is_lognormal else 2)
        self._is_small = corners <= _FEW_CORNERS and len(seen) <= NODES
        length = -(-len(seen) // (corners // _CORNERS_IN_CACHE + 1))
        self._blocks = [slice(first, first + length) for first in range(0, len(seen), length)]
        self._trials_at_once = max(_CORNERS_IN_CACHE // corners, 1)

    def evaluate(self, policy: Array, start: Array) -> Array:
        reader = self._left(policy[None], slice(None)).reader()
        profit = self._whole_stock - reader @ self._forgone.ravel()
        if self._is_small:
            return np.linalg.solve(np.eye(len(policy)) - reader @ self._futures, profit)
        return policy_value(profit, lambda v: reader @ self._future(v).ravel(), start, shrink=1e-5)

    def greedy(self, values: Array, last: Array | None, precise: bool) -> tuple[Array, float]:
        future = self._futures @ values if self._is_small else self._future(values)
        gain = partial(self._gain, future.reshape(self._forgone.shape) - self._forgone)
        last, candidates = self.first if last is None else last, self._candidates
        if not precise:  # A few of the usual quotas will do, with a few near the last one.
            near = np.maximum(last + candidates[-1] * _NEAR, 0)
            candidates = np.sort(
                np.concatenate([candidates[:: 3 if self._is_small else 1], near]), axis=0
            )
        found = maximise(gain, candidates, rounds=self._rounds * precise)
        new, old = gain(np.array([found, last]))
        scale = max(values.max(), 1e-9 * self._model.carrying_capacity)
        # Ties go to the new search, so that the answer does not depend on the starting guess.
        return np.where(new - old > -1e-9 * scale, found, last), float(
            max((new - old).max(), 0) / scale
        )

    def _left(self, trials: Array, rows: slice) -> Corners:
        """What each of the `trials` leaves, one after another, as rows."""
        edge, jump, least = (
            np.concatenate([part[..., rows]] * len(trials), axis=-1)
            for part in (*self._belief, self._least)
        )
        attempt = shocked(self._model, self._model.implementation_noise, trials.ravel(), least)
        return Corners.of(self._escapements, Density(edge, jump), attempt)

    def _future(self, values: Array) -> Array:
        for points, reader in self._ahead:
            values = reader @ antiderivative(points, values).reshape(-1, *values.shape[1:])
        return antiderivative(self._escapements, values / (1 + self._model.discount_rate))

    def _gain(self, kept: Array, trials: Array) -> Array:
        """On a small grid numpy's overhead is most of the cost, so several trials go as one."""
        gains = np.empty(trials.shape)
        for rows in self._blocks:
            for first in range(0, len(trials), self._trials_at_once):
                part = slice(first, first + self._trials_at_once), rows
                gains[part] = self._left(trials[part], rows).mean(kept).reshape(trials[part].shape)
        return gains

    @cached_property
    def _futures(self) -> Array:
        return self._future(np.eye(len(self.seen))).reshape(-1, len(self.seen))


def _first_guess(model: Model, seen: Array) -> Array:
    """Open once the stock may be half of K, and never risk taking all of it."""
    survey, fleet = (
        shock_of(model, noise).highest
        for noise in (model.measurement_noise, model.implementation_noise)
    )
    return np.clip(seen - model.carrying_capacity / 2 / survey, 0, seen / (survey * fleet))


def _with_sharp_closure(seen: Array, quota: Array) -> Array:
    """Carry the quota's line below zero, so that interpolation finds a closure between nodes."""
    quota = np.where(quota < 1e-3 * seen, 0, quota)
    shut = np.flatnonzero((quota[:-2] == 0) & (quota[1:-1] > 0))
    slope = (quota[shut + 2] - quota[shut + 1]) / (seen[shut + 2] - seen[shut + 1])
    quota[shut] = np.minimum(quota[shut + 1] - slope * (seen[shut + 1] - seen[shut]), 0)
    return quota
