"""The two halves of policy iteration on one grid: valuing a policy, and finding a better one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fishcore.models.fleet_investment._grid import Grid
from fishcore.models.fleet_investment._model import (
    Model,
    is_concave,
    largest_mean,
    recruits,
    resale_value,
)
from fishcore.models.fleet_investment._policy import (
    Curve,
    Plan,
    Policy,
    Season,
    Surface,
    Yardstick,
    earnings,
    next_fleet,
)
from fishcore.numerics.arrays import Array
from fishcore.numerics.bellman import policy_value
from fishcore.numerics.economics import rent
from fishcore.numerics.interpolation import linear_stencil
from fishcore.numerics.search import maximise

# The fishing mortalities that a search for a season's catch begins with.
_MORTALITIES = np.r_[0, np.geomspace(2e-3, 20, 15)]
_MOST_PEAKS = 12
# A plan that loses more than its owner has counts as leaving her this share of it.
_LEAST_WEALTH = 1e-3


class Step:
    """One `season` at every state of the grid, as the map from a table W to reward + carry(W).

    For an owner who dislikes risk the map is not linear, and this is its tangent at `future`.
    """

    def __init__(self, bellman: "Bellman", plan: Plan, season: Season, future: Array) -> None:
        model, grid = bellman.model, bellman.grid
        self.plan, self.season, self.has_stalled = plan, season, False
        # A fleet fishes many stocks down to one target, so they all read the table at one point.
        is_new = np.diff(season.escapement, axis=0, prepend=-1) != 0
        is_new[1:] |= season.next_capacity[1:] != season.next_capacity[:-1]
        number = np.cumsum(is_new).reshape(is_new.shape) - 1
        self._point = np.maximum.accumulate(number * is_new)
        mean = recruits(model, season.escapement[is_new])
        self._grid, self._reader = grid, grid.reader(mean, season.next_capacity[is_new])
        self._discount, resale = model.discount_factor, resale_value(model)
        self._profit = season.profit
        if resale:
            held = self._discount * season.next_capacity - grid.fleet.points
            self._profit = season.profit + resale * held
        self._premium: Callable[[Array], Array] | None = None
        self.reward = grid.discounted_mean @ self._profit
        if model.risk_aversion and model.noise_sd:
            ahead, wealth = (
                self._ahead(future),
                bellman.yardstick.value + resale * grid.fleet.points,
            )
            premium, self._premium = _risk_premium(
                grid.chances, self._profit + ahead, model.risk_aversion, wealth
            )
            self.reward -= self._discount * (premium - self._premium(ahead))
        self._change = self.reward + self.carry(future) - future
        # Each row is judged by its own size, since values span orders of magnitude.
        size = np.abs(future).max(axis=1, keepdims=True)
        size += 1e-3 * size.max() + 3e-4 * model.price * grid.scale
        self.residual = float((np.abs(self._change) / size).max())

    def carry(self, future: Array) -> Array:
        mean = self._grid.discounted_mean @ (ahead := self._ahead(future))
        return mean - self._discount * self._premium(ahead) if self._premium else mean

    def worth(self, future: Array) -> Array:
        return self._profit + self._ahead(future)

    def value(self, future: Array, shrink: float) -> Array:
        """What repeating this season for good is worth, with the error at `future` cut by `shrink`.

        An error that is the same at every state fades most slowly, by the discount factor. So the
        solver finds a correction whose entry at one state stands for that error over all years.
        """
        years = self._discount / (1 - self._discount)
        level = years * (1 - self.carry(np.ones_like(future)))
        found = policy_value(
            self._change, lambda v: self.carry(v) - v[-1, 0] * level, 0 * future, shrink
        )
        return future + found + years * found[-1, 0]

    def _ahead(self, future: Array) -> Array:
        return (self._reader @ future.ravel()).take(self._point)


@dataclass(frozen=True)
class Bellman:
    """With a plan to `follow`, that is the only one. `shrink` is how closely a policy is valued."""

    model: Model
    yardstick: Yardstick
    grid: Grid
    follow: Plan | None = None
    shrink: float = 0.01

    def greedy(self, future: Array, last: Step | None, precise: bool) -> tuple[Step, float]:
        plan = self.follow or self._best_plan(future, rounds=3 * precise)
        states = self.grid.stock.points[:, None], self.grid.fleet.points
        season = Policy(self.model, plan, self.yardstick)._season(*states)
        step = Step(self, plan, season, future)
        if last and not self.follow and (last.has_stalled or step.residual > 0.8 * last.residual):
            # Curves are read between nodes, so two of them can trade places for ever. That ends once
            # each state keeps the better of its two choices.
            is_worse = step.worth(future) < last.worth(future)
            step = Step(self, plan, Season(*np.where(is_worse, last.season, season)), future)
            step.has_stalled = True
        return step, step.residual

    def evaluate(self, policy: Step, start: Array) -> Array:
        return policy.value(start, self.shrink * (0.3 if policy.residual < 1e-3 else 1))

    def _best_plan(self, future: Array, rounds: int) -> Plan:
        """Equations 2 and 4, solved by maximising the same interpolant that values a policy."""
        model, grid, fleets = self.model, self.grid, self.grid.fleet.points
        resale = resale_value(model)
        selling = model.resale_share * model.capital_cost
        building = Plan(
            self._best_fleet(future, model.capital_cost, rounds),
            np.zeros_like,
            self._best_fleet(future, selling, rounds) if selling else None,
        )

        def kept(escapement: Array, capacity: Array = fleets) -> Array:
            fleet, outlay = next_fleet(model, building, escapement, capacity)
            later = grid.read(future, recruits(model, escapement), fleet)
            return later - outlay + resale * (model.discount_factor * fleet - capacity)

        def net(escapement: Array, capacity: Array = fleets) -> Array:
            """Rent is a function of the stock less the same one of the escapement."""
            forgone = rent(escapement, np.array(grid.stock.low), model.break_even_stock)
            return kept(escapement, capacity) - model.price * forgone

        least = max(grid.stock.low, 0.02 * grid.scale)
        highest = 2 * max(largest_mean(model), model.break_even_stock)
        candidates = np.geomspace(least, highest, 48 if is_concave(model) else grid.stock.size // 2)
        if model.break_even_stock < least:
            # A stock that grows more slowly than money is mined, to far below the grid.
            candidates = np.r_[max(model.break_even_stock, 1e-9 * least), candidates]
        scanned = net(candidates[:, None])
        targets = maximise(net, candidates[:, None], rounds, scanned)
        plan = building._replace(escapement=lambda fleet: np.interp(fleet, fleets, targets))
        if model.price_flexibility:
            return plan._replace(surface=self._under_a_falling_price(kept, rounds))
        if is_concave(model):
            return plan
        return plan._replace(surface=self._among_peaks(net, candidates, scanned, targets, rounds))

    def _best_fleet(self, future: Array, price: float, rounds: int) -> Curve:
        """The fleet to have after each escapement, if boats are traded at this `price`."""
        model, grid, rows = self.model, self.grid, np.arange(self.grid.mean.size)[:, None]
        cost = price - model.discount_factor * resale_value(model)

        def net(fleet: Array) -> Array:
            columns, weights = grid.fleet.stencil(fleet)
            return (future[rows, columns] * weights).sum(axis=-1) - cost * fleet

        fleets = grid.fleet.points[:, None]
        best = maximise(net, fleets, rounds, future.T - cost * fleets)
        means, best = np.r_[0, grid.mean.points], np.r_[0, best]
        return lambda escapement: np.interp(recruits(model, escapement), means, best)

    def _among_peaks(
        self,
        net: Callable[..., Array],
        candidates: Array,
        scanned: Array,
        targets: Array,
        rounds: int,
    ) -> Surface | None:
        """A fleet that cannot reach the best target may do better at a lesser one, or by not fishing."""
        fleets, edged = (
            self.grid.fleet.points,
            np.pad(scanned, [(1, 1), (0, 0)], "constant", constant_values=-np.inf),
        )
        is_peak = (scanned > edged[:-2]) & (scanned >= edged[2:])
        count = min(int(is_peak.sum(axis=0).max()), _MOST_PEAKS)
        if count == 1:
            return None
        places = np.argsort(np.where(is_peak, -scanned, np.inf), axis=0)[:count]
        around = np.clip(np.add.outer([-1, 0, 1], places), 0, len(candidates) - 1)
        peaks = maximise(net, candidates[around], rounds)

        def surface(recruitment: Array, capacity: Array) -> Array:
            stock, fleet = np.broadcast_arrays(recruitment, capacity)
            nearest = np.rint(self.grid.fleet.position(fleet)).astype(np.intp)
            reachable = stock * np.exp(-self.model.vessel_power * fleet)
            best = np.array(np.clip(np.interp(fleet, fleets, targets), reachable, stock))
            most = np.array(net(best, fleet))
            for peak in peaks:
                trial = np.array(np.clip(peak[nearest], reachable, stock))
                differs = np.array(trial != best)
                found = np.full_like(most, -np.inf)
                found[differs] = net(trial[differs], fleet[differs])
                best, most = np.where(found > most, trial, best), np.maximum(found, most)
            return best

        return surface

    def _under_a_falling_price(self, kept: Callable[[Array], Array], rounds: int) -> Surface:
        """The best escapement then depends on the recruitment too.

        `kept` gives what an escapement is worth to each fleet of the grid.
        """
        model, grid = self.model, self.grid
        stocks, fleets = grid.stock.points[:, None], np.arange(grid.fleet.size)
        table = kept(stocks).ravel()

        def net(mortality: Array) -> Array:
            left = stocks * np.exp(-mortality)
            rows, weights = grid.stock.stencil(left)
            later = sum(
                table.take(rows[..., i] * len(fleets) + fleets) * weights[..., i] for i in range(4)
            )
            return earnings(model, self.yardstick, stocks, left) + later * grid.fading(left)

        candidates = _MORTALITIES[:, None, None]
        if not is_concave(model):
            candidates = np.minimum(candidates, model.vessel_power * grid.fleet.points)
        best = maximise(net, candidates, max(rounds - 1, 1))

        def surface(recruitment: Array, capacity: Array) -> Array:
            rows, down = linear_stencil(grid.stock.points, recruitment)
            columns, across = linear_stencil(grid.fleet.points, capacity)
            mortality = sum(
                best[rows[..., i], columns[..., j]] * down[..., i] * across[..., j]
                for i, j in np.ndindex(2, 2)
            )
            return recruitment * np.exp(-mortality)

        return surface


def first_plan(model: Model) -> Plan:
    """A guess: build the fleet that can fish the mean stock down to where a boat covers its full cost."""
    rental = model.capital_cost * (1 / model.discount_factor - 1 + model.depreciation)
    best = model.unfished_stock / (1 + model.net_productivity**0.5)
    target = max(model.break_even_stock, model._own.best_escapement if model._own else best)
    paying = max(model.break_even_stock + rental / (model.price * model.vessel_power), target)
    return Plan(
        lambda left: np.log(np.maximum(recruits(model, left) / paying, 1)) / model.vessel_power,
        lambda _: target,
    )


def _risk_premium(
    chances: Array, values: Array, aversion: float, wealth: Array
) -> tuple[Array, Callable[[Array], Array]]:
    """The mean of `values` under each row of `chances`, less their certainty equivalent.

    Her utility is (wealth + value)^(1 - aversion). What a row lacks of 1 is the chance of no value.

    Returns:
        That premium, and its change for a small change in `values`.
    """
    riches, power = np.maximum(1 + values / wealth, _LEAST_WEALTH), 1 - aversion
    lacking = 1 - chances @ np.ones((len(values), 1))
    lacking *= lacking > 1e-12
    if abs(power) < 1e-6:
        sure = np.exp(chances @ np.log(riches))
    else:
        sure = (chances @ riches**power + lacking) ** (1 / power)
    outer, inner, is_solvent = sure**aversion, riches**-aversion, riches > _LEAST_WEALTH

    def change(step: Array) -> Array:
        step = step * is_solvent
        return chances @ step - outer * (chances @ (inner * step))

    return wealth * (chances @ riches + lacking - sure), change
