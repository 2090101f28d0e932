"""Conrad (1990): this year's catch from this year's biomass, when recruitment is random.

E vessels take Y = X (1 - exp(-αE)) from a biomass X and earn pY - cE. Next year's biomass is

    X' = (1 - M)(X - Y) + R,

where recruitment R does not depend on the stock. `equilibrium` and `rule` are the paper's closed
forms, which put the mean in place of R. `solve` keeps R random (lognormal) and solves

    V(X) = max over S <= X of  p(X - S) - (c/α) ln(X/S) + E[V((1 - M)S + R)] / (1 + δ).

Profit is a function of X less the same function of the escapement S, so the best S does not
depend on X: the optimal policy fishes down to one target. `single_stock` does the solving.

>>> round(equilibrium(Model()).biomass)
957748
>>> round(rule(Model(), 1.5e6).effort)
67
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models import single_stock
from fishcore.models.single_stock import check_grid as check_grid
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.bellman import ROUGH
from fishcore.numerics.economics import rent
from fishcore.numerics.parameters import Parameters, parameter
from fishcore.numerics.search import maximise
from fishcore.numerics.shocks import Estimate, StandardNormal, lognormal

__all__ = [
    "Advice",
    "Equilibrium",
    "Model",
    "Replay",
    "Solution",
    "equilibrium",
    "evaluate",
    "replay",
    "rule",
    "simulate",
    "solve",
]

CatchRule = Callable[[Array], ArrayLike]

_SCAN = np.linspace(0, 1, 60) ** 2  # Of the way, in logs, from break-even to the largest target.


class Model(Parameters):
    """The Pacific whiting fishery; the defaults are the paper's base case."""

    catchability: float = parameter(0.0025, "fishing mortality per vessel", "α", "1/vessel", gt=0)
    vessel_cost: float = parameter(250_000.0, "yearly cost of a vessel", "c", "$/vessel", gt=0)
    discount_rate: float = parameter(0.04, "real discount rate", "δ", "1/year", gt=0)
    natural_mortality: float = parameter(
        0.25, "share that dies unfished", "M", "1/year", gt=0, lt=1
    )
    price: float = parameter(110.0, "dockside price", "p", "$/t", gt=0)
    mean_recruitment: float = parameter(250_000.0, "mean recruitment", "R", "t/year", gt=0)
    noise_sd: float = parameter(1.25, "sd of log recruitment", assumed=True, ge=0, le=3)

    @property
    def break_even_biomass(self) -> float:
        """The biomass at which the first vessel just covers its cost, in tonnes."""
        return self.vessel_cost / (self.price * self.catchability)

    @property
    def unfished_biomass(self) -> float:
        """The long-run mean biomass without fishing, R/M, in tonnes."""
        return self.mean_recruitment / self.natural_mortality


class Advice(NamedTuple):
    """What the paper's rule advises, in the shape of the biomass given.

    Attributes:
        effort: Vessels.
        catch: Their catch, in tonnes.
    """

    effort: Values
    catch: Values


class Equilibrium(NamedTuple):
    """The steady state of the paper's rule.

    Attributes:
        biomass: The stock before fishing, in tonnes.
        effort: Vessels.
        catch: Tonnes a year.
    """

    biomass: float
    effort: float
    catch: float


class Simulation(NamedTuple):
    """Present value, and the mean yearly catch and biomass over the second half of each path.

    Attributes:
        value: In dollars, with its standard error.
        catch: In tonnes a year, with its standard error.
        biomass: In tonnes before fishing, with its standard error.
    """

    value: Estimate
    catch: Estimate
    biomass: Estimate


class Replay(NamedTuple):
    """A stock's past under some catches. Each array has one value for each year.

    Attributes:
        biomass: In tonnes, before fishing.
        catch: In tonnes.
        profit: In dollars.
    """

    biomass: Array
    catch: Array
    profit: Array


