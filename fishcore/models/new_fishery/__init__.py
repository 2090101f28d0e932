"""Clark, Charles, Beddington and Mangel (1985): the first fleet for a stock barely surveyed.

A fleet of capacity F costs γF, is always fully used, and takes the share 1 - exp(-F) of each
year's recruitment. Log recruitment follows

    x' = μ + θ (x - F) + σ z,

and μ is known only from N0 years of surveys. After N1 more years the estimate is updated and the
fleet may be enlarged, but never cut. With θ = 0 this is the paper's simple model, solved in closed
form. With θ > 0 it is its Cushing model, solved by quadrature.

>>> solution = solve(Model())
>>> [round(f, 3) for f in (solution.with_updating, solution.deterministic, solution.without_updating)]
[1.063, 1.081, 1.137]
"""

from fishcore.models.new_fishery._model import Model, prior, update
from fishcore.models.new_fishery._simple import later_return
from fishcore.models.new_fishery._solver import Solution, expected_return, simulate, solve

__all__ = [
    "Model",
    "Solution",
    "expected_return",
    "later_return",
    "prior",
    "simulate",
    "solve",
    "update",
]
