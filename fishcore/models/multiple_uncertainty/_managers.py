"""How a user's rule is called, and the rules that remember."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.multiple_uncertainty._grid import after_harvest, growth_chances, stock_grid
from fishcore.models.multiple_uncertainty._model import Model, require_named_curve, shock_of
from fishcore.numerics.arrays import Array, called, non_negative, positive_part, same_precision
from fishcore.numerics.growth import largest_surplus, surplus_growth
from fishcore.numerics.interpolation import LogGrid

Quota = Callable[[Array], ArrayLike]

FILTER_STOCKS, _FILTER_QUOTAS = 61, 81
_IF_IT_REMEMBERS = "which must be given as a Manager(start) if it has a memory"
# The measurements of two histories, as multiples of a first one, on which a rule is tried out.
_REHEARSAL = np.array([[1, 0.5], [0.4, 1.6], [1.8, 0.9], [1.1, 0.2], [0.7, 2.2], [1.4, 1.2]] * 2)
# Six equally likely points with the mean and covariance of three standard normal variables.
_POINTS = np.sqrt(3) * np.hstack([np.eye(3), -np.eye(3)])


@dataclass(frozen=True)
class Manager:
    """A rule with memory. `start()` gives a fresh quota function, which is then called once a year.

    Attributes:
        start: Its function maps measurements to quotas, in stock units and of shape (paths,). If it
            is written for single numbers, one is started for each history, which is slower.
    """

    start: Callable[[], Quota]
    _takes_arrays: bool = field(default=False, repr=False)


def quotas(quota: Quota, measurement: Array) -> Array:
    """Call a user's quota function, which may take arrays or only single numbers."""
    try:
        announced = quota(measurement)
    except InputError:
        raise
    except (TypeError, ValueError):
        one_by_one = partial(
            called, f"the rule, {_IF_IT_REMEMBERS},", np.vectorize(quota, otypes=[float])
        )
        require_no_memory(one_by_one, measurement.max() * np.array([0.3, 0.6, 1]))
        announced = one_by_one(measurement)
    precision = np.result_type(measurement, 1.0)
    return non_negative("quota", announced, precision) + np.zeros_like(measurement)


def require_no_memory(quota: Quota, sample: Array) -> None:
    """One function that serves many histories, or a whole grid, would mix up what it remembers."""
    if not callable(quota):
        raise InputError(
            "quota should be a function of this year's measurement: for a Manager use simulate or play"
        )
    first, *_, again = (quotas(quota, share * sample) for share in (1, 0.3, 2, 3, 1))
    if not np.allclose(first, again, rtol=1e-6, atol=0):
        raise InputError(f"the rule, {_IF_IT_REMEMBERS}, gave two quotas for one measurement")


def started(rule: Quota | Manager) -> Quota:
    """A function to be called once a year, on the measurements of all histories."""
    if not isinstance(rule, Manager):
        return rule
    if rule._takes_arrays:
        return rule.start()
    fresh: list[Callable[[Any], ArrayLike]] = []
    apart = False

    def quota(measurement: Array) -> ArrayLike:
        nonlocal apart
        if not fresh:
            apart = _mixes_histories(rule, float(np.mean(measurement)) or 1)
            fresh.extend(rule.start() for _ in range(measurement.size if apart else 1))
        if not apart:
            return fresh[0](measurement)
        pairs = zip(fresh, measurement.ravel().tolist(), strict=True)
        return np.reshape([own(seen) for own, seen in pairs], measurement.shape)

    return quota


def _mixes_histories(manager: Manager, usual: float) -> bool:
    """Whether the rule works on each of two histories, but fails or differs on both at once."""
    try:
        apart = np.transpose([list(map(manager.start(), usual * own)) for own in _REHEARSAL.T])
    except (TypeError, ValueError, AttributeError, IndexError):
        return False
    try:
        together = np.array(
            [np.broadcast_to(each, 2) for each in map(manager.start(), usual * _REHEARSAL)]
        )
    except (TypeError, ValueError):
        together = np.array(np.nan)
    return apart.shape == _REHEARSAL.shape and not np.allclose(apart, together, rtol=1e-6, atol=0)


