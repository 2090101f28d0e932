"""Clark, Charles, Beddington and Mangel (1985): a new fishery on a stock with age classes.

Fish die at the rate M and grow by von Bertalanffy's curve. Recruitment is lognormal around a mean
that is itself uncertain, and falls in proportion once the breeding stock is below a threshold.
Capacity is always fully used. It is a fishing mortality F under the Schaefer catch equation, or a
yearly catch for a schooling stock, which can be fished until it collapses.

N(k) fish of age k each weigh w(k) = w∞ (1 - exp(-K (k - k0)))³. Those of age Af or more make up the
fishable biomass Bf, and those of age Ab or more that escape make up the breeding biomass Bb::

    Schaefer:   N'(k + 1) = exp(-M - F) N(k)          catch = F/(M + F) (1 - exp(-M - F)) Bf
    schooling:  N'(k + 1) = exp(-M) (1 - C/Bf) N(k)   catch = C
    recruits:   N'(1) = R min(Bb/Bθ, 1)               (the paper's equations 1 to 11)

>>> round(threshold_mortality(Model()), 2)
0.48
>>> round(gross_value(Model(noise_sd=0), 0.48) / 1e6, 1)
7.8
"""

from copy import copy
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import model_validator
from scipy.optimize import brentq
from scipy.special import ndtri

from fishcore.errors import InputError
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.parameters import Parameters, parameter
from fishcore.numerics.shocks import Estimate, lognormal

__all__ = [
    "Choice",
    "Model",
    "TwoStage",
    "gross_value",
    "second_decision",
    "standard_error",
    "sustainable_yield",
    "threshold_mortality",
]

_PATHS, _BATCHES = 4000, 10
# The updated estimate of μ is sorted into this many equally likely classes.
_CLASSES = 12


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
            self.mean_recruitment * _weights_from(self, from_age) @ _survivors(self, np.array(0.0))
        )


def _weights_from(model: Model, age: int) -> Array:
    """Weight at each age (equation 3), and zero for fish younger than `age`."""
    ages = np.arange(1, model.max_age + 1)
    length = -np.expm1(-model.growth_rate * (ages - model.age_at_zero_weight))
    return model.max_weight * length**3 * (ages >= age)


def _is_fished(model: Model) -> Array:
    return (np.arange(1, model.max_age + 1) >= model.first_capture_age).astype(float)


def _survivors(model: Model, mortality: Array) -> Array:
    """The share of a year class that reaches each age, on a new last axis."""
    years_fished = np.cumsum(_is_fished(model)) - _is_fished(model)
    return np.exp(
        -model.natural_mortality * np.arange(model.max_age) - mortality[..., None] * years_fished
    )


def _share_caught(model: Model, mortality: Array) -> Array:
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
    fishable = _survivors(model, rate) @ _weights_from(model, model.first_capture_age)
    persists = _breeding_share(model, rate) >= model.threshold * (1 - 1e-9)
    return unwrap(model.mean_recruitment * _share_caught(model, rate) * fishable * persists)


def threshold_mortality(model: Model) -> float:
    """The fishing mortality that holds the breeding stock at its threshold; infinite if none can.

    Args:
        model: The stock.
    """

    def margin(rate: float) -> float:
        return float(_breeding_share(model, np.array(rate))) - model.threshold

    return float(brentq(margin, 0, 50, xtol=1e-12)) if margin(50) < 0 else np.inf


def _breeding_share(model: Model, mortality: Array) -> Array:
    escaped = np.exp(-mortality[..., None] * _is_fished(model) * model.breeds_after_fishing)
    breeding = (_survivors(model, mortality) * escaped) @ _weights_from(model, model.breeding_age)
    return model.mean_recruitment * breeding / model.unfished_biomass(model.breeding_age)


