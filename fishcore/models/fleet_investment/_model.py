"""The fishery's parameters, and what follows from them without solving anything."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from fishcore.numerics import growth
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.growth import Curve, Landmarks
from fishcore.numerics.parameters import Parameters, parameter


class Model(Parameters):
    """The banana prawn fishery. Natural mortality scales `productivity` under either named curve.

    Your own `recruitment_curve` maps an array of escapements to mean recruitments. It stands in for
    `productivity`, `max_recruitment` and `natural_mortality`, which are then unused.

    The last three fields go beyond the paper. H0 and V0 are the catch and the value at the
    quasi-equilibrium with no noise and a fixed price. A catch H sells at p (H/H0)^-ε, and its benefit
    is the area under that curve. The owner has other wealth of V0, and counts next year's value V at
    its certainty equivalent under the utility (V0 + V)^(1 - η). Boats are sold after a season's wear.
    """

    productivity: float = parameter(42.0, "recruits per spawner before mortality", "a", gt=0)
    max_recruitment: float = parameter(
        7.0, "largest mean recruitment", "b", "million kg", True, gt=0
    )
    recruitment_curve: Literal["beverton_holt", "ricker"] | Curve = parameter(
        "beverton_holt", "beverton_holt or ricker", "F"
    )
    natural_mortality: float = parameter(0.05, "natural mortality", "m", "1/week", True, ge=0)
    season_length: float = parameter(26.0, "length of the season", "T", "weeks", True, gt=0)
    catchability: float = parameter(0.00179, "catchability", "q", "1/vessel-week", True, gt=0)
    price: float = parameter(0.9, "price", "p", "A$ million/million kg", True, gt=0)
    effort_cost: float = parameter(0.0016, "cost of a vessel-week", "c", "A$ million", True, ge=0)
    capital_cost: float = parameter(0.47, "cost of a new vessel", "δ", "A$ million", gt=0)
    depreciation: float = parameter(0.15, "depreciation", "γ", "1/year", ge=0, le=1)
    discount_factor: float = parameter(0.9, "discount factor", "α", gt=0, lt=1)
    noise_sd: float = parameter(0.58, "sd of log recruitment", "σ", ge=0, le=2)
    price_flexibility: float = parameter(
        0.0, "fall in price (%) for 1% more catch", "ε", ge=0, le=0.95
    )
    risk_aversion: float = parameter(0.0, "the owner's relative risk aversion", "η", ge=0, le=10)
    resale_share: float = parameter(0.0, "share of its cost that a sold boat fetches", ge=0, le=1)

    _overridable = ("mean_recruitment",)
    _own: Landmarks | None = None

    @model_validator(mode="after")
    def _surveys_own_curve(self) -> Self:
        if callable(self.recruitment_curve):
            self._own = growth.landmarks("recruitment_curve", self.recruitment_curve)
        if type(self).mean_recruitment is not Model.mean_recruitment:
            self._own = growth.landmarks("mean_recruitment", self.mean_recruitment)
        return self

    @property
    def net_productivity(self) -> float:
        """The slope of F at the origin, which for a named curve is a exp(-mT)."""
        return self._own.slope if self._own else _named_slope(self)

    @property
    def vessel_power(self) -> float:
        """The fishing mortality that one vessel can inflict in a season, qT."""
        return self.catchability * self.season_length

    @property
    def break_even_stock(self) -> float:
        """x0 = c/pq, below which fishing does not cover its running cost, in million kg."""
        return self.effort_cost / (self.price * self.catchability)

    @property
    def unfished_stock(self) -> float:
        """Where F(S) = S, in million kg; zero for a stock that cannot replace itself."""
        if self._own:
            return self._own.unfished
        slope = self.net_productivity
        if slope <= 1:
            return 0.0
        excess = np.e * np.log(slope) if self.recruitment_curve == "ricker" else slope - 1
        return float(self.max_recruitment * excess / slope)

    def mean_recruitment(self, escapement: ArrayLike) -> Values:
        """F(S): the mean recruitment from each `escapement`, both in million kg, of one shape."""
        stock, slope = non_negative("escapement", escapement), _named_slope(self)
        if callable(self.recruitment_curve):
            return unwrap(growth.grown("recruitment_curve", self.recruitment_curve, stock))
        if self.recruitment_curve == "ricker":
            return unwrap(growth.ricker(stock, slope, slope / (np.e * self.max_recruitment)))
        return unwrap(growth.beverton_holt(stock, slope, slope / self.max_recruitment))


def _named_slope(model: Model) -> float:
    return float(model.productivity * np.exp(-model.natural_mortality * model.season_length))


def is_concave(model: Model) -> bool:
    """Whether more spawners always give more recruits at a falling rate. The best choices are then unique."""
    return model.recruitment_curve == "beverton_holt" and not model._own


def recruits(model: Model, escapement: Array) -> Array:
    """F(S) as an array, which a subclass's own F need not give."""
    return growth.grown("mean_recruitment", model.mean_recruitment, escapement)


def largest_mean(model: Model) -> float:
    """The most recruits that any likely escapement gives on average."""
    if not model._own:
        return model.max_recruitment
    shares = np.geomspace(1e-4, 1, 400)
    usual = recruits(model, model.unfished_stock * shares).max()
    return float(
        recruits(model, usual * np.exp(4 * model.noise_sd + 0.5) * shares).max(initial=usual)
    )


def resale_value(model: Model) -> float:
    """What a boat that begins a season will fetch at its end."""
    return model.resale_share * model.capital_cost * (1 - model.depreciation)
