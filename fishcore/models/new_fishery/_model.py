"""The fishery's parameters, and the belief about its mean log recruitment."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from fishcore.errors import InputError
from fishcore.numerics.arrays import Array, non_negative
from fishcore.numerics.parameters import Parameters, parameter


class Model(Parameters):
    """The banana prawn fishery.

    `log_mean` always describes the unfished stock, whose mean is exp(log_mean + σ²/2). When
    θ > 0, the intercept μ of the recruitment equation is set to keep that stock steady.
    """

    log_mean: float = parameter(
        15.67, "estimated mean log recruitment", "μ", "ln kg", ge=-100, le=100
    )
    noise_sd: float = parameter(0.58, "sd of log recruitment", "σ", ge=0, le=4)
    years_observed: int = parameter(3, "surveys before the first decision", "N0", "years", ge=1)
    years_to_update: int = parameter(3, "wait before the second decision", "N1", "years", ge=1)
    horizon: int = parameter(20, "planning horizon", "H", "years", ge=1, le=1000)
    discount_factor: float = parameter(0.91, "discount factor", "α", gt=0, le=1)
    price: float = parameter(1.0, "price", "p", "$/kg", gt=0)
    capacity_cost: float = parameter(2.2e7, "cost of a unit of capacity", "γ", "$", gt=0)
    stock_exponent: float = parameter(0.0, "effect of spawners on recruits", "θ", ge=0, lt=1)
    observation_sd: float = parameter(0.0, "sd of the error in a log survey", "σε", ge=0, le=4)
    first_escapement_fished: bool = parameter(
        True, "whether a new fleet thins the parents of its first year", assumed=True
    )

    @model_validator(mode="after")
    def _updates_within_the_horizon(self) -> Self:
        if self.years_to_update > self.horizon:
            raise ValueError(
                f"years_to_update = {self.years_to_update}: should be at most horizon = {self.horizon}"
            )
        return self

    @property
    def unfished_stock(self) -> float:
        """`S*`, the mean recruitment if the estimate is right, in kg."""
        return float(np.exp(self.log_mean + self.noise_sd**2 / 2))

    def prior_variance(self, more_years: int = 0) -> float:
        """The variance of the belief about μ (equation 12), now or after `more_years` surveys."""
        return (self.noise_sd**2 + self.observation_sd**2) / (self.years_observed + more_years)


def prior(recruitments: ArrayLike, **parameters: Any) -> Model:
    """A model whose belief comes from a series. Pass `noise_sd` to override the sample's own.

    Args:
        recruitments: One for each year surveyed, in kg, all above 0.
        **parameters: Any fields of `Model` but `log_mean` and `years_observed`.
    """
    logs = _logs(recruitments)
    if "noise_sd" not in parameters:
        if logs.size < 2:
            raise InputError("recruitments: one value shows no spread, so give noise_sd as well")
        parameters["noise_sd"] = (
            max(logs.var(ddof=1) - parameters.get("observation_sd", 0) ** 2, 0) ** 0.5
        )
    return Model(log_mean=logs.mean(), years_observed=logs.size, **parameters)


def update(model: Model, recruitments: ArrayLike) -> Model:
    """The belief after more recruitments of an unthinned stock are seen (equation 17).

    Args:
        model: The fishery, with the belief so far.
        recruitments: One for each further year, in kg, all above 0.

    Returns:
        A copy of `model` with a new `log_mean` and `years_observed`.
    """
    logs = _logs(recruitments)
    years = model.years_observed + logs.size
    mean = (model.years_observed * model.log_mean + logs.sum()) / years
    return model.replace(log_mean=mean, years_observed=years)


def discounted_prices(model: Model, years: int) -> Array:
    """p α^t for t = 1 to `years`; their sum is the paper's A(years)."""
    return model.price * model.discount_factor ** np.arange(1.0, years + 1)


def _logs(recruitments: ArrayLike) -> Array:
    series = non_negative("recruitments", recruitments).ravel()
    if not series.size or not series.all():
        raise InputError("recruitments: should be one or more values, all above 0")
    return np.log(series)
