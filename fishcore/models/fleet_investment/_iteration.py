"""The two halves of policy iteration on one grid: valuing a policy, and finding a better one."""

from collections.abc import Callable

import numpy as np

from fishcore.models.fleet_investment._grid import Grid
from fishcore.models.fleet_investment._model import Model, rent
from fishcore.models.fleet_investment._owner import Yardstick, risk_premium
from fishcore.models.fleet_investment._policy import Policy, Surface, earnings
from fishcore.numerics.arrays import Array
from fishcore.numerics.bellman import policy_value
from fishcore.numerics.interpolation import linear_stencil
from fishcore.numerics.search import scan_maximum, zoom_maximum

# The fishing mortalities that a search for a season's catch begins with.
_MORTALITIES = np.r_[0, np.geomspace(2e-3, 20, 15)]


class Step:
    """One year under a policy, as the map from a table W to reward + carry(W).

    For an owner who dislikes risk the map is not linear, and this is its tangent at `future`.
    """

    def __init__(self, policy: Policy, grid: Grid, future: Array) -> None:
        season = policy._season(grid.stock.points[:, None], grid.fleet.points)
        # A fleet fishes many stocks down to one target, so they all read the table at one point.
        is_new = np.diff(season.escapement, axis=0, prepend=-1) != 0
        number = np.cumsum(is_new).reshape(is_new.shape) - 1
        self._point = np.maximum.accumulate(number * is_new)
        mean = policy.model.mean_recruitment(season.escapement[is_new])
        self._grid, self._reader = grid, grid.reader(mean, season.next_capacity[is_new])
        self._premium: Callable[[Array], Array] | None = None
        self.reward, model = grid.discounted_mean @ season.profit, policy.model
        self._discount = model.discount_factor
        if model.risk_aversion and model.noise_sd:
            ahead, wealth = self._ahead(future), policy._yardstick.value
            premium, self._premium = risk_premium(
                grid.chances, season.profit + ahead, model.risk_aversion, wealth
            )
            self.reward -= self._discount * (premium - self._premium(ahead))

    def carry(self, future: Array) -> Array:
        mean = self._grid.discounted_mean @ (ahead := self._ahead(future))
        return mean - self._discount * self._premium(ahead) if self._premium else mean

    def value(self, start: Array, shrink: float) -> Array:
        """What following the policy for good is worth, with the error at `start` cut by `shrink`.

        An error that is the same at every state fades most slowly, by the discount factor. So the
        solver finds a correction whose entry at one state stands for that error over all years.
        """
        years = self._discount / (1 - self._discount)
        level = years * (1 - self.carry(np.ones_like(start)))
        change = self.reward + self.carry(start) - start
        found = policy_value(change, lambda v: self.carry(v) - v[-1, 0] * level, 0 * start, shrink)
        return start + found + years * found[-1, 0]

    def _ahead(self, future: Array) -> Array:
        return (self._reader @ future.ravel()).take(self._point)


def first_policy(model: Model, yardstick: Yardstick) -> Policy:
    """A guess: build the fleet that can fish the mean stock down to where a boat covers its full cost."""
    rental = model.capital_cost * (1 / model.discount_factor - 1 + model.depreciation)
    target = max(model.break_even_stock, model.unfished_stock / (1 + model.net_productivity**0.5))
    paying = max(model.break_even_stock + rental / (model.price * model.vessel_power), target)

    def fleet(escapement: Array) -> Array:
        return (
            np.log(np.maximum(model.mean_recruitment(escapement) / paying, 1)) / model.vessel_power
        )

    return Policy(model, fleet, lambda _: target, _yardstick=yardstick)


def best_policy(
    model: Model, yardstick: Yardstick, grid: Grid, future: Array, rounds: int
) -> Policy:
    """Equations 2 and 4, solved by maximising the same interpolant that values a policy."""
    rows, fleets = np.arange(grid.mean.size)[:, None], grid.fleet.points

    def net_of_building(fleet: Array) -> Array:
        columns, weights = grid.fleet.stencil(fleet)
        return (future[rows, columns] * weights).sum(axis=-1) - model.capital_cost * fleet

    wanted = zoom_maximum(net_of_building, fleets[:, None], rounds)

    def wanted_for(mean: Array) -> Array:
        return np.interp(mean, grid.mean.points, wanted) * np.minimum(mean / grid.mean.low, 1)

    def kept(escapement: Array) -> Array:
        mean = model.mean_recruitment(escapement)
        fleet = np.maximum(wanted_for(mean), (1 - model.depreciation) * fleets)
        return grid.read(future, mean, fleet) - model.capital_cost * fleet

    def net_of_not_fishing(escapement: Array) -> Array:
        return kept(escapement) - rent(model, escapement, np.full_like(escapement, grid.stock.low))

    highest = max(2 * model.max_recruitment, 2 * model.break_even_stock)
    candidates = np.geomspace(grid.stock.low, highest, 48)
    if model.break_even_stock < grid.stock.low:
        # A stock that grows more slowly than money is mined, to far below the grid.
        candidates = np.r_[max(model.break_even_stock, 1e-9 * grid.stock.low), candidates]
    targets = zoom_maximum(net_of_not_fishing, candidates[:, None], rounds)
    return Policy(
        model,
        lambda escapement: wanted_for(model.mean_recruitment(escapement)),
        lambda capacity: np.interp(capacity, fleets, targets),
        _surface=_best_surface(model, yardstick, grid, kept, rounds)
        if model.price_flexibility
        else None,
        _yardstick=yardstick,
    )


def _best_surface(
    model: Model, yardstick: Yardstick, grid: Grid, kept: Callable[[Array], Array], rounds: int
) -> Surface:
    """A price that falls with the catch makes the best escapement depend on the recruitment too.

    `kept` gives what an escapement is worth to each fleet of the grid.
    """
    stocks, fleets = grid.stock.points[:, None], np.arange(grid.fleet.size)
    table = kept(stocks).ravel()

    def net(mortality: Array) -> Array:
        left = stocks * np.exp(-mortality)
        rows, weights = grid.stock.stencil(left)
        later = sum(
            table.take(rows[..., i] * len(fleets) + fleets) * weights[..., i] for i in range(4)
        )
        floor = -model.capital_cost * (1 - model.depreciation) * grid.fleet.points
        later = floor + (later - floor) * grid.fading(left)
        return earnings(model, yardstick, stocks, left) + later

    best = scan_maximum(net, _MORTALITIES[:, None, None], max(3 * rounds, 6))

    def surface(recruitment: Array, capacity: Array) -> Array:
        rows, down = linear_stencil(grid.stock.points, recruitment)
        columns, across = linear_stencil(grid.fleet.points, capacity)
        corners = ((i, j) for i in range(2) for j in range(2))
        mortality = sum(
            best[rows[..., i], columns[..., j]] * down[..., i] * across[..., j] for i, j in corners
        )
        return recruitment * np.exp(-mortality)

    return surface
