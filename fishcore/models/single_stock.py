"""One stock that is seen, fished and then grows, with any growth, profit and shock.

The manager sees the stock x and leaves an escapement s. Next year's stock is growth(s, z), where the
shock z is drawn afresh each year. She solves

    V(x) = max over 0 <= s <= x of  profit(x, s) + W(s),    W(s) = β E[V(growth(s, z))].

The unknown is the future value W, which noise has smoothed. Every escapement is tried from every
stock, so the best one may jump, and a stock of exactly zero is a state of its own.

>>> from scipy.stats import uniform
>>> allee = Model(
...     growth=lambda s, z: z * (s + 0.3 * s * (1 - s / 100) * (s / 20 - 1)),
...     profit=lambda x, s: x - s,
...     shock=uniform(0.8, 0.4),
...     discount_factor=0.95,
...     largest_stock=130,
... )
>>> solve(allee).escapement([15, 40, 100]).round()
array([ 0., 40., 69.])
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy.sparse import csr_array
from scipy.special import ndtr

from fishcore.errors import ConvergenceError, InputError
from fishcore.numerics.arrays import Array, Indices, Values, called, non_negative, unwrap
from fishcore.numerics.bellman import on_a_settled_grid, policy_iteration, relative_change
from fishcore.numerics.growth import grown
from fishcore.numerics.histories import checked_generator, history
from fishcore.numerics.interpolation import (
    WideGrid,
    accumulate_rows,
    interpolate,
    linear_stencil,
    wide_points,
)
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.parameters import Parameters, parameter
from fishcore.numerics.search import maximise
from fishcore.numerics.shocks import Estimate, normal_nodes

__all__ = ["Model", "Simulation", "Solution", "Valuation", "evaluate", "simulate", "solve"]

# From stocks to the escapements that are left of them.
Rule = Callable[[Array], ArrayLike]

_SIZES, _AIM = (40, 80, 160, 320, 640, 1280), 3e-4
TOLERANCE = 1e-9
_STOCKS_PER_NODE, _MOST_SHOCKS, _MOST_CANDIDATES = 2, 1000, 320
_LEAST = 1e-9  # The lowest stock on the grid, as a share of a usual one.
_NEGLIGIBLE = 1e-9  # The chance of a shock that is left out.
_RUIN = -1e200  # Stands for a profit of minus infinity in a year without fish.
# The escapements, as multiples of the largest stock, and the normal scores of a first look.
_SCAN, _SCORES = np.r_[0, 10 ** (np.r_[-96:-48:3, -48:33] / 8)], np.arange(-16, 21) / 2
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.sqrt(8 * np.pi)
_SHARES = np.array([0.1, 0.5, 0.9])[:, None]
_WIDTH, _CLIFF = 0.5, 0.4
_UNSETTLED = "give a largest_stock nearer to the usual stock, add a little noise, or give nodes"


class Model(Parameters):
    """A fishery in your own units. Both functions take arrays that broadcast against each other.

    A stock below zero counts as zero. A profit of minus infinity rules an escapement out, which is
    how to state a limit on the fleet. `largest_stock` sets the range of the answers and is no cap:
    the grid reaches further if good years can take the stock there.
    """

    growth: Callable[[Array, Array], ArrayLike] = parameter(
        ..., "next year's stock, from the escapement and the shock"
    )
    profit: Callable[[Array, Array], ArrayLike] = parameter(
        ..., "a year's profit, from the stock and the escapement"
    )
    shock: Any = parameter(None, "a frozen scipy.stats distribution; with None, it is always 1")
    discount_factor: float = parameter(..., "discount factor", "β", gt=0, lt=1)
    largest_stock: float = parameter(..., "the largest stock of interest", gt=0)

    @model_validator(mode="after")
    def _has_a_distribution(self) -> Self:
        if self.shock is not None and not (
            hasattr(self.shock, "isf") and hasattr(self.shock, "rvs")
        ):
            raise ValueError(
                f"shock = {self.shock!r}: give a frozen distribution, as in scipy.stats.norm(1, 0.2)"
            )
        return self


class Simulation(NamedTuple):
    """Each estimate is a mean over the paths, with its standard error.

    Attributes:
        value: The present value of the profits.
        catch: The mean yearly catch in the second half of the years.
        stock: The mean stock before fishing in those years.
        final_stocks: Each path's stock after the last year, of shape (paths,).
    """

    value: Estimate
    catch: Estimate
    stock: Estimate
    final_stocks: Array


@dataclass(frozen=True)
class Valuation:
    """A rule, and the expected present value of following it for ever.

    Attributes:
        model: The fishery.
    """

    model: Model
    _rule: Rule = field(repr=False)
    _grid: "_Grid" = field(repr=False)
    _future: Array = field(repr=False)
    _stocks: Array = field(repr=False)

    def escapement(self, stock: ArrayLike) -> Values:
        """What the rule leaves of each `stock`, in its shape."""
        return unwrap(_escapement(self._rule, non_negative("stock", stock)))

    def value(self, stock: ArrayLike) -> Values:
        """V(x): the expected present value from each `stock`, in its shape."""
        stocks = non_negative("stock", stock)
        left = _escapement(self._rule, stocks)
        return unwrap(_profit(self.model, stocks, left) + self.future_value(left))

    def future_value(self, escapement: ArrayLike) -> Values:
        """W(s): what leaving each `escapement` is expected to earn from next year on, discounted."""
        left = non_negative("escapement", escapement)
        if left.size and left.max() > 1.000001 * self._grid.points[-1]:
            raise InputError(
                f"an escapement of {left.max():.4g} is beyond the grid: raise largest_stock"
            )
        return unwrap(interpolate(self._future, self._grid.stencil(left)))


@dataclass(frozen=True)
class Solution(Valuation):
    """The optimal policy and its value.

    Attributes:
        model: The fishery.
        residual: The most that one more Bellman step would add, relative to the value.
        iterations: Policy iterations taken on the final grid.
    """

    residual: float
    iterations: int


def check_grid(model: Parameters, *, nodes: int | None = None) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    if nodes:
        require_count("nodes", nodes, 12)
        require_memory(int(nodes) * (6 * int(nodes) + 30 * _MOST_SHOCKS), nodes=nodes)


def solve(model: Model, *, nodes: int | None = None, tolerance: float = TOLERANCE) -> Solution:
    """The best escapement from each stock.

    Args:
        model: The fishery.
        nodes: Escapements on the grid. By default it is refined until the values have settled.
        tolerance: The `residual` under which to stop. From 0.001 up the escapements are rough.
    """
    check_grid(model, nodes=nodes)
    reach = _Reach.of(model)

    def solved_with(reach: _Reach, size: int, coarse: Solution | None) -> Solution:
        year = _Year(model, reach, size, coarse)
        start = coarse.future_value(year.escapements.points) if coarse else year.last_but_one()
        choice, future, residual, steps = policy_iteration(year, start, tolerance, _UNSETTLED)
        rule = _between_nodes(model, year.stocks, year.escapements, choice.escapement, future)
        return Solution(model, rule, year.escapements, future, year.stocks.points, residual, steps)

    def solved(size: int, coarse: Solution | None) -> Solution:
        # Curves can overshoot on a coarse grid, and on any grid if the values have a cliff.
        if not (coarse and coarse._grid.reach.is_steep and size > _SIZES[2]):
            with suppress(ConvergenceError, np.linalg.LinAlgError):
                return solved_with(reach, size, coarse)
        return solved_with(reach._replace(is_steep=True), size, coarse)

    def change(coarse: Solution, fine: Solution) -> float:
        """Between straight lines the best escapement is always a node, so those need a fine grid."""
        is_too_coarse = fine._grid.reach.is_steep and len(fine._future) < _SIZES[-2]
        return np.inf if is_too_coarse else reach.change(coarse, fine)

    if nodes:
        return solved(nodes, solved(_SIZES[2], None) if nodes > _SIZES[3] else None)
    return on_a_settled_grid(solved, _SIZES, change, _UNSETTLED, _AIM)


def evaluate(model: Model, escapement: Rule, *, nodes: int | None = None) -> Valuation:
    """Value any rule, by one linear solve and without sampling.

    Args:
        model: The fishery.
        escapement: The rule. It maps an array of stocks to what is left of each.
        nodes: Escapements on the grid. By default it is refined until the values have settled.
    """
    check_grid(model, nodes=nodes)
    reach = _Reach.of(model)

    def valued(size: int, coarse: Valuation | None) -> Valuation:
        year = _Year(model, reach, size, coarse)
        choice = year.choice(_escapement(escapement, year.stocks.points))
        _require_allowed(year.stocks.points, choice.profit, "the rule's escapement")
        return Valuation(
            model, escapement, year.escapements, year.evaluate(choice), year.stocks.points
        )

    if nodes:
        return valued(nodes, None)
    return on_a_settled_grid(valued, _SIZES[1:], reach.change, _UNSETTLED, _AIM)


def simulate(
    model: Model,
    escapement: Rule,
    stock: float,
    *,
    years: int | None = None,
    paths: int = 10_000,
    seed: int = 0,
) -> Simulation:
    """Follow a rule through random shocks, with no grid. One seed gives all rules the same shocks.

    Args:
        model: The fishery.
        escapement: The rule. It maps stocks of shape (paths,) to what is left of each.
        stock: The first year's stock.
        years: By default, as many as leave out a ten-thousandth of the discounted sum.
        paths: The number of random paths.
        seed: Fixes the random numbers.
    """
    if years is None:
        years = int(np.log(1e-4) / np.log(model.discount_factor)) + 2
    generator = checked_generator(years, paths, seed, floats=40)

    def season(stocks: Array, shock: Array) -> tuple[tuple[Array, Array, Array], Array]:
        left = _escapement(escapement, stocks)
        after = grown("growth", model.growth, left, shock)
        return (stocks, left, after), after

    shocks = (
        np.ones(paths)
        if model.shock is None
        else model.shock.rvs(size=paths, random_state=generator)
        for _ in range(years)
    )
    seasons = history(season, np.full(paths, non_negative("stock", stock)), shocks)
    (value, catch, size), late = np.zeros((3, paths)), max(years // 2, 1)
    for year, (stocks, left, after) in enumerate(seasons):  # noqa: B007 (the last is returned)
        value += model.discount_factor**year * _profit(model, stocks, left)
        if year >= years - late:
            catch, size = catch + (stocks - left) / late, size + stocks / late
    return Simulation(Estimate.of(value), Estimate.of(catch), Estimate.of(size), after)


class _Reach(NamedTuple):
    """What a first look at the model shows, from which its grids are laid out."""

    lowest: float
    usual: float
    highest: float
    scores: tuple[float, float]  # The normal scores between which shocks matter.
    is_restocked: bool  # Whether fish arrive even where none were left.
    is_steep: bool  # Whether values must be joined by straight lines.
    dust: float  # A value under this is only rounding error, as where fishing never pays.

    @classmethod
    def of(cls, model: Model) -> "_Reach":
        left, chances = model.largest_stock * _SCAN, _CHANCES
        shocks = _shocks_at(model, _SCORES)
        # Far beyond its range a formula may overflow, which matters only if the stock gets there.
        stocks = np.fmin(np.fmax(called("growth", model.growth, left[:, None], shocks), 0), 1e300)
        mean, is_beyond = stocks @ chances, _SCAN >= 1
        if (mean > left * (1 + 1e-6))[is_beyond].all():
            raise InputError(
                "growth has no limit: add crowding, or cap it with np.minimum(..., largest_stock)"
            )
        grows = mean > left * (1 + 1e-6)
        # A polynomial may rise again far beyond its range, so the stock settles where growth first ends.
        rest = int(np.argmax(grows[:-1] & ~grows[1:])) or int(np.argmax(is_beyond)) - 2
        # A rare shock matters if it brings a large part of the mean stock or of the mean profit.
        later, usual = stocks[rest], 0.7 * left[rest]
        earned = np.fmax.reduce(called("profit", model.profit, later, later * _SHARES), initial=0)
        matters = chances > _NEGLIGIBLE
        for amount in later, np.minimum(earned, 1e300):
            matters |= chances * amount > 1e3 * _NEGLIGIBLE * (chances @ amount)
        most = np.maximum.accumulate(stocks[:, matters].max(axis=1))
        closed = is_beyond & (most <= left * (1 + 1e-9))
        top = closed.argmax() if closed.any() else len(left) - 1
        ends = usual * np.array([_LEAST, 0.5, 1])
        least, *others = np.abs(called("profit", model.profit, ends, ends / 2))
        is_steep = bool(1e3 * max(others) < least < np.inf)  # As a profit of -1/catch is.
        lowest = max(_LEAST * usual, min(mean[0], usual) / 20 * (least < max(others)))
        scores = _SCORES[matters][0], _SCORES[matters][-1]
        dust = 1e-6 * max(others)
        if not np.isfinite(dust):  # The fleet cannot catch so much.
            dust = abs(called("profit", model.profit, ends[2:], ends[2:] * (1 - 1e-6))[0])
        dust = float(np.nan_to_num(dust, posinf=0))
        return cls(lowest, usual, left[top], scores, lowest > _LEAST * usual, is_steep, dust)

    def change(self, coarse: Valuation, fine: Valuation) -> float:
        left = np.geomspace(self.usual / 20, min(2 * self.usual, self.highest), 61)
        values = relative_change(coarse.future_value(left), fine.future_value(left), self.dust)
        # Values are flat near the best escapement, so they settle before it does.
        moved = np.abs(coarse.escapement(2 * left) - fine.escapement(2 * left)) / self.usual
        return max(values, float(np.quantile(moved, 0.9)) / 10)


class _Grid:
    """Zero, and then a `WideGrid`.

    A stock between the two counts as the lowest on the grid, since a remnant is worth far more than
    no fish. Where fish arrive in any case, it lies on the line between them.
    """

    def __init__(self, reach: _Reach, size: int, known: tuple[Array, Array] | None) -> None:
        """With points and values that are `known` from a coarser grid, it crowds where those bend most."""
        points = wide_points(reach.lowest, reach.highest, size - 1, reach.usual, _WIDTH)
        self._is_straight = np.full(size - 2, reach.is_steep)
        if known:
            logs, values = np.log(known[0][1:]), known[1][1:]
            scale = (
                np.abs(values) + np.abs(np.interp(np.log(reach.usual), logs, values)) / 10 + 1e-300
            )
            misfit = np.minimum(np.abs(np.diff(values, 4)) / scale[2:-2], 1) ** (1 / 3)
            need = np.r_[0, np.convolve(misfit, np.ones(4)).cumsum()] + 1e-9 * np.arange(len(logs))
            # Half of the points stay spread as they were.
            rank = need / need[-1] + np.interp(logs, np.log(points), np.linspace(0, 1, size - 1))
            points[1:-1] = np.exp(np.interp(np.linspace(0, 2, size - 1)[1:-1], rank, logs))
            # A curve would overshoot at a cliff, however fine the grid.
            is_cliff = np.convolve(misfit > _CLIFF, np.ones(4)) > 1
            self._is_straight |= is_cliff[logs[1:-1].searchsorted(np.log(points[1:]))]
        self._alive = WideGrid(points)
        self.points, self.reach = np.concatenate([[0], self._alive.points]), reach

    def stencil(self, stock: Array) -> tuple[Indices, Array]:
        reach = self.reach
        indices, weights = self._alive.stencil(stock)
        if self._is_straight.any():
            near = self._is_straight[self._alive.points[1:-1].searchsorted(stock)]
            ends, shares = linear_stencil(self._alive.points, stock[near])
            indices[near], weights[near] = np.tile(ends, 2), np.tile(shares / 2, 2)
        indices += 1
        if (under := stock < reach.lowest).any():
            share = stock[under] / reach.lowest if reach.is_restocked else stock[under] > 0
            indices[under, -1], weights[under] = 0, 0
            weights[under, 0], weights[under, -1] = share, 1.0 - share
        return indices, weights


class _Choice(NamedTuple):
    """A policy at the stocks of a grid."""

    escapement: Array
    profit: Array
    stencil: tuple[Indices, Array]


class _Year:
    """The Bellman equation on one grid. Its values are W, at each of the `escapements`."""

    def __init__(self, model: Model, reach: _Reach, nodes: int, coarse: Valuation | None) -> None:
        self._model = model
        future = values = None
        if coarse:
            future = coarse._grid.points, coarse._future
            values = coarse._stocks, np.maximum(coarse.value(coarse._stocks), _RUIN)
        self.escapements = _Grid(reach, nodes, future)
        self.stocks = _Grid(reach, _STOCKS_PER_NODE * nodes, values)
        shocks, chances = _quadrature(model, reach, min(nodes + 30, _MOST_SHOCKS))
        later = grown("growth", model.growth, self.escapements.points[:, None], shocks)
        indices, weights = self.stocks.stencil(later)
        weights *= model.discount_factor * chances[:, None]
        self._ahead = accumulate_rows(indices, weights, len(self.stocks.points))

    def choice(self, escapement: Array) -> _Choice:
        profit = _profit(self._model, self.stocks.points, escapement)
        profit[0] = max(profit[0], _RUIN)
        return _Choice(escapement, profit, self.escapements.stencil(escapement))

    def evaluate(self, policy: _Choice, start: Array | None = None) -> Array:
        (indices, weights), size = policy.stencil, len(self._ahead)
        reader: Any = accumulate_rows(indices, weights, size)
        transition = self._ahead @ (reader if size < _MOST_CANDIDATES else csr_array(reader))
        return np.linalg.solve(np.eye(size) - transition, self._ahead @ policy.profit)

    def greedy(self, future: Array, last: _Choice | None, precise: bool) -> tuple[_Choice, float]:
        stocks, (nodes, candidates, profits, unfished) = self.stocks.points, self._table

        def worth(left: Array) -> Array:
            later = interpolate(future, self.escapements.stencil(left))
            return _profit(self._model, stocks, left) + later

        kept = np.where(candidates < stocks, future[nodes, None], interpolate(future, unfished))
        rounds = self._rounds if precise else 0
        best = self.choice(maximise(worth, candidates, rounds, profits + kept))
        if last is None:
            return best, np.inf
        new, old = (each.profit + interpolate(future, each.stencil) for each in (best, last))
        if (new < old).any():
            best = self.choice(np.where(new < old, last.escapement, best.escapement))
        size = np.abs(old) + np.abs(future[len(future) // 2 :]).mean() + 1e-300
        return best, float((np.clip(new - old, 0, 1e6 * size.clip(max=1e290)) / size).max())

    def last_but_one(self) -> Array:
        """W if next year were the last, which is a good first guess."""
        best = self._table[2].max(axis=0)
        best[0] = max(best[0], _RUIN)
        _require_allowed(self.stocks.points, best, "every escapement")
        return self._ahead @ best

    @cached_property
    def _rounds(self) -> int:
        """A limit on the fleet is a cliff, on which the search closes in slowly."""
        _, candidates, profits, _ = self._table
        is_inside = (candidates > 0) & (candidates < self.stocks.points)
        return 16 if np.isinf(profits[is_inside]).any() else 2

    @cached_property
    def _table(self) -> tuple[Indices, Array, Array, tuple[Indices, Array]]:
        """The nodes that are scanned, those cut off at each stock, their profits, and not fishing."""
        stocks, size = self.stocks.points, len(self._ahead)
        nodes = np.linspace(0, size - 1, min(size, _MOST_CANDIDATES)).astype(np.intp)
        left = self.escapements.points[nodes]
        left[1] /= 2  # Even the lowest stock must be able to leave a part of itself.
        candidates = np.minimum(left[:, None], stocks)
        profits = _profit(self._model, stocks, candidates)
        return nodes, candidates, profits, self.escapements.stencil(stocks)


def _between_nodes(model: Model, stocks: _Grid, grid: _Grid, best: Array, future: Array) -> Rule:
    """A policy may bend or jump between two stocks of the grid, so a few ways to join them are tried."""
    points = stocks.points
    shares = best / np.maximum(points, points[1])

    def rule(stock: Array) -> Array:
        below = points[1:-1].searchsorted(stock)
        ends = np.array([below, below + 1])
        trials = np.array([np.interp(stock, points, best), *best[ends], *shares[ends] * stock])
        trials = np.minimum(trials, stock)
        worth = _profit(model, stock, trials) + interpolate(future, grid.stencil(trials))
        return np.choose(worth.argmax(axis=0), trials)

    return rule


def _shocks_at(model: Model, scores: Array) -> Array:
    """The shocks of the same rank as these standard normal `scores`."""
    if model.shock is None:
        return np.ones_like(scores)
    shocks = np.asarray(model.shock.isf(ndtr(-scores)), dtype=float)
    if np.isnan(shocks[np.abs(scores) < 4]).any():
        raise InputError(
            "shock has no quantiles: check its parameters, or leave it out for no noise"
        )
    # Some distributions lose their digits far out in a tail.
    return np.interp(scores, scores[np.isfinite(shocks)], shocks[np.isfinite(shocks)])


def _quadrature(model: Model, reach: _Reach, count: int) -> tuple[Array, Array]:
    if model.shock is None:
        return np.ones(1), np.ones(1)
    if hasattr(model.shock, "pmf"):
        shocks = np.unique(_shocks_at(model, np.linspace(*reach.scores, _MOST_SHOCKS)))
        chances = np.diff(model.shock.cdf(shocks), prepend=0)
        return shocks, chances / chances.sum()
    scores, chances = normal_nodes(count, *reach.scores)
    return _shocks_at(model, scores), chances


def _profit(model: Model, stock: Array, escapement: Array) -> Array:
    """What is undefined is ruled out, except that without fish it is nothing."""
    profit = np.array(called("profit", model.profit, stock, escapement))
    if not (profit < np.inf).all():
        if ((profit == np.inf) & (stock > 0)).any():
            raise InputError("profit is infinite for some escapement: make it finite")
        profit = np.where(profit < np.inf, profit, np.where(stock > 0, -np.inf, 0))
    return profit


def _escapement(rule: Rule, stock: Array) -> Array:
    left = non_negative("the rule's escapement", called("the rule", rule, stock))
    if (too_many := left > stock * (1 + 1e-9)).any():
        raise InputError(
            f"the rule leaves {left[too_many][0]:.4g} of a stock of {stock[too_many][0]:.4g}: it"
            " cannot leave more than there is, so use np.minimum(stock, ...)"
        )
    return np.minimum(left, stock)


def _require_allowed(stocks: Array, profit: Array, what: str) -> None:
    if np.isinf(profit).any():
        raise InputError(
            f"profit is undefined or minus infinity for {what} from a stock of"
            f" {stocks[np.isinf(profit)][-1]:.4g}: make it finite there"
        )