def in_units(rule: Quota | Manager, unit: float) -> Quota | Manager:
    """The same rule for measurements and quotas that are `unit` times as large."""

    def start() -> Quota:
        quota = started(rule)
        if isinstance(quota, Belief):
            quota.unit *= unit
            return quota
        return lambda measurement: unit * quotas(quota, np.asarray(measurement, float) / unit)

    return Manager(start, True) if isinstance(rule, Manager) else start()


def limited(quota: Quota, change: float, above: ArrayLike = 0.0) -> Manager:
    """`quota`, held to within the share `change` of last year's.

    Args:
        quota: Maps measurements to the quotas wanted, in stock units.
        change: The largest yearly rise or fall, such as 0.15. It is lifted after a closure.
        above: The limit is also lifted while the measurement is under this, in stock units.
    """
    most, threshold = float(non_negative("change", change)), np.asarray(above)

    def start() -> Quota:
        last: Array = np.zeros((), np.float32)

        def held(measurement: Array) -> Array:
            nonlocal last
            wanted = quotas(quota, measurement)
            steady = np.clip(wanted, last * (1 - most), last * (1 + most))
            last = np.where((last > 0) & (measurement >= threshold), steady, wanted)
            return last

        return held

    return Manager(start, True)


def learner(model: Model, doubt: float = 0.5, rule: Quota | Manager | None = None) -> Manager:
    """Takes the MSY share of the stock that she believes in, at the growth rate she believes in.

    She starts from the model's growth rate, and knows only her own measurements and quotas. She
    stays a twentieth under Sethi's safe quota.

    Args:
        model: The fishery as she first believes it to be.
        doubt: The standard deviation of her first belief about the log of the growth rate.
        rule: Replaces the MSY share. It is given the stock that she believes in.
    """
    require_named_curve(model, "learner")
    variance = float(non_negative("doubt", doubt)) ** 2
    return Manager(lambda: Belief(model, variance, started(rule) if rule else None), True)


class Belief:
    """An unscented Kalman filter on the stock (as a share of K) and log r, one for each path."""

    def __init__(self, model: Model, variance: float, rule: Quota | None) -> None:
        self.model, self.rule, self.unit = model, rule, model.carrying_capacity
        self.stock, self.first_variance = np.zeros(0), variance

    def __call__(self, measurement: Array) -> Array:
        model, seen = self.model, np.asarray(measurement) / self.unit
        self._observe(seen)
        if self.rule:
            wanted = quotas(self.rule, self.stock * model.carrying_capacity)
            wanted = wanted / model.carrying_capacity
        else:
            left, grown = largest_surplus(str(model.growth_curve), _exp(self.log_rate))
            wanted = same_precision(1 - left / grown, seen) * self.stock
        safe = 0.95 / (1 + model.measurement_noise) / (1 + model.implementation_noise)
        share = np.minimum(wanted, safe * seen)
        self._advance(share)
        return share * self.unit

    def _observe(self, seen: Array) -> None:
        error = self.model.measurement_noise**2 / 3
        if not self.stock.size:
            self.stock, self.stock_variance = seen, error * seen**2
            self.log_rate = np.full_like(seen, np.log(self.model.growth_rate))
            self.rate_variance = np.full_like(seen, self.first_variance)
            self.covariance = np.zeros_like(seen)
            return
        # The floor lets a manager who expects no noise at all learn from a surprise.
        spread = self.stock_variance + error * (self.stock**2 + self.stock_variance) + 1e-12
        surprise, survey = (
            (seen - self.stock) / spread,
            shock_of(self.model, self.model.measurement_noise),
        )
        self.stock = np.clip(
            self.stock + self.stock_variance * surprise, seen / survey.highest, seen / survey.lowest
        )
        self.log_rate = np.clip(self.log_rate + self.covariance * surprise, -7, math.log(3))
        self.rate_variance = self.rate_variance - self.covariance**2 / spread
        kept = 1 - self.stock_variance / spread
        self.stock_variance, self.covariance = kept * self.stock_variance, kept * self.covariance

    def _advance(self, quota: Array) -> None:
        model = self.model
        own, shared, fleet = same_precision(_POINTS, quota).reshape(3, 6, *[1] * quota.ndim)
        rate_sd = np.sqrt(np.maximum(self.rate_variance, 1e-20))
        through_rate = self.covariance / rate_sd
        stock_sd = np.sqrt(np.maximum(self.stock_variance - through_rate**2, 0))
        catch = quota * (1 + model.implementation_noise / 3**0.5 * fleet)
        left = positive_part(self.stock + through_rate * shared + stock_sd * own - catch)
        rate, step = _exp(self.log_rate), _exp(3**0.5 * rate_sd)
        rates = np.stack([rate, rate * step, rate, rate, rate / step, rate])
        grown = surplus_growth(str(model.growth_curve), left, rates, 1.0)
        self.stock = grown.mean(axis=0)
        spread = np.square(grown - self.stock).mean(axis=0)
        self.stock_variance = spread + model.growth_noise**2 / 3 * (spread + self.stock**2)
        self.covariance = rate_sd * (grown[1] - grown[4]) / 12**0.5


