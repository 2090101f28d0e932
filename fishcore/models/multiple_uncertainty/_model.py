"""The fishery's parameters: its growth, its shocks and what a harvest is worth."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy.special import ndtr, ndtri

from fishcore.errors import InputError
from fishcore.numerics import growth
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.economics import rent
from fishcore.numerics.growth import Curve, Landmarks
from fishcore.numerics.parameters import Parameters, parameter
from fishcore.numerics.shocks import lognormal

_TAIL_SDS, _NARROWEST = 4.0, 1e-9
_SHARES = np.geomspace(0.01, 1e4, 6001)  # Of K.
_AT_CAPACITY, _AT_FOUR_TIMES = 2000, 2600  # The places of 1 and of about 4 among them.


class Model(Parameters):
    """The defaults are the paper's base case with all three uncertainties high.

    Each noise is the half-width of a uniform shock. A lognormal shock gets the same variance.

    Your own `growth_curve` maps an array of escapements to next year's mean stocks. `growth_rate` is
    then unused, and K is the stock that replaces itself unless you give `carrying_capacity`.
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
    growth_curve: Literal["logistic", "gompertz", "ricker"] | Curve = parameter(
        "logistic", "logistic, gompertz or ricker", "G"
    )
    shocks: Literal["uniform", "lognormal"] = parameter("uniform", "uniform or lognormal", "z")
    harvest_cost: float = parameter(
        0.0, "stock at which cost equals price", "θ", "stock units", ge=0
    )
    growth_correlation: float = parameter(
        0.0, "correlation of one year's growth shock with the last", "ρ", gt=-1, lt=1
    )

    _overridable = ("growth",)
    _own: Landmarks | None = None

    @model_validator(mode="after")
    def _surveys_own_curve(self) -> Self:
        is_overridden = type(self).growth is not Model.growth
        if is_overridden or callable(self.growth_curve):
            curve: Any = self.growth if is_overridden else self.growth_curve
            self._own = growth.landmarks("growth" if is_overridden else "growth_curve", curve)
            self._follow_curve("carrying_capacity", self._own.unfished, may_set=not is_overridden)
        return self

    def growth(self, escapement: ArrayLike) -> Values:
        """G(s): next year's mean stock from each `escapement`, in stock units and of one shape."""
        stock, capacity = non_negative("escapement", escapement), self.carrying_capacity
        if callable(self.growth_curve):
            return unwrap(growth.grown("growth_curve", self.growth_curve, stock))
        return unwrap(growth.surplus_growth(self.growth_curve, stock, self.growth_rate, capacity))

    @property
    def largest_stock(self) -> float:
        """The most that a run of good years can produce, which also caps the manager's belief.

        It is in stock units, and never below K.
        """
        best_year = shock_of(self, self.growth_noise).highest
        for shares in (_SHARES[:_AT_FOUR_TIMES], _SHARES):  # Few stocks need the longer search.
            grown = mean_stock(self, shares * self.carrying_capacity) / self.carrying_capacity
            grown[_AT_CAPACITY] = grown[: _AT_CAPACITY + 1].max()
            reachable = best_year * np.maximum.accumulate(grown[_AT_CAPACITY:])
            closed = reachable <= shares[_AT_CAPACITY:] * (1 + 1e-9)
            if closed.any():
                return max(float(reachable[closed.argmax()]), 1) * self.carrying_capacity
        return max(float(reachable[-1]), 1) * self.carrying_capacity


class ReferencePoints(NamedTuple):
    """The largest steady catch, the share of the stock that it is, that stock, and what is left.

    Attributes:
        msy: The maximum sustainable yield, in stock units a year.
        harvest_rate: `msy` over `stock`.
        stock: Before the harvest, in stock units.
        escapement: After the harvest, in stock units.
    """

    msy: float
    harvest_rate: float
    stock: float
    escapement: float


def reference_points(model: Model) -> ReferencePoints:
    """Without noise and before discounting. For logistic growth, MSY is rK/4, left from K/2.

    Args:
        model: The fishery, of which only the growth curve, r and K matter.
    """
    if model._own:
        left = model._own.best_escapement
        stock = float(mean_stock(model, np.array(left)))
    else:
        shares = growth.largest_surplus(str(model.growth_curve), model.growth_rate)
        left, stock = (float(share) * model.carrying_capacity for share in shares)
    return ReferencePoints(stock - left, 1 - left / stock, stock, left)


def mean_stock(model: Model, escapement: Array) -> Array:
    """G(s) as an array that is never negative, which a subclass's own G need not give."""
    if model._own:
        return growth.grown("growth", model.growth, escapement)
    return np.asarray(model.growth(escapement))


