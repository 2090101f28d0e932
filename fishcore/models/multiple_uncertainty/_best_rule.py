"""The quota rule without memory that earns most by the measure of the paper's table, and a bound.

The paper's policy is best against a fixed belief about the stock. But where the stock is likely to
be depends on the rule itself, so here the rule is tuned directly on what it earns from the true stock.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from fishcore.models.multiple_uncertainty._grid import (
    NODES,
    after_harvest,
    antiderivative,
    check_grid,
    growth_chances,
    stock_grid,
)
from fishcore.models.multiple_uncertainty._managers import Quota
from fishcore.models.multiple_uncertainty._model import (
    Model,
    require_independent_years,
    shock_of,
    worth,
)
from fishcore.models.multiple_uncertainty._outcomes import evaluate
from fishcore.models.multiple_uncertainty._solver import solve
from fishcore.numerics.arrays import Array, Indices, Values, non_negative, unwrap
from fishcore.numerics.bellman import SETTLED
from fishcore.numerics.interpolation import LogGrid, accumulate_rows, linear_stencil
from fishcore.numerics.limits import require_count, require_memory

_KNOTS, _READINGS, _STEPS = 25, 40, 150
# Two slight pulls settle the rule at measurements that hardly ever occur: a cost for each unit of
# squared change in slope, as a share of the value, and some weight on other first stocks than K.
_SMOOTHING, _OTHER_STARTS = 5e-5, 0.005


@dataclass(frozen=True)
class Rule:
    """`value` and `extinction_risk` are those that `evaluate` gives.

    Attributes:
        model: The fishery.
        value: Expected present value, in stock units.
        extinction_risk: The chance that the stock is gone when the years end.
    """

    model: Model
    value: float
    extinction_risk: float
    _quota: Quota = field(repr=False)

    def quota(self, measurement: ArrayLike) -> Values:
        """The quota for each `measurement`, both in stock units and of one shape."""
        return unwrap(self._quota(non_negative("measurement", measurement)))


def best_rule(model: Model, *, years: int = 50, nodes: int | None = None) -> Rule:
    """The function of this year's measurement that earns most over `years` from a true stock of K.

    It is the yardstick for the paper's table, and no advice. It counts nothing after those years and
    sets no limit on risk, so it can mine a slow stock to extinction. For a quota, use `advise`.

    It bends the best straight line by gradient ascent. That is a local search, so the line and the
    paper's policy are scored as well, and the best of the three is returned.

    Args:
        model: The fishery.
        years: The number of harvests counted.
        nodes: Stocks on the grid that scores the rules, as for `evaluate`. The search uses at most 150.
    """
    check_grid(model, nodes=nodes)
    require_count("years", years, 1)
    require_independent_years(model)
    earnings = _Earnings(model, years, int(np.clip((nodes or NODES) // 2, 30, 150)))
    line = _best_line(earnings)
    rules = [solve(model, nodes=nodes).quota, _line(model, line), _bent(earnings, line)]
    scored = ((evaluate(model, rule, years=years, nodes=nodes), rule) for rule in rules)
    outcome, best = max(scored, key=lambda pair: pair[0].value)
    return Rule(model, outcome.value, outcome.extinction_risk, best)


class _Earnings:
    """A quick `evaluate` with a gradient. The year is tabulated by stock and by quota as a share of it."""

    def __init__(self, model: Model, years: int, nodes: int) -> None:
        self.model, self.years = model, years
        stocks = stock_grid(model, model.largest_stock, nodes)
        # Row 0 is the first stock, as in `evaluate`.
        self.stock = np.r_[model.carrying_capacity, stocks[1:]][:, None]
        edges, self.chance = shock_of(model, model.measurement_noise).fine_at_the_top(_READINGS)
        self.seen = self.stock * (edges[1:] + edges[:-1]) / 2
        # Shares crowd on both sides of the largest that is safe, where value falls off a cliff.
        fleet = shock_of(model, model.implementation_noise)
        safe, fatal = 1 / fleet.highest, 1.01 / fleet.lowest
        closer = np.linspace(0, 1, 41)
        below = safe * np.sin(np.pi / 2 * closer)
        self.shares = np.r_[below, safe + (fatal - safe) * closer[2::2] ** 2.5]
        escapements = stock_grid(model, model.largest_stock, 2 * nodes)
        grow = growth_chances(model, escapements, stocks)
        grow[:, 0] = worth(model, escapements)
        left = after_harvest(model, self.stock, self.stock * self.shares, escapements).chances()
        self.moves = (left @ grow).reshape(nodes, len(self.shares), nodes)
        self.profit = worth(model, self.stock) - self.moves[..., 0]
        self.moves[..., 0] = 0

    def value(self, quotas: Array) -> float:
        """What the quotas at the measurements in `seen` earn from a stock of K."""
        return float(self._backward(quotas)[0][0, 0])

    def gradient(self, quotas: Array) -> tuple[float, Array]:
        """The value from a mix of first stocks, and its slope in each of those quotas."""
        ahead, step, cell = self._backward(quotas)
        visits = np.zeros_like(ahead[1:])
        sizes = np.r_[0, np.diff(self.stock[1:, 0], prepend=0)]
        visits[0] = _OTHER_STARTS * sizes / sizes.sum()
        visits[0, 0] = 1
        for year in range(1, self.years):
            visits[year] = visits[year - 1] @ step
        later = self.moves @ (visits.T @ ahead[1:])[..., None] / (1 + self.model.discount_rate)
        worth_of_share = visits.sum(axis=0)[:, None] * self.profit + later[..., 0]
        slopes = np.take_along_axis(np.diff(worth_of_share) / np.diff(self.shares), cell, axis=1)
        matters = (quotas > 0) & (quotas < self.shares[-1] * self.stock)
        return float(visits[0] @ ahead[0]), matters * slopes * self.chance / self.stock

    def _backward(self, quotas: Array) -> tuple[Array, Array, Indices]:
        """The value of each stock in each year, the discounted transition, and each share's cell."""
        places, weights = linear_stencil(self.shares, quotas / self.stock)
        mix = accumulate_rows(places, weights * self.chance[:, None], len(self.shares))
        step = (mix[:, None] @ self.moves)[:, 0] / (1 + self.model.discount_rate)
        profit = (mix * self.profit).sum(axis=1)
        ahead = np.zeros((self.years + 1, len(profit)))
        for year in reversed(range(self.years)):
            ahead[year] = profit + step @ ahead[year + 1]
        return ahead, step, places[..., 0]


