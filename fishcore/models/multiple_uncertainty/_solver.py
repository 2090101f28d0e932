"""Policy iteration for the manager who sees one number each year."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fishcore.errors import ConvergenceError
from fishcore.models.multiple_uncertainty._boxes import Boxes, antiderivative
from fishcore.models.multiple_uncertainty._model import Model, shock_of, worth
from fishcore.models.multiple_uncertainty._steps import (
    ESCAPEMENTS_PER_NODE,
    NODES,
    Bins,
    after_harvest,
    shock_matrix,
    shocked,
    stock_grid,
)
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.bellman import policy_value
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.search import scan_maximum

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-7
_ROUGH = 1e-3
_BELIEF_BINS_PER_LOG = 12


@dataclass(frozen=True)
class Solution:
    """The optimal quota. `residual` is the relative gain left in one more Bellman step."""

    model: Model
    residual: float
    iterations: int
    _measurements: Array = field(repr=False)
    _quotas: Array = field(repr=False)
    _values: Array = field(repr=False)

    def quota(self, measurement: ArrayLike) -> Values:
        quota = np.maximum(self._at(measurement, self._quotas), 0)
        if self.model.measurement_noise > 0:
            return unwrap(quota)
        # An exact survey is believed even above the largest stock that growth can produce.
        slope = np.diff(self._quotas[-2:]) / np.diff(self._measurements[-2:])
        beyond = np.maximum(np.asarray(measurement, dtype=float) - self._measurements[-1], 0)
        return unwrap(quota + np.clip(slope[0], 0, 1) * beyond)

    def believed_value(self, measurement: ArrayLike) -> Values:
        """J(m): the value, over all future years, that the manager expects."""
        return self._at(measurement, self._values)

    def _at(self, measurement: ArrayLike, table: Array) -> Values:
        return unwrap(
            np.interp(non_negative("measurement", measurement), self._measurements, table)
        )


def check_grid(model: Model, *, nodes: int = NODES) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    require_count("nodes", nodes, 30)
    require_memory((300 if model.shocks == "lognormal" else 70) * int(nodes) ** 2, nodes=nodes)


def solve(model: Model, *, nodes: int = NODES) -> Solution:
    """The best quota for each measurement, under the model's `belief`."""
    check_grid(model, nodes=nodes)
    largest = model.largest_stock
    stocks = stock_grid(model, largest, nodes)
    escapements = stock_grid(model, largest, ESCAPEMENTS_PER_NODE * nodes)
    seen = stock_grid(model, largest * shock_of(model, model.measurement_noise).highest, nodes)
    grow = shock_matrix(model, model.growth_noise, model.growth(escapements), stocks)
    measure = shock_matrix(model, model.measurement_noise, stocks, seen)
    return _iterate(model, seen, _belief(model, seen), escapements, grow @ measure)


def reed(model: Model, *, nodes: int = NODES) -> Solution:
    """Reed (1979): only growth is random, and the manager sees the stock before she fishes."""
    return solve(model.replace(measurement_noise=0, implementation_noise=0), nodes=nodes)


def clark_kirkwood(model: Model, *, nodes: int = NODES) -> Solution:
    """Clark and Kirkwood (1986): she knows last year's escapement s, but not the growth shock.

    The solution's `quota` takes the expected stock G(s).
    """
    model = model.replace(measurement_noise=0, implementation_noise=0)
    check_grid(model, nodes=nodes)
    expected = stock_grid(model, model.largest_stock, nodes)
    belief = shocked(model, model.growth_noise, expected, 8 if model.harvest_cost else 1)
    top = expected[-1] * shock_of(model, model.growth_noise).highest
    escapements = stock_grid(model, top, ESCAPEMENTS_PER_NODE * nodes)
    ahead = shock_matrix(model, 0, np.minimum(model.growth(escapements), expected[-1]), expected)
    return _iterate(model, expected, belief, escapements, ahead)