def _exp(values: Array) -> Array:
    """In single precision the last digit would depend on the processor, and a search on that digit."""
    return same_precision(np.exp(values, dtype=float), values)


@lru_cache(maxsize=2)  # Tuning a rule simulates one fishery many times.
def _filter_tables(model: Model) -> tuple[Array, Array, LogGrid, Array]:
    """The stocks, the edges between them, the quotas, and the year's transition under each quota."""
    largest, capacity = model.largest_stock, model.carrying_capacity
    points = LogGrid(0.0, largest, FILTER_STOCKS, shift=capacity).points
    edges = np.r_[1e-9 * capacity, (points[1:-1] + points[2:]) / 2, largest]
    quotas = LogGrid(0.0, largest, _FILTER_QUOTAS, shift=capacity)
    escapements = stock_grid(model, largest, 200)
    grow = growth_chances(model, escapements, points)
    grow[:, 1] += grow[:, 0] * (escapements > 0)  # A stock too small for the grid still lives.
    moves = (
        after_harvest(model, points[1:], quotas.points[:, None], escapements).chances()
        @ grow[:, 1:]
    )
    return (
        points[1:],
        edges,
        quotas,
        np.maximum(moves, 0).reshape(_FILTER_QUOTAS, FILTER_STOCKS - 1, -1),
    )


class Filter:
    """A Bayes filter, which gives `rule` the mean stock that all measurements and quotas so far imply.

    It has one belief for each path, on a grid of stocks. That starts flat, and never sees the harvest.
    """

    def __init__(self, model: Model, rule: Quota, paths: int) -> None:
        self._rule = rule
        self._stocks, self._edges, self._quotas, self._transitions = _filter_tables(model)
        self._measurement = shock_of(model, model.measurement_noise)
        self._belief = np.tile(np.diff(self._edges) / self._edges[-1], (paths, 1))

    def __call__(self, measurement: Array) -> Array:
        announced = quotas(self._rule, self._observe(measurement))
        self._advance(announced)
        return announced

    def _observe(self, measurement: Array) -> Array:
        """Update on a measurement, and return the mean of each belief."""
        shock = self._measurement
        likelihood = -np.diff(shock.cdf(measurement[:, None] / self._edges)) * self._stocks
        # The floors let a belief recover from a measurement that it thought impossible.
        belief = (self._belief + 1e-9) * likelihood / np.diff(self._edges) + 1e-300
        self._belief = belief / belief.sum(axis=1, keepdims=True)
        mean = self._belief @ self._stocks
        return np.clip(mean, measurement / shock.highest, measurement / shock.lowest)

    def _advance(self, quota: Array) -> None:
        """Carry each belief through the harvest and the year's growth."""
        levels = np.rint(self._quotas.position(quota)).astype(np.intp)
        order = np.argsort(levels, kind="stable")
        beliefs, ends = self._belief[order], np.cumsum(np.bincount(levels)).tolist()
        for transition, first, end in zip(self._transitions, [0, *ends], ends, strict=False):
            if first < end:
                beliefs[first:end] = beliefs[first:end] @ transition
        self._belief[order] = beliefs
