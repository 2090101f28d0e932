"""Hilborn (1975): several stocks that one fishery must harvest at one rate.

The manager sees each stock's run x_i and picks a rate h. The escapement s_i = (1 - h) x_i spawns:

    x_i' = s_i exp(α_i (1 - s_i / B_i)),    with α_i drawn afresh each year.

She maximises the long-run average catch g, or a discounted sum, by solving

    g + V(x) = max over h of  h Σ x_i + discount_factor E[V(x')].

Noise acts on each stock's own recruitment, so the expectation is taken one stock at a time and the
joint transition matrix is never built.

>>> twins = Model(productivity=[1.8, 1.8], replacement=[1, 1], noise_sd=0)
>>> round(equilibrium(twins).average_yield, 2), round(solve(twins).average_yield, 2)
(1.56, 1.56)
>>> solve(twins).harvest_rate([[0.3, 0.3], [0.75, 0.75]]).round(1)
array([0. , 0.5])
"""

from fishcore.models.mixed_stocks._model import Equilibrium, Model, diversity, equilibrium
from fishcore.models.mixed_stocks._rules import (
    FloorRule,
    Simulation,
    best_above_floor,
    best_fixed_escapement,
    best_fixed_rate,
    fixed_escapement,
    simulate,
)
from fishcore.models.mixed_stocks._solver import Solution, solve
from fishcore.models.mixed_stocks._solver import check_grid as check_grid

__all__ = [
    "Equilibrium",
    "FloorRule",
    "Model",
    "Simulation",
    "Solution",
    "best_above_floor",
    "best_fixed_escapement",
    "best_fixed_rate",
    "diversity",
    "equilibrium",
    "fixed_escapement",
    "simulate",
    "solve",
]
