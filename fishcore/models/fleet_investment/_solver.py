"""The best curves, and the value of any, on a grid that is fine enough."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.fleet_investment._bellman import Bellman, first_plan
from fishcore.models.fleet_investment._grid import Grid
from fishcore.models.fleet_investment._model import Model, largest_mean, recruits, resale_value
from fishcore.models.fleet_investment._policy import Curve, Plan, Policy, Yardstick
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.bellman import (
    ROUGH,
    SETTLED,
    on_a_settled_grid,
    policy_iteration,
    relative_change,
)
from fishcore.numerics.limits import require_count, require_memory

_SIZES, _COARSEST = (135, 270, 540, 1080), 60
_TOLERANCE = 1e-7
_REMEDY = "add a little noise_sd, or give nodes"


@dataclass(frozen=True)
class Valuation(Policy):
    """A pair of curves and the expected present value of following them.

    Attributes:
        model: The fishery.
    """

    _grid: Grid = field(repr=False)
    _future: Array = field(repr=False)

    def value(self, recruitment: ArrayLike, capacity: ArrayLike) -> Values:
        """V(R, K) at the start of a season. The arguments broadcast against each other.

        Args:
            recruitment: The stock R, in million kg.
            capacity: The fleet K, in vessels.

        Returns:
            Expected present value, in A$ million. With `risk_aversion`, its certainty equivalent.
        """
        stock, fleet = non_negative("recruitment", recruitment), non_negative("capacity", capacity)
        season = self._season(stock, fleet)
        model, fleet = self.model, season.next_capacity
        later = self._grid.read(self._future, recruits(model, season.escapement), fleet)
        return unwrap(season.profit + later + model.discount_factor * resale_value(model) * fleet)

    def valued_in(self, model: Model, *, nodes: int | None = None) -> "Valuation":
        """The same policy, followed in another fishery.

        Args:
            model: That fishery.
            nodes: As for `solve`.
        """
        return _valued(self._plan, model, nodes)


@dataclass(frozen=True)
class Solution(Valuation):
    """The optimal curves.

    Attributes:
        model: The fishery.
        residual: What one more Bellman step would change, relative to the values.
        iterations: Policy iterations taken on the final grid.
    """

    residual: float
    iterations: int


def check_grid(model: Model, *, nodes: int | None = None) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    if nodes:
        require_count("nodes", nodes, 30)
        require_memory((150 if model.price_flexibility else 50) * int(nodes) ** 2, nodes=nodes)


def solve(model: Model, *, nodes: int | None = None, tolerance: float = _TOLERANCE) -> Solution:
    """The optimal curves.

    Args:
        model: The fishery.
        nodes: Recruitments on the grid, which has half as many capacities. By default it is refined
            until the values have settled.
        tolerance: The `residual` under which to stop. From 0.001 up the curves are rough.
    """
    check_grid(model, nodes=nodes)
    yardstick = _yardstick_of(model)

    def solved(size: int, coarse: Solution | None, tolerance: float = tolerance) -> Solution:
        grid = Grid(model, size)
        if coarse:
            start = coarse._grid.read(coarse._future, grid.mean.points[:, None], grid.fleet.points)
        else:
            guess, start = Bellman(model, yardstick, grid, first_plan(model)), np.zeros(grid.shape)
            start = guess.greedy(start, None, False)[0].value(start, shrink=0.1)
        bellman = Bellman(model, yardstick, grid, shrink=0.01 if coarse else 0.1)
        step, future, residual, steps = policy_iteration(bellman, start, tolerance, _REMEDY)
        return Solution(model, step.plan, yardstick, grid, future, residual, steps)

    first = nodes or _SIZES[0]
    fewer = max(first // 4, min(first // 3 + 12, _COARSEST))
    rough = solved(fewer, None, min(max(3 * tolerance, 3 * ROUGH), 0.5))
    if nodes:
        return solved(nodes, rough)
    aim = max(SETTLED, 4 * tolerance)
    return on_a_settled_grid(
        lambda n, last: solved(n, last or rough), _SIZES, _change, _REMEDY, aim
    )


def evaluate(
    model: Model,
    target_capacity: Curve,
    target_escapement: Curve,
    *,
    largest_capacity: Curve | None = None,
    nodes: int | None = None,
) -> Valuation:
    """Value any curves h(S) and s(K), each a function of an array.

    Args:
        model: The fishery.
        target_capacity: h(S), from escapements in million kg to vessels.
        target_escapement: s(K), from vessels to escapements in million kg.
        largest_capacity: From escapements to the most vessels kept. Without it none are sold.
        nodes: As for `solve`.
    """
    return _valued(Plan(target_capacity, target_escapement, largest_capacity), model, nodes)


def _valued(plan: Plan, model: Model, nodes: int | None) -> Valuation:
    check_grid(model, nodes=nodes)
    yardstick = _yardstick_of(model)

    def valued(size: int, _: Valuation | None) -> Valuation:
        grid = Grid(model, size)
        bellman, future = Bellman(model, yardstick, grid, plan, 1e-9), np.zeros(grid.shape)
        if model.risk_aversion:  # The equation is not linear, and this is Newton's method.
            future = policy_iteration(bellman, future, ROUGH, "lower risk_aversion")[1]
        else:
            future = bellman.evaluate(bellman.greedy(future, None, False)[0], future)
        return Valuation(model, plan, yardstick, grid, future)

    return valued(nodes, None) if nodes else on_a_settled_grid(valued, _SIZES, _change, _REMEDY)


def _change(coarse: Valuation, fine: Valuation) -> float:
    model = fine.model
    stocks = (model.unfished_stock or largest_mean(model)) * np.geomspace(0.1, 2, 30)[:, None]
    fleets = np.array([0, 0.05, 0.3, 1]) / model.vessel_power
    floor = 1e-3 * model.price * stocks.max()
    return relative_change(coarse.value(stocks, fleets), fine.value(stocks, fleets), floor)


@lru_cache(maxsize=16)
def _steady(model: Model) -> Yardstick:
    plan = solve(model)
    rest = plan.quasi_equilibrium()
    stock = float(recruits(model, np.array(rest.escapement)))
    return Yardstick(
        (stock - rest.escapement) * bool(rest.capacity), plan.value(stock, rest.capacity)
    )


def _yardstick_of(model: Model) -> Yardstick:
    named = [name for name in ("price_flexibility", "risk_aversion") if getattr(model, name)]
    if not named:
        return Yardstick()
    found = _steady(model.replace(noise_sd=0, price_flexibility=0, risk_aversion=0))
    if min(found.catch, found.value / model.price) <= 1e-6 * model.unfished_stock:
        raise InputError(
            f"{named[0]} = {getattr(model, named[0]):g}: it is measured against the steady fishery"
            " without noise, and here no steady fleet pays; set it to 0, or lower the costs"
        )
    return found
