"""What a quota function really earns and risks, by recursion on the true stock."""

from dataclasses import dataclass, field
from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import unknown_name
from fishcore.models.multiple_uncertainty._grid import (
    NODES,
    SIZES,
    Corners,
    Density,
    belief_at,
    check_grid,
    extinct_below,
    growth_chances,
    narrowest,
    shocked,
    stock_grid,
)
from fishcore.models.multiple_uncertainty._managers import Quota, quotas, require_no_memory
from fishcore.models.multiple_uncertainty._model import (
    Model,
    require_independent_years,
    shock_of,
    worth,
)
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.bellman import on_a_settled_grid
from fishcore.numerics.limits import require_count
from fishcore.numerics.search import maximise

Start = Literal["true", "measured"]

_ROWS_AT_ONCE = 200


@dataclass(frozen=True)
class Outcome:
    """Present value, the chance of extinction, and the final stock's distribution on a grid.

    Attributes:
        model: The fishery.
        value: Expected discounted harvest, less any cost, in stock units.
        extinction_risk: The chance that the final stock is zero, or too small ever to recover.
        stocks: The grid, rising from zero, in stock units, of shape (nodes,).
        probabilities: The chance of each of `stocks`, in the year after the last harvest.
    """

    model: Model
    value: float
    extinction_risk: float
    stocks: Array = field(repr=False)
    probabilities: Array = field(repr=False)

    def measurement_cdf(self, measurement: ArrayLike) -> Values:
        """The chance that the final stock is measured at no more than this.

        Args:
            measurement: In stock units, of any shape, which the result keeps.
        """
        ratio = non_negative("measurement", measurement)[..., None] / self.stocks[1:]
        alive = (
            shock_of(self.model, self.model.measurement_noise).cdf(ratio) @ self.probabilities[1:]
        )
        return unwrap(self.probabilities[0] + alive)


def constant_escapement(target: float) -> Quota:
    """The rule that announces whatever the measurement shows above `target`, in stock units."""
    level = non_negative("target", target)
    return lambda measurement: np.maximum(measurement - level, 0)


def evaluate(
    model: Model, quota: Quota, *, years: int = 50, nodes: int | None = None, start: Start = "true"
) -> Outcome:
    """Follow `quota(measurement)` for `years` harvests from a stock of K, without sampling.

    Args:
        model: The fishery.
        quota: Maps measurements to quotas, in stock units: an array at once, or one number.
        years: The number of harvests counted.
        nodes: Stocks on the grid. By default it is refined until the value and the risk have settled.
        start: "true" for a true stock of K. With "measured", the first measurement is K, and the true
            stock is drawn from the model's `belief`.
    """
    require_no_memory(quota, model.carrying_capacity * np.array([0.3, 0.7, 1.1, 2]))
    if nodes:
        return _Recursion(model, years, nodes, start).outcome(quota)

    def change(coarse: Outcome, fine: Outcome) -> float:
        size = max(abs(fine.value), 0.01 * model.carrying_capacity)
        risk = abs(coarse.extinction_risk - fine.extinction_risk)
        # Just when a dwindling stock passes for extinct settles slowly, and affects no value.
        return max(abs(coarse.value - fine.value) / size, risk / (20 if is_last(fine) else 1))

    def is_last(outcome: Outcome) -> bool:
        return len(outcome.stocks) >= SIZES[-1]

    return on_a_settled_grid(
        lambda size, _: _Recursion(model, years, size, start).outcome(quota),
        SIZES,
        change,
        "use simulate",
    )


def best_constant_escapement(model: Model, *, years: int = 50, nodes: int | None = None) -> float:
    """The target at which `constant_escapement` earns most, by the measure of `evaluate`.

    Args:
        model: The fishery.
        years: The number of harvests counted.
        nodes: Stocks on the grid. The search uses 200, and a finer grid for its last step.

    Returns:
        An escapement in stock units.
    """
    check_grid(model, nodes=nodes)

    def earned(recursion: _Recursion, targets: Array) -> Array:
        return np.array([recursion.outcome(constant_escapement(each)).value for each in targets])

    reach = model.largest_stock * shock_of(model, model.measurement_noise).highest
    search = partial(earned, _Recursion(model, years, min(nodes or NODES, NODES)))
    best = maximise(search, reach * np.linspace(0, 1, 9) ** 2, rounds=3)
    if nodes and nodes > NODES:
        polish = partial(earned, _Recursion(model, years, nodes))
        best = maximise(polish, best * np.array([0.98, 1, 1.02]), rounds=0)
    return float(best)


class _Recursion:
    def __init__(self, model: Model, years: int, nodes: int, start: Start = "true") -> None:
        check_grid(model, nodes=nodes)
        require_count("years", years, 1)
        require_independent_years(model)
        if start not in get_args(Start):
            raise unknown_name("start", start, get_args(Start))
        self.model, self.years, self.start = model, years, start
        self.stocks = stock_grid(model, model.largest_stock, nodes)
        self.escapements = stock_grid(model, model.largest_stock, 2 * nodes)
        self.grow = growth_chances(model, self.escapements, self.stocks)[:, 1:]

    def outcome(self, quota: Quota) -> Outcome:
        # Row 0 is the exact starting stock. Extinction has no row: it is the probability that leaks.
        model, stock = self.model, np.r_[self.model.carrying_capacity, self.stocks[1:]]
        blocks = np.array_split(stock, -(-len(stock) // _ROWS_AT_ONCE))
        left = np.concatenate([self._left(quota, block) for block in blocks])
        whole = worth(model, stock).copy()
        if self.start == "measured":
            left[0], whole[0] = self._left_of_belief(quota)
        profit = whole - left @ worth(model, self.escapements)
        value, mass = profit[0], left[0] @ self.grow
        for year in range(1, self.years):
            value += mass @ profit[1:] * (1 + model.discount_rate) ** -year
            mass = mass @ left[1:] @ self.grow
        gone, lost = (
            round(float(np.clip(1 - mass[stock[1:] > least].sum(), 0, 1)), 6)
            for least in (0, extinct_below(model))
        )
        return Outcome(model, float(value), lost, self.stocks, np.r_[gone, np.maximum(mass, 0)])

    def _left_of_belief(self, quota: Quota) -> tuple[Array, float]:
        """The same after a measurement of K, and the mean worth of the stock behind it."""
        model, seen = self.model, np.full(1, self.model.carrying_capacity)
        edges, chances = belief_at(model, seen, model.largest_stock, len(self.stocks))
        least = narrowest(self.escapements, seen)
        attempt = shocked(model, model.implementation_noise, quotas(quota, seen), least)
        left = Corners.of(self.escapements, Density.of(edges, chances, least), attempt).chances()
        return left[0], float((chances * worth(model, (edges[1:] + edges[:-1]) / 2)).sum())

    def _left(self, quota: Quota, stock: Array) -> Array:
        """Each escapement's chance. The quota's spread within a bin of the survey spreads what is left."""
        model, least = self.model, narrowest(self.escapements, stock)
        edges, chances = shock_of(model, model.measurement_noise).fine_at_the_top(
            len(self.stocks) // 5
        )
        announced = quotas(quota, edges[:, None] * stock)
        middle, half = (announced[1:] + announced[:-1]) / 2, np.abs(np.diff(announced, axis=0)) / 2
        spread = Density.of(np.array([stock - half, stock + half]), chances[:, None], least)
        attempt = shocked(model, model.implementation_noise, middle, least)
        return Corners.of(self.escapements, spread, attempt).chances()