def rule(model: Model, biomass: ArrayLike) -> Advice:
    """Burt's approximately optimal effort (equation 8) and its catch; zero below break-even.

    Args:
        model: The fishery.
        biomass: This year's stock, in tonnes, of any shape.
    """
    stock = non_negative("biomass", biomass)
    delta, mortality = model.discount_rate, model.natural_mortality
    surplus = np.maximum(stock / model.break_even_biomass - 1, 0)
    fishing_mortality = np.log1p(surplus * (delta + mortality) / (1 + delta))
    catch = -stock * np.expm1(-fishing_mortality)
    return Advice(unwrap(fishing_mortality / model.catchability), unwrap(catch))


def equilibrium(model: Model) -> Equilibrium:
    """The rest point of the rule under mean recruitment (equations 9 to 12).

    Where fishing does not pay in the long run it is the unfished stock, not the quadratic's root.

    Args:
        model: The fishery.
    """
    if model.unfished_biomass <= model.break_even_biomass:
        return Equilibrium(model.unfished_biomass, 0.0, 0.0)
    delta, mortality = model.discount_rate, model.natural_mortality
    cost_term = model.break_even_biomass * (1 - mortality) / (delta + mortality)
    linear = -(model.mean_recruitment + cost_term * delta)
    constant = -cost_term * model.mean_recruitment
    biomass = float(-linear + np.sqrt(linear**2 - 4 * constant)) / 2
    return Equilibrium(biomass, *rule(model, biomass))


@dataclass(frozen=True)
class Valuation:
    """The expected present value of following one catch rule for ever.

    Attributes:
        model: The fishery.
    """

    model: Model
    _valued: single_stock.Valuation = field(repr=False)

    def value(self, biomass: ArrayLike) -> Values:
        """Expected present value from this year's `biomass` (any shape), in dollars."""
        return self._valued.value(non_negative("biomass", biomass))


@dataclass(frozen=True)
class Solution(Valuation):
    """The optimal policy and its value. `residual` is the relative gain left in one more step.

    Attributes:
        model: The fishery.
        target_escapement: The biomass to fish down to, in tonnes.
        residual: The error left, without a unit.
        iterations: Policy iterations taken.
    """

    target_escapement: float
    residual: float
    iterations: int

    def catch(self, biomass: ArrayLike) -> Values:
        """The optimal catch from each `biomass`, both in tonnes and of one shape."""
        stock = non_negative("biomass", biomass)
        return unwrap(stock - self._valued.escapement(stock))


def evaluate(model: Model, catch: CatchRule, *, nodes: int | None = None) -> Valuation:
    """Value any rule that maps an array of biomasses to catches, by one linear solve.

    Args:
        model: The fishery.
        catch: The rule, in tonnes. It keeps the array's shape, and must leave some fish.
        nodes: Escapements on the grid. By default it is refined until the values have settled.
    """
    leaves = partial(_escapement, catch)
    return Valuation(model, single_stock.evaluate(_fishery(model), leaves, nodes=nodes))


def solve(
    model: Model,
    *,
    nodes: int | None = None,
    max_effort: float | None = None,
    tolerance: float = single_stock.TOLERANCE,
) -> Solution:
    """The best target escapement, and its value.

    With `max_effort`, the fleet goes toward the target as far as that many vessels can.

    Args:
        model: The fishery.
        nodes: Escapements on the grid. By default it is refined until the values have settled.
        max_effort: The most vessels that can fish in a year, or None for no limit.
        tolerance: The `residual` under which to stop.
    """
    most = np.inf if max_effort is None else float(non_negative("max_effort", max_effort))
    spared = np.exp(-model.catchability * most)
    solved = single_stock.solve(_fishery(model, spared), nodes=nodes, tolerance=tolerance)

    def worth(escapement: Array) -> Array:
        return solved.future_value(escapement) - _profit(model, escapement, np.array(least))

    least, highest = model.break_even_biomass, _largest_target(model)
    target = float(maximise(worth, least * (highest / least) ** _SCAN, 2 * (tolerance < ROUGH)))
    valued = replace(solved, _rule=lambda stock: np.clip(target, spared * stock, stock))
    return Solution(model, valued, target, solved.residual, solved.iterations)


