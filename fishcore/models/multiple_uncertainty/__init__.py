"""Sethi et al. (2004): a quota for a stock that is badly counted, badly fished and unsteady.

Three independent shocks, each with mean one, stand between the manager and the fish:

    stock x = z_g G(s),    measurement m = z_m x,    harvest h = min(x, z_i q),    s' = x - h.

The manager sees only this year's measurement, forms a belief about x from it, and solves

    J(m) = max over q >= 0 of  E[h + J(m') / (1 + discount_rate) | m].

She forgets what she knew, so J is only what she believes. `evaluate` gives what a policy earns,
and `best_rule` finds the function of m that earns most by that measure. Neither limits the risk to
the stock: for a quota, `advise` finds the safe rule that earns most from today's stock. `play` and
`OperatingModel` try any rule, with memory or without, on a stock that may not be what its manager thinks.

>>> certain = Model(growth_noise=0, measurement_noise=0, implementation_noise=0)
>>> round(100 - solve(certain).quota(100), 1)
47.5
>>> round(evaluate(certain, solve(certain).quota).value)
506
"""

from fishcore.models.multiple_uncertainty._advice import advise, tune
from fishcore.models.multiple_uncertainty._best_rule import Rule, best_rule, upper_bound
from fishcore.models.multiple_uncertainty._grid import check_grid as check_grid
from fishcore.models.multiple_uncertainty._managers import Manager, learner, limited
from fishcore.models.multiple_uncertainty._model import Model, ReferencePoints, reference_points
from fishcore.models.multiple_uncertainty._outcomes import (
    Outcome,
    best_constant_escapement,
    constant_escapement,
    evaluate,
)
from fishcore.models.multiple_uncertainty._play import Simulation, Trial, play, simulate
from fishcore.models.multiple_uncertainty._safety import OperatingModel, ScoredRule
from fishcore.models.multiple_uncertainty._solver import Solution, clark_kirkwood, reed, solve

__all__ = [
    "Manager",
    "Model",
    "OperatingModel",
    "Outcome",
    "ReferencePoints",
    "Rule",
    "ScoredRule",
    "Simulation",
    "Solution",
    "Trial",
    "advise",
    "best_constant_escapement",
    "best_rule",
    "clark_kirkwood",
    "constant_escapement",
    "evaluate",
    "learner",
    "limited",
    "play",
    "reed",
    "reference_points",
    "simulate",
    "solve",
    "tune",
    "upper_bound",
]