def doomed_below(model: Model) -> float:
    """The stock at and under which even the best years bring only decline. A named curve has none."""
    if not model._own:
        return 0.0
    stocks = model.carrying_capacity * np.geomspace(1e-6, 1, 3000)
    falls = shock_of(model, model.growth_noise).highest * mean_stock(model, stocks) < stocks
    return float(np.r_[0, stocks][falls.argmin()])


def require_named_curve(model: Model, what: str) -> None:
    if model._own:
        raise InputError(
            f"growth_curve: {what} needs a curve with a growth_rate, which your own has not; use"
            " logistic, gompertz or ricker"
        )


def shock_of(model: Model, noise: float) -> "Shock":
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
    cost = model.harvest_cost
    return rent(np.maximum(stock, cost), np.asarray(cost, stock.dtype), cost) if cost else stock


@dataclass(frozen=True)
class Shock:
    """A multiplier with mean one: to sample, or as a mixture of uniform bins."""

    half_width: float
    is_lognormal: bool

    @property
    def log_sd(self) -> float:
        return float(np.sqrt(np.log1p(self.half_width**2 / 3)))

    @property
    def lowest(self) -> float:
        tail = float(lognormal(self.log_sd, np.array(-_TAIL_SDS)))
        return tail if self.is_lognormal else 1 - self.half_width

    @property
    def highest(self) -> float:
        tail = float(lognormal(self.log_sd, np.array(_TAIL_SDS)))
        return tail if self.is_lognormal else 1 + self.half_width

    def isf(self, chance: Array) -> Array:
        """With `rvs`, this lets it stand for a distribution of `scipy.stats`."""
        return self.from_normal(-ndtri(chance))

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        if self.is_lognormal:
            return lognormal(self.log_sd, random_state.standard_normal(size))
        return 1 + self.half_width * random_state.uniform(-1, 1, size)

    def from_normal(self, normal: Array) -> Array:
        """The shock that has the same rank as each standard normal value."""
        if self.is_lognormal:
            return lognormal(self.log_sd, normal)
        return 1 + self.half_width * (2 * ndtr(normal) - 1)

    def normal_sample(self, size: int, generator: np.random.Generator) -> Array:
        """The standard normal values behind `rvs`, from the same random numbers."""
        if self.is_lognormal:
            return generator.standard_normal(size)
        return ndtri(generator.random(size).clip(1e-16))

    def in_runs(self, correlation: float, normals: Iterable[Array]) -> Iterator[Array]:
        """Yearly shocks of this same shape, each with `correlation` to the one before.

        They take the ranks of an autoregressive normal series, which is fed independent `normals`.
        Its own correlation is the one that leaves `correlation` after the change of shape.
        """
        memory = 2 * np.sin(np.pi * correlation / 6)
        if self.is_lognormal and self.half_width > _NARROWEST:
            memory = max(np.log1p(correlation * self.half_width**2 / 3) / self.log_sd**2, -1)
        state = None
        for normal in normals:
            state = normal if state is None else memory * state + np.sqrt(1 - memory**2) * normal
            yield self.from_normal(state)

    def cdf(self, z: Array) -> Array:
        if self.is_lognormal:
            log_z = np.log(np.maximum(z, 1e-300))
            return ndtr((log_z + self.log_sd**2 / 2) / max(self.log_sd, _NARROWEST))
        return np.clip(0.5 + (z - 1) / (2 * max(self.half_width, _NARROWEST)), 0, 1)

    def fine_at_the_top(self, count: int) -> tuple[Array, Array]:
        """Like `bins`, but crowded toward the largest values: overestimates cause extinction."""
        if self.is_lognormal or self.half_width < _NARROWEST:
            return self.bins(count)
        edges = self.highest - 2 * self.half_width * np.linspace(1, 0, count + 1) ** 2.5
        return edges, np.diff(self.cdf(edges))

    def bins(self, count: int = 1) -> tuple[Array, Array]:
        """The edges and probabilities of at least `count` bins, even in log z."""
        if self.half_width < _NARROWEST:
            return np.array([1 - _NARROWEST, 1 + _NARROWEST]), np.ones(1)
        if not self.is_lognormal:
            edges = self.lowest * (self.highest / self.lowest) ** (np.arange(count + 1) / count)
            return edges, (edges[1:] - edges[:-1]) / (2 * self.half_width)
        normal = np.linspace(-_TAIL_SDS, _TAIL_SDS, max(count, 12) + 1)
        # Flattening the density within bins adds a sixth of their squared width to the variance.
        probabilities = np.diff(ndtr(normal / np.sqrt(1 - (normal[1] - normal[0]) ** 2 / 6)))
        probabilities /= probabilities.sum()
        edges = lognormal(self.log_sd, normal)
        return edges / (probabilities @ (edges[:-1] + edges[1:]) / 2), probabilities