class _Seas(NamedTuple):
    """Each path's true mean as a multiple of the expected one, and its shocks by year."""

    richness: Array
    shocks: Array

    @classmethod
    def draw(cls, model: Model, paths: int, seed: int) -> "_Seas":
        """Independent Latin hypercubes: each evens out the tails, and their spread is the error."""
        size, generator = (
            -(-paths // _BATCHES) if model.noise_sd else 1,
            np.random.default_rng(seed),
        )
        strata = generator.permuted(
            np.tile(np.arange(size), (model.horizon + 1, _BATCHES, 1)), axis=2
        )
        normal = ndtri((strata + generator.random(strata.shape)) / size).reshape(
            model.horizon + 1, -1
        )
        richness = lognormal(model.noise_sd / model.years_observed**0.5, normal[0])
        return cls(richness, lognormal(model.noise_sd, normal[1:]))


class _Fishery:
    """Many possible stocks, fished side by side from their unfished state (equations 1 to 11).

    Every age that is fished escapes in the same share. So a year class keeps the number that it had
    when first caught, over the `_escaped` share up to then, and nothing has to be aged each year.
    """

    def __init__(self, model: Model, seas: _Seas) -> None:
        self._model, self.year = model, 0
        self._recruits = model.mean_recruitment * seas.richness * seas.shocks
        # Row t + max_age - a is the class that is of age a in year t.
        self._classes = np.empty((model.max_age + model.horizon, len(seas.richness)))
        self._classes[: model.max_age] = model.mean_recruitment * _scale(model, seas)
        self._escaped: Array = np.ones(())
        self._is_open: NDArray[np.bool_] = np.ones((), bool)
        fished, breeding = _is_fished(model), _weights_from(model, model.breeding_age)
        # Biomass that can be caught, biomass that can be caught and breeds, and the other breeders.
        weights = [
            _weights_from(model, model.first_capture_age),
            breeding * fished,
            breeding * (1 - fished),
        ]
        self._weights = np.ascontiguousarray((weights * _survivors(model, np.array(0.0)))[:, ::-1])
        self._threshold = (
            model.threshold * model.unfished_biomass(model.breeding_age) * _scale(model, seas)
        )

    def fish(self, capacity: float, until: int) -> tuple[Array, "_Fishery"]:
        """The present value of the catches up to the year `until` on each path, and the fishery then."""
        model, later, ages = self._model, copy(self), self._model.max_age
        classes = later._classes = np.empty_like(self._classes)
        classes[self.year : self.year + ages] = self._classes[self.year : self.year + ages]
        value, share = np.zeros(classes.shape[1]), _share_caught(model, np.array(capacity))
        for year in range(self.year, until):
            fishable, exposed, sheltered = self._weights @ classes[year : year + ages]
            if model.schooling:
                fishable *= later._escaped
                # Equation 14 ends the fishery in the year of its collapse.
                lasts = later._is_open & (fishable >= capacity)
                catch = np.where(
                    lasts, capacity, fishable * (later._is_open & model.takes_remainder)
                )
                escaped = 1 - lasts * np.minimum(capacity / np.maximum(fishable, 1e-300), 1 - 1e-12)
                later._is_open = lasts
            else:
                catch, escaped = (share * later._escaped) * fishable, np.exp(-min(capacity, 100))
            value += model.price * model.discount_factor ** (year + 1) * catch
            spawning = later._escaped * (escaped if model.breeds_after_fishing else 1)
            parents = (sheltered + exposed * spawning) / self._threshold
            classes[year + ages] = self._recruits[year] * np.minimum(parents, 1)
            later._escaped, newest = (
                later._escaped * escaped,
                year + 1 + ages - model.first_capture_age,
            )
            if later._escaped.min() < 1e-100:
                classes[year + 1 : newest] *= later._escaped
                later._escaped = np.ones(())
            classes[newest] /= later._escaped
        later.year = until
        return value, later


def _scale(model: Model, seas: _Seas) -> Array:
    return seas.richness if model.scales_with_mean else np.ones_like(seas.richness)


def check_grid(model: Model, *, paths: int = _PATHS) -> None:
    """Refuse a sample that `gross_value` could not use, without allocating it."""
    require_count("paths", paths, 10 * _BATCHES)
    require_memory(6 * (model.horizon + model.max_age + 30) * int(paths), paths=paths)


def gross_value(
    model: Model,
    capacity: ArrayLike,
    *,
    paths: int = _PATHS,
    seed: int = 0,
    only: Literal["noise", "doubt"] | None = None,
) -> Values:
    """Expected discounted revenue, over both the prior and recruitment noise.

    With `only`, it keeps one of the two: "noise" about a known mean, or "doubt" about a mean that
    recruitment then always equals. Every capacity meets the same random stocks, so the curve is
    smooth.

    Args:
        model: The stock.
        capacity: Fishing mortality a year, or kg a year if `model.schooling`, of any shape.
        paths: The number of random stocks, at least 100.
        seed: Fixes the random numbers.
        only: "noise", "doubt", or None for both.

    Returns:
        Dollars before the fleet's cost, in the shape of `capacity`.
    """
    if only not in ("noise", "doubt", None):
        raise InputError(f"only = {only!r}: should be 'noise', 'doubt' or None")
    return unwrap(_batch_means(model, capacity, paths, seed, only).mean(axis=-1))


def standard_error(
    model: Model, capacity: ArrayLike, *, paths: int = _PATHS, seed: int = 0
) -> Values:
    """The sampling error of `gross_value` with the same arguments.

    Args:
        model: The stock.
        capacity: Fishing mortality a year, or kg a year if `model.schooling`, of any shape.
        paths: The number of random stocks, at least 100.
        seed: Fixes the random numbers.

    Returns:
        Dollars, in the shape of `capacity`.
    """
    means = _batch_means(model, capacity, paths, seed)
    return unwrap((means - means[..., :1]).std(axis=-1, ddof=1) / _BATCHES**0.5)


def _batch_means(
    model: Model, capacity: ArrayLike, paths: int, seed: int, only: str | None = None
) -> Array:
    check_grid(model, paths=paths)
    capacities, seas = non_negative("capacity", capacity), _Seas.draw(model, paths, seed)
    if only == "doubt":
        seas = seas._replace(shocks=np.ones_like(seas.shocks))
    # Where everything is proportional to the true mean, the prior averages out exactly.
    if only == "noise" or (model.scales_with_mean and not model.schooling):
        seas = seas._replace(richness=np.ones_like(seas.richness))
    start = _Fishery(model, seas)
    means = [
        start.fish(c, model.horizon)[0].reshape(_BATCHES, -1).mean(axis=1) for c in capacities.flat
    ]
    return np.reshape(means, (*capacities.shape, _BATCHES))


class Choice(NamedTuple):
    """Best first capacities, the net value without updating, and what updating adds to it.

    Attributes:
        without_updating: The best capacity if it can never be enlarged.
        with_updating: The best first capacity if it can be enlarged once.
        net_value: Expected present value of `without_updating`, less its cost, in dollars.
        gain: What updating adds, in dollars, with its standard error.
    """

    without_updating: float
    with_updating: float
    net_value: float
    gain: Estimate


@dataclass(frozen=True)
class TwoStage:
    """Revenue for every first capacity, later capacity and class of news, ready for any cost.

    Attributes:
        capacities: Those to choose from, rising and without repeats, on one axis.
    """

    capacities: Array
    _delay: float = field(repr=False)
    # Shape (first, total, batch, class): each class's share of a batch's mean revenue.
    _revenue: Array = field(repr=False)
    _class_share: Array = field(repr=False)

    def best(self, cost: float) -> Choice:
        """The rule is chosen on half of the batches and scored on the rest, so it is not flattered.

        Args:
            cost: Dollars for a unit of capacity, paid once when it is bought.

        Returns:
            The best first capacities at this cost, and what they earn.
        """
        unit, sizes = float(non_negative("cost", cost)), self.capacities
        outlay = unit * (sizes[:, None] + self._delay * (sizes - sizes[:, None]))
        net = self._revenue - outlay[..., None, None] * self._class_share
        choosing, scoring = net[:, :, :_BATCHES].mean(axis=2), net[:, :, _BATCHES:]
        once = int(np.diagonal(choosing.sum(axis=-1)).argmax())
        choosing[sizes < sizes[:, None]] = -np.inf
        first = int(choosing.max(axis=1).sum(axis=-1).argmax())
        updated = scoring[first, choosing[first].argmax(axis=0), :, np.arange(_CLASSES)].sum(axis=0)
        single = scoring[once, once].sum(axis=-1)
        return Choice(
            float(sizes[once]),
            float(sizes[first]),
            float(single.mean()),
            Estimate.of(updated - single),
        )


def second_decision(
    model: Model, capacities: ArrayLike, years_to_update: int, *, paths: int = _PATHS, seed: int = 0
) -> TwoStage:
    """Tabulate equation 16 over `capacities`. As in the paper, the news is the updated mean alone.

    Args:
        model: The stock.
        capacities: Fishing mortalities a year, or catches in kg a year if `model.schooling`.
        years_to_update: Years fished before the fleet may grow, from 1 to `model.horizon`.
        paths: The number of random stocks: half to choose the rule, and half to score it.
        seed: Fixes the random numbers.
    """
    check_grid(model, paths=paths)
    require_count("years_to_update", years_to_update, 1)
    if years_to_update > model.horizon:
        raise InputError(f"years_to_update = {years_to_update}: should be at most {model.horizon}")
    sizes = np.unique(non_negative("capacities", capacities))
    require_memory(3 * len(sizes) ** 2 * 2 * _BATCHES * _CLASSES, capacities=len(sizes))
    halves = _Seas.draw(model, paths // 2, seed), _Seas.draw(model, paths // 2, seed + 1)
    seas = _Seas(*(np.concatenate(pair, axis=-1) for pair in zip(*halves, strict=True)))
    news = np.log(seas.richness * seas.shocks[:years_to_update]).mean(axis=0)
    edges = np.quantile(news, np.arange(1, _CLASSES) / _CLASSES)
    per_batch = len(news) // (2 * _BATCHES)
    cell = np.arange(len(news)) // per_batch * _CLASSES + np.searchsorted(edges, news)

    def by_cell(values: Array) -> Array:
        return np.bincount(cell, values, 2 * _BATCHES * _CLASSES).reshape(-1, _CLASSES) / per_batch

    revenue = np.zeros((len(sizes), len(sizes), 2 * _BATCHES, _CLASSES))
    unfished = _Fishery(model, seas)
    for first, capacity in enumerate(sizes):
        early, fishery = unfished.fish(capacity, years_to_update)
        for total in range(first, len(sizes)):
            revenue[first, total] = by_cell(early + fishery.fish(sizes[total], model.horizon)[0])
    return TwoStage(
        sizes, model.discount_factor**years_to_update, revenue, by_cell(np.ones(len(news)))
    )
