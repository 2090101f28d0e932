"""A pair of target curves, and the season that follows from them (equations 3 and 5)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishcore.models.fleet_investment._model import Model, recruits
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.economics import rent
from fishcore.numerics.search import crossings

Curve = Callable[[Array], ArrayLike]
# The escapement wanted from each recruitment and fleet, if the fleet can reach it.
Surface = Callable[[Array, Array], Array]


class Plan(NamedTuple):
    """h(S) and s(K); the most boats to keep after each escapement; and what overrides s(K)."""

    capacity: Curve
    escapement: Curve
    most_kept: Curve | None = None
    surface: Surface | None = None


class Yardstick(NamedTuple):
    """The catch H0 and the value V0 at the quasi-equilibrium, with no noise and a fixed price."""

    catch: float = 1.0
    value: float = 1.0


class Season(NamedTuple):
    escapement: Array
    next_capacity: Array
    profit: Array


class RestPoint(NamedTuple):
    """Where a policy comes to rest without noise.

    Attributes:
        escapement: In million kg.
        capacity: In vessels.
    """

    escapement: float
    capacity: float


@dataclass(frozen=True)
class Policy:
    model: Model
    _plan: Plan = field(repr=False)
    _yardstick: Yardstick = field(repr=False)

    def target_capacity(self, escapement: ArrayLike) -> Values:
        """h(S): the fleet wanted for next season.

        Args:
            escapement: This season's, in million kg, of any shape.

        Returns:
            Vessels, in the shape of `escapement`.
        """
        return _on_curve(self._plan.capacity, "escapement", escapement)

    def largest_capacity(self, escapement: ArrayLike) -> Values:
        """The most vessels to keep after each `escapement`. It is infinite if none are ever sold."""
        if self._plan.most_kept is None:
            return unwrap(np.full_like(non_negative("escapement", escapement), np.inf))
        return _on_curve(self._plan.most_kept, "escapement", escapement)

    def target_escapement(self, capacity: ArrayLike) -> Values:
        """s(K): the stock to fish toward.

        With `price_flexibility` it is the target only in a year when the price is p. Under a curve
        other than Beverton and Holt's, a fleet that cannot reach it may do better to aim elsewhere.
        `escapement` is right in every case.

        Args:
            capacity: This season's fleet, in vessels, of any shape.

        Returns:
            Million kg, in the shape of `capacity`.
        """
        return _on_curve(self._plan.escapement, "capacity", capacity)

    def escapement(self, recruitment: ArrayLike, capacity: ArrayLike) -> Values:
        """The stock that the policy leaves. The arguments broadcast against each other.

        Args:
            recruitment: The stock R, in million kg.
            capacity: This season's fleet, in vessels.

        Returns:
            Million kg.
        """
        stock, fleet = non_negative("recruitment", recruitment), non_negative("capacity", capacity)
        return unwrap(self._season(stock, fleet).escapement)

    def quasi_equilibrium(self) -> RestPoint:
        """Where the policy would come to rest if recruitment always equalled its mean."""
        top = self.model.unfished_stock
        if top == 0:
            return RestPoint(0.0, 0.0)
        stock = top * np.geomspace(1e-6, 1.0001, 2000)
        for _ in range(2):
            later, fleet = recruits(self.model, stock), self.target_capacity(stock)
            change = self._season(later, fleet).escapement - stock
            # Under a threshold a small stock falls, and a rest point is where it has ceased to rise.
            rising = int(np.argmax(change > 0))
            rest = crossings(stock[rising:], change[rising:])
            if not len(rest):
                return RestPoint(0.0, 0.0)
            stock = rest[0] * np.linspace(0.99, 1.01, 500)
        return RestPoint(float(rest[0]), self.target_capacity(rest[0]))

    def _season(self, recruitment: Array, capacity: Array) -> Season:
        model, plan = self.model, self._plan
        reachable = recruitment * np.exp(-model.vessel_power * capacity)
        wanted = (
            plan.surface(recruitment, capacity)
            if plan.surface
            else self.target_escapement(capacity)
        )
        escapement = np.clip(wanted, reachable, recruitment)
        fleet, outlay = next_fleet(model, plan, escapement, capacity)
        earned = earnings(model, self._yardstick, recruitment, escapement)
        return Season(escapement, fleet, earned - outlay)


def next_fleet(model: Model, plan: Plan, escapement: Array, capacity: Array) -> tuple[Array, Array]:
    """Next season's fleet, and what is paid for new boats less what old ones fetch."""
    surviving = (1 - model.depreciation) * capacity
    wanted = _on_curve(plan.capacity, "escapement", escapement)
    if plan.most_kept is None:
        fleet = np.maximum(wanted, surviving)
        return fleet, model.capital_cost * (fleet - surviving)
    most = _on_curve(plan.most_kept, "escapement", escapement)
    fleet = np.maximum(wanted, np.minimum(surviving, most))
    price = model.capital_cost * np.where(fleet < surviving, model.resale_share, 1)
    return fleet, price * (fleet - surviving)


def earnings(model: Model, yardstick: Yardstick, recruitment: Array, escapement: Array) -> Array:
    """The benefit of a season's catch, less the cost of its effort."""
    earned = rent(recruitment, escapement, model.break_even_stock)
    if flexibility := model.price_flexibility:
        # The area under the demand curve takes the place of the revenue.
        catch, steady = recruitment - escapement, yardstick.catch
        earned = earned - catch + steady * (catch / steady) ** (1 - flexibility) / (1 - flexibility)
    return model.price * earned


def _on_curve(curve: Curve, name: str, argument: ArrayLike) -> Values:
    at = non_negative(name, argument)
    return unwrap(non_negative(f"the target at this {name}", curve(at)) + np.zeros_like(at))
