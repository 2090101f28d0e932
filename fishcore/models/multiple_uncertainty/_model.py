"""The fishery's parameters: its growth, its shocks and what a harvest is worth."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._shock import Shock
from fishcore.numerics import growth
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.parameters import Parameters, parameter

Quota = Callable[[Array], ArrayLike]

_SHARES = np.geomspace(0.01, 1e4, 6001)  # Of K.
_AT_CAPACITY, _AT_FOUR_TIMES = 2000, 2600  # The places of 1 and of about 4 among them.


class Model(Parameters):
    """The defaults are the paper's base case with all three uncertainties high.

    Each noise is the half-width of a uniform shock. A lognormal shock gets the same variance.
    """

    growth_noise: float = parameter(0.5, "growth noise", "εg", "± share", ge=0, lt=1)
    measurement_noise: float = parameter(0.5, "measurement noise", "εm", "± share", ge=0, lt=1)
    implementation_noise: float = parameter(
        0.5, "implementation noise", "εi", "± share", ge=0, lt=1
    )
    growth_rate: float = parameter(1.0, "intrinsic growth rate", "r", "1/year", gt=0, le=3)
    carrying_capacity: float = parameter(100.0, "carrying capacity", "K", "stock units", gt=0)
    discount_rate: float = parameter(0.05, "discount rate", "δ", "1/year", gt=0)
    belief: Literal["flat_prior", "inverse"] = parameter(
        "flat_prior", "how a measurement is read: flat_prior or inverse", assumed=True
    )
    growth_curve: Literal["logistic", "gompertz", "ricker"] = parameter(
        "logistic", "logistic, gompertz or ricker", "G"
    )
    shocks: Literal["uniform", "lognormal"] = parameter("uniform", "uniform or lognormal", "z")
    harvest_cost: float = parameter(
        0.0, "stock at which cost equals price", "θ", "stock units", ge=0
    )
    growth_correlation: float = parameter(
        0.0, "correlation of one year's growth shock with the last", "ρ", gt=-1, lt=1
    )

    def growth(self, escapement: ArrayLike) -> Values:
        """G(s): next year's mean stock from each `escapement`, in stock units and of one shape."""
        stock, capacity = non_negative("escapement", escapement), self.carrying_capacity
        return unwrap(growth.surplus_growth(self.growth_curve, stock, self.growth_rate, capacity))

    @property
    def largest_stock(self) -> float:
        """The most that a run of good years can produce, which also caps the manager's belief.

        It is in stock units, and never below K.
        """
        best_year = shock_of(self, self.growth_noise).highest
        for shares in (_SHARES[:_AT_FOUR_TIMES], _SHARES):  # Few stocks need the longer search.
            grown = growth.surplus_growth(self.growth_curve, shares, self.growth_rate, 1.0)
            grown[_AT_CAPACITY] = grown[: _AT_CAPACITY + 1].max()
            reachable = best_year * np.maximum.accumulate(grown[_AT_CAPACITY:])
            closed = reachable <= shares[_AT_CAPACITY:] * (1 + 1e-9)
            if closed.any():
                return max(float(reachable[closed.argmax()]), 1) * self.carrying_capacity
        return max(float(reachable[-1]), 1) * self.carrying_capacity


def shock_of(model: Model, noise: float) -> Shock:
    return Shock(noise, model.shocks == "lognormal")


def require_independent_years(model: Model) -> None:
    """A recursion on the stock alone cannot know whether last year was a bad one."""
    if model.growth_correlation and model.growth_noise:
        raise InputError(
            f"growth_correlation = {model.growth_correlation:g}: this calculation needs independent"
            " years; set it to 0, or use simulate, play or advise"
        )


def worth(model: Model, stock: Array) -> Array:
    """The profit from taking a whole stock, so that a harvest earns worth(x) - worth(s).

    A fish taken from a stock x earns 1 - θ/x, and nothing once the stock is below θ.
    """
    if model.harvest_cost == 0:
        return stock
    ratio = np.maximum(stock / model.harvest_cost, 1)
    return model.harvest_cost * (ratio - 1 - np.log(ratio))


def quotas(quota: Quota, measurement: Array) -> Array:
    """Call a user's quota function, which may take arrays or only single numbers."""
    try:
        announced = quota(measurement)
    except (TypeError, ValueError):
        announced = np.vectorize(quota, otypes=[float])(measurement)
    precision = np.result_type(measurement, 1.0)
    return non_negative("quota", announced, precision) + np.zeros_like(measurement)
