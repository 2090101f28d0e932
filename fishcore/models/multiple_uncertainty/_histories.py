"""Simulated histories of one true fishery, shock by shock and with no grid.

Stocks are shares of the K that the manager believes in, so no result depends on units.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from fishcore.errors import InputError, unknown_name
from fishcore.models.multiple_uncertainty._managers import Manager, Quota, started
from fishcore.models.multiple_uncertainty._model import (
    Model,
    doomed_below,
    mean_stock,
    require_named_curve,
    shock_of,
    worth,
)
from fishcore.numerics.arrays import Array, non_negative, same_precision
from fishcore.numerics.growth import crowded_above, surplus_growth
from fishcore.numerics.histories import history
from fishcore.numerics.limits import require_memory

LIMIT = 0.2  # As a share of K.
_SINGLE: Any = np.float32
_BY_HISTORY = "growth_rate", "carrying_capacity", "depletion", "survey_bias"
_FOR_ALL_HISTORIES = "measurement_noise", "growth_correlation"


class Year(NamedTuple):
    stock: Array
    quota: Array
    catch: Array
    profit: Array
    next_stock: Array


class Luck(NamedTuple):
    """One year's shocks on every path."""

    survey: Array
    fleet: Array
    growth: Array


class Truth(NamedTuple):
    """The fishery as it really is. The arrays hold equally likely draws, or one value for all."""

    model: Model
    growth_rate: Array
    capacity: Array
    depletion: Array
    survey_bias: Array

    @classmethod
    def of(cls, model: Model, depletion: float, changes: Mapping[str, ArrayLike]) -> "Truth":
        known, unit = [*_BY_HISTORY, *_FOR_ALL_HISTORIES], model.carrying_capacity
        for name in changes:
            if name not in known:
                raise unknown_name("part of the truth", name, known)
        if "growth_rate" in changes:
            require_named_curve(model, "a true growth_rate")
        true = dict(model) | {"depletion": depletion, "survey_bias": 1.0} | dict(changes)
        draws = [np.atleast_1d(non_negative(name, true[name])) for name in _BY_HISTORY]
        most = max(map(np.size, draws))
        for name, values in zip(_BY_HISTORY, draws, strict=True):
            if values.shape not in ((1,), (most,)) or not (values.all() or name in _BY_HISTORY[2:]):
                raise InputError(
                    f"the true {name} should be one positive number, or {most} of them"
                )
        fields: dict[str, Any] = dict(model) | {name: true[name] for name in _FOR_ALL_HISTORIES}
        fields |= {"carrying_capacity": 1, "harvest_cost": model.harvest_cost / unit}
        if model._own:
            fields["growth_curve"] = lambda share: mean_stock(model, unit * share) / unit
        in_shares = Model(**{name: fields[name] for name in Model.model_fields})
        return cls(in_shares, draws[0], draws[1] / unit, *draws[2:])

    def on(self, paths: int, precision: Any = float) -> "Truth":
        """With one draw for each path, or a single number for all."""
        spread = (
            each[np.arange(paths) * len(each) // paths] if len(each) > 1 else each[0]
            for each in self[1:]
        )
        return Truth(self.model, *(np.asarray(each, precision) for each in spread))

    def years(
        self, rule: Quota | Manager, lucks: Iterable[Luck], shape: tuple[int, ...], bias: float = 1
    ) -> Iterator[Year]:
        """Measure, set a quota, harvest and grow, once for each of the `lucks`."""
        model, quota, survey_bias = self.model, started(rule), self.survey_bias * bias
        curve = model.growth_curve

        def season(stock: Array, luck: Luck) -> tuple[Year, Array]:
            announced = same_precision(quota(stock * (luck.survey * survey_bias)), stock)
            catch = np.minimum(stock, luck.fleet * announced)
            left = stock - catch
            profit = worth(model, stock) - worth(model, left) if model.harvest_cost else catch
            if isinstance(curve, str):
                mean = surplus_growth(curve, left, self.growth_rate, self.capacity)
            else:
                mean = self.capacity * same_precision(model.growth(left / self.capacity), left)
            later = luck.growth * mean
            return Year(stock, announced, catch, profit, later), later

        return history(season, np.broadcast_to(self.depletion * self.capacity, shape), lucks)

    def crowded_above(self) -> Array:
        """The escapement beyond which more fish leave a smaller stock next year."""
        if isinstance(curve := self.model.growth_curve, str):
            return self.capacity * crowded_above(curve, self.growth_rate)
        shares = np.linspace(0, self.model.largest_stock, 20_001)
        return self.capacity * shares[mean_stock(self.model, shares).argmax()]


def random_luck(model: Model, paths: int, generator: np.random.Generator) -> Iterator[Luck]:
    """For ever. One seed gives the same random numbers at any `growth_correlation`."""
    noises = model.measurement_noise, model.implementation_noise, model.growth_noise
    shocks = [shock_of(model, noise) for noise in noises]
    survey, fleet, growth = (map(shock.rvs, repeat(paths), repeat(generator)) for shock in shocks)
    if model.growth_correlation:
        normals = map(shocks[2].normal_sample, repeat(paths), repeat(generator))
        return map(Luck, survey, fleet, shocks[2].in_runs(model.growth_correlation, normals))
    return map(Luck, survey, fleet, growth)


class Histories:
    """The same luck for every rule, quick enough to search over rules.

    Each year deals one evenly spread sample of each shock to the histories, cut at a random place.
    That needs no new random numbers, and every year gets its fair share of good and bad luck.
    Stocks are in single precision, which halves the time and is far finer than the sampling error.
    """

    def __init__(self, truth: Truth, years: int, paths: int, seed: list[int]) -> None:
        self.truth, self.years, self.paths = truth, years, paths
        generator, model = np.random.default_rng(seed), truth.model
        normal = ndtri((np.arange(paths) + 0.5) / paths)
        orders = [np.tile(generator.permutation(paths), 2) for _ in Luck._fields]
        noises = model.measurement_noise, model.implementation_noise, model.growth_noise
        self._normal, self._growth_order = normal, orders[2]
        self._shocks = [
            shock_of(model, noise).from_normal(normal).astype(_SINGLE).take(order)
            for noise, order in zip(noises, orders, strict=True)
        ]
        self.discounts = (1 + model.discount_rate) ** -np.arange(years, dtype=float)
        # Two years with the same cut would give every history the same shock twice.
        self._cuts = np.transpose([np.resize(generator.permutation(paths), years) for _ in noises])
        self.by_path = truth.on(paths, _SINGLE)
        self._limit, self._doomed = (
            x * self.by_path.capacity for x in (LIMIT, doomed_below(model))
        )

    def under(self, rule: Quota | Manager, *copies: int, survey_bias: float = 1) -> Iterator[Year]:
        """Each year's arrays have the shape (*copies, paths), for rules that differ by copy."""
        return self.by_path.years(rule, self._lucks(), (*copies, self.paths), survey_bias)

    def risk(self, stock: Array, clearance: float = 0) -> Array:
        """The share of histories whose true stock is under the limit, raised by that share."""
        under = stock < self._limit * (1 + clearance)
        return np.bitwise_count(np.packbits(under, axis=-1)).sum(axis=-1) / self.paths

    def lost(self, stock: Array) -> Array:
        """The share of histories whose stock is extinct, or too small ever to recover."""
        return np.mean(stock <= self._doomed, axis=-1)

    def _lucks(self) -> Iterator[Luck]:
        survey, fleet, growth = (self._dealt(shocks, at) for at, shocks in enumerate(self._shocks))
        return map(
            Luck, survey, fleet, self._runs if self.truth.model.growth_correlation else growth
        )

    def _dealt(self, values: Array, source: int) -> Iterator[Array]:
        return (values[cut : cut + self.paths] for cut in self._cuts[:, source])

    @cached_property
    def _runs(self) -> list[Array]:
        """Correlated shocks cost more to make than the rest of a year, so they are kept."""
        require_memory(self.years * self.paths // 2, paths=self.paths)
        model, normals = self.truth.model, self._dealt(self._normal[self._growth_order], 2)
        runs = shock_of(model, model.growth_noise).in_runs(model.growth_correlation, normals)
        return [shocks.astype(_SINGLE) for shocks in runs]