def simulate(
    model: Model,
    catch: CatchRule,
    biomass: float,
    *,
    years: int = 300,
    paths: int = 10_000,
    seed: int = 0,
) -> Simulation:
    """Run a catch rule on random recruitment, with no grid. One seed gives all rules one sea.

    Args:
        model: The fishery.
        catch: Maps biomasses of shape (paths,) to catches, in tonnes. It must leave some fish.
        biomass: The first year's stock, in tonnes.
        years: The length of each path.
        paths: The number of random paths.
        seed: Fixes the random numbers.
    """
    non_negative("biomass", biomass)
    found = single_stock.simulate(
        _fishery(model), partial(_escapement, catch), biomass, years=years, paths=paths, seed=seed
    )
    return Simulation(found.value, found.catch, found.stock)


def replay(
    model: Model, biomass: ArrayLike, catch: ArrayLike, policy: CatchRule | None = None
) -> Replay:
    """Live through a stock's past again under another catch rule.

    What nature added in each year is worked out from the record, by equation 2, and is added again
    whatever the rule has left. It can be negative, but it takes no stock below zero.

    Args:
        model: The fishery, of which the natural mortality and the economics matter.
        biomass: The record, in tonnes before fishing, for two or more years in a row.
        catch: The catch of each of those years, in tonnes.
        policy: Maps a biomass to a catch. Without one the record itself is returned, with its profit.
    """
    stock, taken = non_negative("biomass", biomass), non_negative("catch", catch)
    if stock.ndim != 1 or stock.shape != taken.shape or len(stock) < 2:
        raise InputError(
            f"biomass has shape {stock.shape} and catch {taken.shape}: give one of each for two or"
            " more years"
        )
    left, survival = _escapement(lambda _: taken, stock), 1 - model.natural_mortality
    if policy is not None:
        if not callable(policy):
            raise InputError(f"policy = {policy!r}: give a function from a biomass to a catch")
        added, stock = stock[1:] - survival * left[:-1], stock.copy()
        for year in range(len(stock)):
            if year:
                stock[year] = max(survival * left[year - 1] + added[year - 1], 0)
            (left[year],) = _escapement(policy, stock[[year]])
    return Replay(stock, stock - left, _profit(model, stock, left))


def _fishery(model: Model, spared: float = 0.0) -> single_stock.Model:
    """`spared` is the share of the stock that the whole fleet cannot catch in a year."""

    def growth(escapement: Array, normal: Array) -> Array:
        recruits = model.mean_recruitment * lognormal(model.noise_sd, normal)
        return (1 - model.natural_mortality) * escapement + recruits

    def profit(stock: Array, escapement: Array) -> Array:
        earned = _profit(model, stock, escapement)
        return np.where(escapement < spared * stock, -np.inf, earned) if spared else earned

    return single_stock.Model(
        growth=growth,
        profit=profit,
        shock=StandardNormal() if model.noise_sd else None,
        discount_factor=1 / (1 + model.discount_rate),
        largest_stock=1000 * _largest_target(model),
    )


def _largest_target(model: Model) -> float:
    return 100 * max(model.break_even_biomass, model.unfished_biomass)


def _escapement(catch: CatchRule, stock: Array) -> Array:
    left = stock - non_negative("catch", catch(stock))
    if np.any((left <= 0) & (stock > 0)):
        raise InputError("catch takes the whole biomass, which no fleet can: leave some fish")
    return np.maximum(left, 0)


def _profit(model: Model, stock: Array, escapement: Array) -> Array:
    return model.price * rent(stock, escapement, model.break_even_biomass)
