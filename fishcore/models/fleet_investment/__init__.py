"""Charles (1983): how large a fleet to build, when boats cannot be sold and recruitment is random.

A season starts with recruitment R and a fleet K, which can fish the stock down to no less than
R exp(-qTK). The manager picks the escapement S and orders I >= 0 vessels, which arrive next year:

    V(R, K) = max over S, I of  p(R - S) - (c/q) ln(R/S) - δI + α E[V(F(S) Z, (1 - γ)K + I)],

where Z is lognormal with mean one. The policy is two curves: fish toward a target escapement
s(K), then build up to a target capacity h(S). If boats can be resold, a third curve says how many
to keep at most.

>>> solution = solve(Model())
>>> [round(x, 1) for x in solution.quasi_equilibrium()]
[4.3, 7.8]
"""

from fishcore.models.fleet_investment._model import Model
from fishcore.models.fleet_investment._paths import Distribution, Paths, distribution, simulate
from fishcore.models.fleet_investment._policy import RestPoint
from fishcore.models.fleet_investment._solver import Solution, Valuation, evaluate, solve
from fishcore.models.fleet_investment._solver import check_grid as check_grid

__all__ = [
    "Distribution",
    "Model",
    "Paths",
    "RestPoint",
    "Solution",
    "Valuation",
    "distribution",
    "evaluate",
    "simulate",
    "solve",
]
