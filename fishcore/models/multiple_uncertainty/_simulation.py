"""The fishery itself, shock by shock, with no grid."""

from typing import NamedTuple

import numpy as np

from fishcore.models.multiple_uncertainty._memory import STOCKS, Filter
from fishcore.models.multiple_uncertainty._model import Model, Quota, quotas, shock_of, worth
from fishcore.numerics.arrays import Array
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.shocks import Estimate


class Simulation(NamedTuple):
    """`values` has each path's present value: one seed gives all policies the same shocks."""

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
    """
    require_count("years", years, 1)
    require_count("paths", paths, 2)
    require_memory((6 * STOCKS if remember else 12) * paths, paths=paths)
    generator = np.random.default_rng(seed)
    memory = Filter(model, paths) if remember else None
    noises = model.measurement_noise, model.implementation_noise, model.growth_noise
    stock, values = np.full(paths, model.carrying_capacity), np.zeros(paths)
    for year in range(years):
        misread, overshoot, luck = (shock_of(model, e).sample(generator, paths) for e in noises)
        announced = quotas(quota, memory.observe(stock * misread) if memory else stock * misread)
        escapement = np.maximum(stock - overshoot * announced, 0)
        values += (worth(model, stock) - worth(model, escapement)) * (
            1 + model.discount_rate
        ) ** -year
        stock = luck * model.growth(escapement)
        if memory:
            memory.advance(announced)
    return Simulation(Estimate.of(values), Estimate.of(1.0 * (stock == 0)), values, stock)
