"""Many simulated histories of one true fishery, quick enough to search over rules.

Stocks are shares of the K that the manager believes in, so no result depends on units. They are held
in single precision, which halves the time and is far finer than the sampling error.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from fishcore.errors import InputError, unknown_name
from fishcore.models.multiple_uncertainty._luck import Luck, Year, years_of
from fishcore.models.multiple_uncertainty._model import Model, Quota, shock_of
from fishcore.models.multiple_uncertainty._trial.managers import Manager, started
from fishcore.models.multiple_uncertainty._trial.play import FOR_ALL_HISTORIES, LIMIT
from fishcore.numerics.arrays import Array, non_negative, same_precision
from fishcore.numerics.growth import surplus_growth
from fishcore.numerics.limits import require_memory

_SINGLE: Any = np.float32
_BY_HISTORY = "growth_rate", "carrying_capacity", "depletion", "survey_bias"


class Truth(NamedTuple):
    """The fishery as it really is. The arrays hold equally likely draws, or one value for all."""

    model: Model
    growth_rate: Array
    capacity: Array
    depletion: Array
    survey_bias: Array

    @classmethod
    def of(cls, model: Model, depletion: float, changes: Mapping[str, ArrayLike]) -> "Truth":
        known, unit = [*_BY_HISTORY, *FOR_ALL_HISTORIES], model.carrying_capacity
        for name in changes:
            if name not in known:
                raise unknown_name("part of the truth", name, known)
        true = dict(model) | {"depletion": depletion, "survey_bias": 1.0} | dict(changes)
        draws = [np.atleast_1d(non_negative(name, true[name])) for name in _BY_HISTORY]
        most = max(map(np.size, draws))
        plausible = [
            (0, 5, "a rate per year"),
            (unit / 20, 20 * unit, "an amount in stock units"),
            (0, 3, "a share of K"),
            (0.1, 10, "a factor, such as 1.3 for 30% too high"),
        ]
        for name, values, (low, high, kind) in zip(_BY_HISTORY, draws, plausible, strict=True):
            if values.shape not in ((1,), (most,)) or not (values.all() or name == "depletion"):
                raise InputError(
                    f"the true {name} should be one positive number, or {most} of them"
                )
            if not low <= (typical := np.median(values)) <= high:
                raise InputError(
                    f"the true {name} = {typical:g}: give {kind}, from {low:g} to {high:g}"
                )
        in_shares = model.replace(
            carrying_capacity=1,
            harvest_cost=model.harvest_cost / unit,
            **{name: true[name] for name in FOR_ALL_HISTORIES},
        )
        return cls(in_shares, draws[0], draws[1] / unit, *draws[2:])


class Histories:
    """The same luck for every rule.

    Each year deals one evenly spread sample of each shock to the histories, cut at a random place.
    That needs no new random numbers, and every year gets its fair share of good and bad luck.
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
        self.rate, self.capacity, depletion, self._bias = (
            _SINGLE(draws[np.arange(paths) * len(draws) // paths] if len(draws) > 1 else draws[0])
            for draws in truth[1:]
        )
        self._first_stock, self._limit = depletion * self.capacity, LIMIT * self.capacity

    def under(self, rule: Quota | Manager, *copies: int, survey_bias: float = 1) -> Iterator[Year]:
        """Each year's arrays have the shape (*copies, paths), for rules that differ by copy."""
        model, quota = self.truth.model, started(rule)

        def announce(measurement: Array) -> Array:
            return same_precision(quota(measurement), measurement)

        def growth(escapement: Array) -> Array:
            return surplus_growth(model.growth_curve, escapement, self.rate, self.capacity)

        stock = np.broadcast_to(self._first_stock, (*copies, self.paths))
        return years_of(model, announce, stock, self._lucks(), growth, self._bias * survey_bias)

    def risk(self, stock: Array, clearance: float = 0) -> Array:
        """The share of histories whose true stock is under the limit, raised by that share."""
        under = stock < self._limit * (1 + clearance)
        return np.bitwise_count(np.packbits(under, axis=-1)).sum(axis=-1) / self.paths

    def lost(self, stock: Array) -> Array:
        """The share of histories whose stock is extinct."""
        return np.mean(stock == 0, axis=-1)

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