def _line(model: Model, shape: Array) -> Quota:
    """`shape` has the log of the slope, and the closure point as a share of K."""
    slope, closure = np.exp(shape[0]), shape[1] * model.carrying_capacity
    return lambda seen: slope * np.maximum(seen - closure, 0)


def _best_line(earnings: _Earnings) -> Array:
    def shortfall(shape: Array) -> float:
        quotas = np.asarray(_line(earnings.model, shape)(earnings.seen))
        return -earnings.value(quotas) / earnings.model.carrying_capacity

    slopes, closures = np.log([0.03, 0.08, 0.2, 0.4, 0.7, 1, 2, 8]), np.linspace(0, 0.75, 6)
    start = min((np.array([slope, at]) for slope in slopes for at in closures), key=shortfall)
    simplex = start + np.array([[0, 0], [0.3, 0], [0, 0.1]])
    options = {"initial_simplex": simplex, "xatol": 2e-3, "fatol": 1e-5}
    bounds = [(-8, 5), (0, 20)]
    return minimize(shortfall, start, method="Nelder-Mead", bounds=bounds, options=options).x


def _bent(earnings: _Earnings, line: Array) -> Quota:
    """The best rising chain of straight pieces, cut off at zero, that grows from a line.

    Each knot steps by the sign of its gradient alone, further while that sign holds (Rprop). So rare
    measurements settle as fast as common ones, and last digits do not change the path.
    """
    capacity = earnings.model.carrying_capacity
    knots = LogGrid(0.0, earnings.seen.max(), _KNOTS, shift=capacity).points
    places, weights = linear_stencil(knots, earnings.seen)
    heights = np.exp(line[0]) * (knots - line[1] * capacity)
    strides, last = np.full(_KNOTS, 0.01 * capacity * np.exp(line[0])), np.zeros(_KNOTS)
    best, most = heights, -np.inf
    for _ in range(_STEPS):
        value, slope = earnings.gradient(np.maximum((heights[places] * weights).sum(axis=-1), 0))
        bends = np.diff(np.diff(heights) / np.diff(knots))
        if (score := value * (1 - _SMOOTHING * bends @ bends)) > most * (1 + 1e-8):
            best, most = heights, score
        pull = np.diff(np.diff(bends, prepend=0, append=0) / np.diff(knots), prepend=0, append=0)
        gradient = np.bincount(places.ravel(), (slope[..., None] * weights).ravel(), _KNOTS)
        gradient = gradient - 2 * _SMOOTHING * value * pull
        way = np.sign(gradient) * (np.abs(gradient) > 1e-9)
        strides = np.minimum(
            strides * np.array([0.5, 1, 1.2])[(1 + way * last).astype(int)], capacity / 20
        )
        last = np.where(way * last < 0, 0, way)
        moved = heights + last * strides
        moved[0] = min(moved[0], 0)  # No fish, no quota.
        heights = (np.maximum.accumulate(moved) + np.minimum.accumulate(moved[::-1])[::-1]) / 2
    # Beyond the largest measurement that the model allows, only an exact survey is believed.
    rise = min((best[-1] - best[-2]) / (knots[-1] - knots[-2]), 1) * (
        earnings.model.measurement_noise == 0
    )
    return lambda seen: np.maximum(
        np.interp(seen, knots, best) + rise * np.maximum(seen - knots[-1], 0), 0
    )


