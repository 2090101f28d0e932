"""The stocks' parameters, their recruitment, what the manager may value, and the best steady harvest."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PositiveFloat, field_validator, model_validator
from scipy.special import ndtri

from fishcore.errors import InputError
from fishcore.numerics import growth
from fishcore.numerics.arrays import Array, non_negative
from fishcore.numerics.growth import Curve, Landmarks
from fishcore.numerics.parameters import Parameters, parameter
from fishcore.numerics.search import maximise

# A year's reward from its catch and its escapement, both with stocks on the last axis.
Objective = Callable[[Array, Array], ArrayLike]

MOST_STOCKS = 5
_HIGHEST_PRODUCTIVITY = {"ricker": 6, "beverton_holt": 10, "schaefer": 3}
_HIGHEST_NOISE = 2


class Model(Parameters):
    """The defaults are the paper's case 3, which its Figure 1 shows.

    α is the log of recruits per spawner at low stock, or for "schaefer" the intrinsic growth rate.
    Noise takes `outcomes` equally likely values, spaced as normal quantiles. It is added to α, or
    is "lognormal": a multiplier of the run, with mean one.

    Your own `recruitment_curve` is a list with a function for each stock, from an array of escapements
    to mean runs. `productivity` and `replacement` then follow from it. Noise ε on productivity
    multiplies your run by exp(ε (1 - s/B)), as it does Ricker's.
    """

    productivity: tuple[PositiveFloat, ...] = parameter(
        (1.0, 2.2), "productivity of each stock", "α"
    )
    replacement: tuple[PositiveFloat, ...] = parameter(
        (1.0, 0.4), "spawners that just replace themselves", "B", "stock units"
    )
    noise_sd: float | tuple[float, ...] = parameter(0.3, "sd of the noise", "σ", assumed=True)
    discount_factor: float = parameter(1.0, "discount factor; 1 for average yield", gt=0, le=1)
    recruitment_curve: Literal["ricker", "beverton_holt", "schaefer"] | tuple[Curve, ...] = (
        parameter("ricker", "ricker, beverton_holt or schaefer")
    )
    noise_form: Literal["productivity", "lognormal"] = parameter(
        "productivity", "added to productivity, or a lognormal multiplier", assumed=True
    )
    shared_noise: bool = parameter(False, "whether all stocks have the same luck", assumed=True)
    outcomes: int = parameter(10, "values that the noise takes", ge=2, le=200)

    _own: tuple[Landmarks, ...] = ()

    @field_validator("recruitment_curve", mode="before")
    @classmethod
    def _one_curve_is_a_list(cls, curve: Any) -> Any:
        return (curve,) if callable(curve) else curve

    @model_validator(mode="after")
    def _describes_each_stock(self) -> Self:
        if not isinstance(curves := self.recruitment_curve, str):
            self._own = tuple(growth.landmarks("recruitment_curve", curve) for curve in curves)
            self._follow_curve("replacement", tuple(each.unfished for each in self._own))
            self.__dict__["productivity"] = tuple(
                float(np.log(each.steepest)) for each in self._own
            )
        alpha, count = list(self.productivity), self.stocks
        if not 1 <= count <= MOST_STOCKS:
            raise ValueError(f"productivity = {alpha}: should list 1 to {MOST_STOCKS} stocks")
        if isinstance(curves, str) and max(alpha) > (most := _HIGHEST_PRODUCTIVITY[curves]):
            raise ValueError(f"productivity = {alpha}: should be at most {most} for this curve")
        for name in ("replacement", "noise_sd"):
            if isinstance(given := getattr(self, name), tuple) and len(given) != count:
                raise ValueError(
                    f"{name} = {list(given)}: should have one value for each stock, as"
                    f" productivity = {alpha} has"
                )
        if not 0 <= np.min(self.noise_sd) <= np.max(self.noise_sd) <= _HIGHEST_NOISE:
            raise ValueError(f"noise_sd = {self.noise_sd}: should be from 0 to {_HIGHEST_NOISE}")
        return self

    @property
    def stocks(self) -> int:
        """The number of stocks."""
        return len(self.productivity)

    @property
    def largest_runs(self) -> Array:
        """The largest run that each stock can reach from its replacement level, in stock units."""
        return largest_runs(self)

    def next_run(self, escapement: ArrayLike) -> Array:
        """Next year's runs without noise from each `escapement`, in stock units, of shape (..., stocks)."""
        return recruits(self, checked_runs(self, escapement))

    def only(self, stocks: ArrayLike) -> "Model":
        """The fishery of some of these `stocks`, chosen by positions from 0 or by a mask."""
        by_stock = {name: given for name, given in self if isinstance(given, tuple)}
        chosen = np.atleast_1d(np.arange(self.stocks)[np.asarray(stocks)])
        return self.replace(
            **{name: [each[at] for at in chosen] for name, each in by_stock.items()}
        )


def diversity(model: Model, weight: float) -> Objective:
    """Catch plus `weight` times an index of diversity.

    The index is the geometric mean of the escapements, each as a share of its replacement level:
    1 for unfished stocks, and 0 once any stock is lost.

    Args:
        model: The stocks.
        weight: The yearly catch, in stock units, that an index of 1 is worth.

    Returns:
        An `objective` for `solve`.
    """
    non_negative("weight", weight)

    def objective(catch: Array, escapement: Array) -> Array:
        index = (escapement / model.replacement).prod(axis=-1) ** (1 / model.stocks)
        return catch.sum(axis=-1) + weight * index

    return objective


