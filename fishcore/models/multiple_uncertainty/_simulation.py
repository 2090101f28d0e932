"""The fishery itself, shock by shock, with no grid."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np

from fishcore.models.multiple_uncertainty._memory import STOCKS, Filter
from fishcore.models.multiple_uncertainty._model import Model, Quota, quotas, shock_of, worth
from fishcore.numerics.arrays import Array
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.shocks import Estimate


class Simulation(NamedTuple):
    """`values` has each path's present value: one seed gives all policies the same shocks.

    Attributes:
        value: The mean of `values`, with its standard error.
        extinction_risk: The share of paths that end with no stock, with its standard error.
        values: In stock units, of shape (paths,).
        final_stocks: In the year after the last harvest, in stock units, of shape (paths,).
    """

    value: Estimate
    extinction_risk: Estimate
    values: Array
    final_stocks: Array


def simulate(
    model: Model,
    quota: Quota,
    *,
    remember: bool = False,
    years: int = 50,
    paths: int = 10_000,
    seed: int = 0,
) -> Simulation:
    """Run a quota function from a true stock of K.

    With `remember`, its argument is not the measurement but the mean of a Bayesian belief about
    the stock, built from all measurements and quotas so far.

    Args:
        model: The fishery.
        quota: Maps measurements of shape (paths,), or one number, to quotas, in stock units.
        remember: Whether `quota` is given the mean of the belief.
        years: The number of harvests on each path.
        paths: The number of random paths.
        seed: Fixes the random numbers.
    """
    require_count("years", years, 1)
    require_count("paths", paths, 2)
    require_memory((6 * STOCKS if remember else 12) * paths, paths=paths)
    memory = Filter(model, paths) if remember else None

    def remembering(measurement: Array) -> Array:
        assert memory
        announced = quotas(quota, memory.observe(measurement))
        memory.advance(announced)
        return announced

    stock, values = np.full(paths, model.carrying_capacity), np.zeros(paths)
    rule = remembering if remember else partial(quotas, quota)
    seasons = years_of(model, rule, stock, random_luck(model, paths, seed), model.growth)
    for year, season in enumerate(islice(seasons, years)):
        values += season.profit * (1 + model.discount_rate) ** -year
        stock = season.next_stock
    return Simulation(Estimate.of(values), Estimate.of(1.0 * (stock == 0)), values, stock)


class Year(NamedTuple):
    stock: Array
    quota: Array
    catch: Array
    profit: Array
    next_stock: Array


class Luck(NamedTuple):
    """One year's shocks on every path."""

    survey: Array
    fleet: Array
    growth: Array


def random_luck(model: Model, paths: int, seed: int) -> Iterator[Luck]:
    """For ever. One seed gives the same random numbers at any `growth_correlation`."""
    generator = np.random.default_rng(seed)
    noises = model.measurement_noise, model.implementation_noise, model.growth_noise
    shocks = [shock_of(model, noise) for noise in noises]

    def yearly(sample: Callable[[np.random.Generator, int], Array]) -> Iterator[Array]:
        return map(sample, repeat(generator), repeat(paths))

    survey, fleet, growth = (yearly(shock.sample) for shock in shocks)
    if model.growth_correlation:
        growth = shocks[2].in_runs(model.growth_correlation, yearly(shocks[2].normal_sample))
    return map(Luck, survey, fleet, growth)


def years_of(
    model: Model,
    quota: Callable[[Array], Array],
    stock: Array,
    lucks: Iterable[Luck],
    growth: Callable[[Array], Array],
    survey_bias: Array | float = 1.0,
) -> Iterator[Year]:
    """Measure, set a quota, harvest and grow, once for each of the `lucks`."""
    for luck in lucks:
        announced = quota(stock * (luck.survey * survey_bias))
        catch = np.minimum(stock, luck.fleet * announced)
        escapement = stock - catch
        profit = worth(model, stock) - worth(model, escapement) if model.harvest_cost else catch
        next_stock = luck.growth * growth(escapement)
        yield Year(stock, announced, catch, profit, next_stock)
        stock = next_stock