def _belief(model: Model, seen: Array) -> Bins:
    """The stock behind each measurement: x = m/z, and no more than the largest possible.

    Taking z at its own density gives "inverse". Bayes' rule with a flat prior weights it by 1/z.
    """
    shock = shock_of(model, model.measurement_noise)
    fineness = _BELIEF_BINS_PER_LOG * len(seen) / NODES / (2 if shock.is_lognormal else 1)
    # A single bin could not tell the two beliefs apart.
    least = 2 if model.measurement_noise else 1
    count = int(fineness * np.log(shock.highest / shock.lowest)) + 1
    edges, probability = shock.bins(max(count, least))
    if model.belief == "flat_prior":
        probability = probability * 2 / (edges[1:] + edges[:-1])
    stocks, largest = seen[:, None] / edges, model.largest_stock
    possible = np.clip(
        (largest - stocks[:, 1:]) / np.maximum(-np.diff(stocks), 1e-300 * largest), 0, 1
    )
    weights = probability * possible
    weights[:, -1] += 1e-12  # The very top measurement leaves only the largest stock.
    return Bins.between(np.minimum(stocks, largest), weights / weights.sum(axis=1, keepdims=True))


def _iterate(model: Model, seen: Array, belief: Bins, escapements: Array, ahead: Array) -> Solution:
    """`ahead` takes a function of next year's observation to its mean at each escapement."""
    whole_stock = np.sum(belief.probability * worth(model, belief.middle), axis=1)
    forgone = antiderivative(escapements, worth(model, escapements))
    reach = (belief.middle + belief.half_width).max(axis=1)
    # Any larger quota is certain to take everything.
    reach *= 1.01 / shock_of(model, model.implementation_noise).lowest

    def future(values: Array) -> Array:
        return antiderivative(escapements, ahead @ values / (1 + model.discount_rate))

    def carry(reader: csr_array, values: Array) -> Array:
        return reader @ future(values).ravel()

    def left_by(quota: Array) -> Boxes:
        return after_harvest(model, belief, quota[:, None], belief.middle)

    def gain(kept: Array, trials: Array) -> Array:
        return np.array([left_by(quota).mean(escapements, kept) for quota in np.atleast_2d(trials)])

    quota, residual = np.maximum(seen - model.carrying_capacity / 2, 0) / 2, np.inf
    values = np.zeros_like(seen)
    for iteration in range(1, _MAX_ITERATIONS + 1):
        reader = left_by(quota).reader(escapements)
        profit = whole_stock - reader @ forgone.ravel()
        values = policy_value(profit, partial(carry, reader), values, shrink=1e-5)
        kept, precise = future(values) - forgone, residual < _ROUGH
        candidates = reach * np.linspace(0, 1, 16)[:, None] ** 2
        search = partial(gain, kept)
        found = scan_maximum(search, candidates, steps=20 if precise else 8)
        improvement = search(found)[0] - search(quota)[0]
        residual = max(improvement.max(), 0) / max(values.max(), 1e-9 * model.carrying_capacity)
        # Ties go to the new search, so that the answer does not depend on the starting guess.
        quota = np.where(improvement > -1e-9 * values.max(), found, quota)
        if precise and residual < _TOLERANCE:
            quota = _with_sharp_closure(seen, quota)
            return Solution(
                model, float(residual), iteration, seen, quota, np.asarray(values, float)
            )
    raise ConvergenceError(f"the quota still moves after {_MAX_ITERATIONS} policy iterations")


def _with_sharp_closure(seen: Array, quota: Array) -> Array:
    """Carry the quota's line below zero, so that interpolation finds a closure between nodes."""
    quota = np.where(quota < 1e-3 * seen, 0, quota)
    shut = np.flatnonzero((quota[:-2] == 0) & (quota[1:-1] > 0))
    slope = (quota[shut + 2] - quota[shut + 1]) / (seen[shut + 2] - seen[shut + 1])
    quota[shut] = np.minimum(quota[shut + 1] - slope * (seen[shut + 1] - seen[shut]), 0)
    return quota