def upper_bound(model: Model, *, years: int = 50, nodes: int | None = None) -> float:
    """The value, by the measure of `evaluate`, to a manager who is told last year's escapement.

    Nothing in the past says more about this year's stock than that does. She also knows the first
    stock, and fishes the stock out when the years end.

    A grid understates this value by about a third of what it gains on a grid half as fine. We add
    half of that gain, so that the bound errs on the high side.

    Args:
        model: The fishery.
        years: The number of harvests counted.
        nodes: Sets the work, which grows as its square as in `solve`. At 200 the grid has 100 each of
            escapements, stocks, measurements and quotas. By default it is doubled once if it needs to be.

    Returns:
        Expected present value from a stock of K, in stock units.
    """
    check_grid(model, nodes=nodes)
    require_count("years", years, 1)
    require_independent_years(model)
    count = max(int(min((nodes or NODES) / 2, 100 * ((nodes or NODES) / NODES) ** 0.5)), 30)
    require_memory(3 * count**3, nodes=nodes or NODES)
    coarse, fine = (_on_a_grid(model, years, size) for size in (count // 2, count))
    if not nodes and fine - coarse > 2 * SETTLED * fine:
        coarse, fine = fine, _on_a_grid(model, years, 2 * count)
    return fine + max(fine - coarse, 0) / 2


def _on_a_grid(model: Model, years: int, count: int) -> float:
    points, capacity = stock_grid(model, model.largest_stock, count), model.carrying_capacity
    stocks = np.r_[capacity, points[1:]]  # The first stock takes the place of extinction.
    fatal = model.largest_stock / shock_of(model, model.implementation_noise).lowest
    quotas = np.r_[np.linspace(0, 1, count) ** 1.5 * min(points[-1], 2 * capacity), 1.01 * fatal]
    left = after_harvest(model, stocks[:, None], quotas, points).reader()

    def returns(future: Array) -> Array:
        kept = antiderivative(points, future / (1 + model.discount_rate) - worth(model, points))
        return worth(model, stocks)[:, None] + (left @ kept.ravel()).reshape(count, -1)

    survey = shock_of(model, model.measurement_noise)
    readings = stock_grid(model, model.largest_stock * survey.highest * 1.001, count)
    likelihood = np.diff(survey.cdf(np.r_[readings[:-1], np.inf][:, None] / points[1:]), axis=0)
    prior = growth_chances(model, points, points)[:, 1:]
    # A row for each escapement and measurement that can occur together, by this year's stock.
    escapement, reading = np.nonzero(prior @ likelihood.T > 1e-9)
    joint = prior[escapement] * likelihood[reading]

    blocks = [slice(first, first + 500) for first in range(0, len(joint), 500)]

    future, gain, factor = np.zeros(count), np.zeros(count), 1 / (1 + model.discount_rate)
    is_steady = False
    for _ in range(years - 1):
        if is_steady:
            gain = factor * gain
        else:
            earned = returns(future)[1:]
            best = np.concatenate([(joint[block] @ earned).max(axis=1) for block in blocks])
            last, gain = gain, np.bincount(escapement, best, count) - future
            # Far from the end each year adds what the one after it did, discounted. What is off in a
            # stock too small to matter is left out.
            is_steady = np.abs(gain - factor * last)[points > capacity / 20].max() < 1e-5 * capacity
        future = future + gain
    return float(returns(future)[0].max())