def noise_table(model: Model) -> Array:
    """What each outcome (row) adds to each stock's α, or to the log of its run."""
    if not np.any(model.noise_sd):
        return np.zeros((1, model.stocks))
    quantiles = ndtri((np.arange(model.outcomes) + 0.5) / model.outcomes)
    table = np.outer(quantiles / quantiles.std(), np.broadcast_to(model.noise_sd, model.stocks))
    return table - np.log(np.exp(table).mean(axis=0)) if model.noise_form == "lognormal" else table


def recruits(model: Model, escapement: Array, noise: Array | float = 0.0) -> Array:
    """Next year's runs, with stocks on the last axis."""
    on_run = model.noise_form == "lognormal"
    if not isinstance(model.recruitment_curve, str):
        pairs = zip(model.recruitment_curve, np.moveaxis(escapement, -1, 0), strict=True)
        mean = np.stack([growth.grown("recruitment_curve", *pair) for pair in pairs], axis=-1)
        if on_run:
            return mean * np.exp(noise)
        room = 1 - escapement / model.replacement
        run = mean * np.exp(np.minimum(noise * room, 100))
        return np.where(room < 0, np.minimum(run, np.maximum(escapement, mean)), run)
    alpha, level = (
        np.array(model.productivity) + (0 if on_run else noise),
        np.array(model.replacement),
    )
    # Above replacement, a negative α would turn crowding into a benefit.
    if alpha.min() < 0:
        alpha = np.where((alpha < 0) & (escapement > level), 0, alpha)
    run = growth.toward_replacement(model.recruitment_curve, escapement, alpha, level)
    return run * np.exp(noise) if on_run else run


def largest_runs(model: Model) -> Array:
    """The least bound, from the replacement level up, that no smaller escapement can exceed."""
    bounds = np.geomspace(1, 1e6, 1401)[:, None] * model.replacement
    below = np.linspace(0, 1, 200, endpoint=False)[:, None] * model.replacement
    extremes = noise_table(model)[[0, -1], None]
    best = recruits(model, np.vstack([below, bounds]), extremes).max(axis=0)
    closed = np.maximum.accumulate(best)[len(below) :] <= bounds * (1 + 1e-9)
    return bounds[np.where(closed.any(axis=0), closed.argmax(axis=0), -1), range(model.stocks)]


def checked_runs(model: Model, runs: ArrayLike) -> Array:
    array = non_negative("runs", runs)
    if model.stocks == 1 and array.shape[-1:] != (1,):
        return array[..., None]
    if array.shape[-1:] != (model.stocks,):
        raise InputError(
            f"runs has shape {array.shape}: its last axis should hold {model.stocks} stocks"
        )
    return array


class Equilibrium(NamedTuple):
    """`escapement` is the total over stocks; `runs` is zero for a stock that the rate wipes out.

    Attributes:
        harvest_rate: The share of every run that is caught.
        escapement: In stock units.
        average_yield: The total catch, in stock units a year.
        runs: Each stock before fishing, in stock units, of shape (stocks,).
    """

    harvest_rate: float
    escapement: float
    average_yield: float
    runs: Array


def equilibrium(model: Model, *, keep_all: bool = False) -> Equilibrium:
    """The constant rate with the largest steady yield, after Paulik, Hourston and Larkin (1967).

    Yield can peak once for each set of survivors.

    Args:
        model: The stocks. Their noise and discount factor are ignored.
        keep_all: Whether to admit only rates that no stock is too weak for.
    """
    alpha = np.array(model.productivity)
    fatal = np.log1p(alpha) if model.recruitment_curve == "schaefer" else alpha
    trials = np.linspace(0, fatal.min() if keep_all else fatal.max(), 2001)

    def steady_yield(mortality: Array) -> Array:
        return _escapements(model, mortality).sum(axis=-1) * np.expm1(mortality)

    mortality = maximise(steady_yield, trials, rounds=3)
    left = _escapements(model, mortality)
    rate = float(-np.expm1(-mortality))
    return Equilibrium(rate, float(left.sum()), float(steady_yield(mortality)), left / (1 - rate))


def _escapements(model: Model, mortality: Array) -> Array:
    """Each stock's steady escapement when the share exp(-mortality) of a run escapes."""
    alpha, needed = np.array(model.productivity), np.exp(mortality)[..., None]
    if model._own:
        # The largest escapement from which the user's curve gives the growth that is needed.
        stocks = np.outer(np.linspace(1, 0.01, 4000) ** 3, [own.unfished for own in model._own])
        ratios = np.maximum.accumulate(recruits(model, stocks) / stocks)
        pairs = zip(ratios.T, stocks.T, strict=True)
        return np.stack([np.interp(needed[..., 0], *pair, right=0) for pair in pairs], axis=-1)
    if model.recruitment_curve == "ricker":
        share = 1 - np.log(needed) / alpha
    elif model.recruitment_curve == "beverton_holt":
        share = (np.exp(alpha) / needed - 1) / np.expm1(alpha)
    else:
        share = 1 - (needed - 1) / alpha
    return np.maximum(share, 0) * model.replacement
