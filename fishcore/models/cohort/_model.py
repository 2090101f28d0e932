"""The stock's parameters, and its steady states without noise."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy.optimize import brentq

from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.parameters import Parameters, parameter


class Model(Parameters):
    """The defaults are those of Figure 5. Figure 6 has `schooling`, and first capture at age 1."""

    natural_mortality: float = parameter(0.2, "natural mortality", "M", "1/year", gt=0, le=5)
    noise_sd: float = parameter(1.5, "sd of log recruitment", "σ", ge=0, le=3)
    first_capture_age: int = parameter(3, "age at first capture", "Af", "years", ge=1)
    schooling: bool = parameter(False, "whether capacity is a fixed catch (Type IV)")
    breeding_age: int = parameter(3, "age at first breeding", "Ab", "years", ge=1)
    max_age: int = parameter(20, "oldest age", "Am", "years", ge=1, le=200)
    mean_recruitment: float = parameter(1e6, "expected recruits", "R", "fish", gt=0)
    max_weight: float = parameter(1.0, "weight of a full-grown fish", "w∞", "kg", gt=0)
    growth_rate: float = parameter(0.5, "von Bertalanffy growth rate", "K", "1/year", gt=0)
    age_at_zero_weight: float = parameter(-1.0, "age at zero weight", "k0", "years", lt=1)
    threshold: float = parameter(
        0.2, "breeding stock below which recruits fall", "Bθ", "share of unfished", gt=0, lt=1
    )
    years_observed: int = parameter(5, "surveys before the decision", "N0", "years", ge=1)
    horizon: int = parameter(20, "planning horizon", "H", "years", ge=1, le=1000)
    discount_factor: float = parameter(0.99, "discount factor", "α", gt=0, le=1)
    price: float = parameter(1.0, "price", "p", "$/kg", gt=0)
    breeds_after_fishing: bool = parameter(True, "whether only the escapement breeds")
    scales_with_mean: bool = parameter(
        True, "whether the first stock and threshold follow the true mean", assumed=True
    )
    takes_remainder: bool = parameter(
        True, "whether a collapsing school's last fish are caught", assumed=True
    )

    @model_validator(mode="after")
    def _ages_exist(self) -> Self:
        for name in ("first_capture_age", "breeding_age"):
            if getattr(self, name) > self.max_age:
                raise ValueError(
                    f"{name} = {getattr(self, name)}: should be at most max_age = {self.max_age}"
                )
        return self

    def unfished_biomass(self, from_age: int = 1) -> float:
        """The mean weight in kg of all fish of at least `from_age` years, before any fishing."""
        return float(
            self.mean_recruitment * weights_from(self, from_age) @ survivors(self, np.array(0.0))
        )


def weights_from(model: Model, age: int) -> Array:
    """Weight at each age (equation 3), and zero for fish younger than `age`."""
    ages = np.arange(1, model.max_age + 1)
    length = -np.expm1(-model.growth_rate * (ages - model.age_at_zero_weight))
    return model.max_weight * length**3 * (ages >= age)


def is_fished(model: Model) -> Array:
    return (np.arange(1, model.max_age + 1) >= model.first_capture_age).astype(float)


def survivors(model: Model, mortality: Array) -> Array:
    """The share of a year class that reaches each age, on a new last axis."""
    years_fished = np.cumsum(is_fished(model)) - is_fished(model)
    return np.exp(
        -model.natural_mortality * np.arange(model.max_age) - mortality[..., None] * years_fished
    )


def share_caught(model: Model, mortality: Array) -> Array:
    """Equation 4: the catch as a share of the fishable biomass at the start of the year."""
    total = model.natural_mortality + mortality
    return -np.expm1(-total) * mortality / total


def sustainable_yield(model: Model, mortality: ArrayLike) -> Values:
    """The steady catch at a fishing mortality. Past the threshold the stock cannot persist.

    Args:
        model: The stock.
        mortality: Fishing mortality a year, of any shape.

    Returns:
        Kilograms a year, in the shape of `mortality`.
    """
    rate = non_negative("mortality", mortality)
    fishable = survivors(model, rate) @ weights_from(model, model.first_capture_age)
    persists = _breeding_share(model, rate) >= model.threshold * (1 - 1e-9)
    return unwrap(model.mean_recruitment * share_caught(model, rate) * fishable * persists)


def threshold_mortality(model: Model) -> float:
    """The fishing mortality that holds the breeding stock at its threshold; infinite if none can.

    Args:
        model: The stock.
    """

    def margin(rate: float) -> float:
        return float(_breeding_share(model, np.array(rate))) - model.threshold

    return float(brentq(margin, 0, 50, xtol=1e-12)) if margin(50) < 0 else np.inf


def _breeding_share(model: Model, mortality: Array) -> Array:
    escaped = np.exp(-mortality[..., None] * is_fished(model) * model.breeds_after_fishing)
    breeding = (survivors(model, mortality) * escaped) @ weights_from(model, model.breeding_age)
    return model.mean_recruitment * breeding / model.unfished_biomass(model.breeding_age)
