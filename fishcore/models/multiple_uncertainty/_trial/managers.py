"""Rules that remember: a learner, and a limit on the yearly change of any rule's quota."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fishcore.models.multiple_uncertainty._model import Model, Quota, quotas, shock_of
from fishcore.numerics.arrays import Array, non_negative, positive_part, same_precision
from fishcore.numerics.growth import largest_surplus, surplus_growth

# Six equally likely points with the mean and covariance of three standard normal variables.
_POINTS = np.sqrt(3) * np.hstack([np.eye(3), -np.eye(3)])


@dataclass(frozen=True)
class Manager:
    """A rule with memory. `start()` gives a fresh quota function, which is then called once a year.

    Attributes:
        start: Its function maps measurements to quotas, in stock units and of shape (paths,).
    """

    start: Callable[[], Quota]


def started(rule: Quota | Manager) -> Quota:
    return rule.start() if isinstance(rule, Manager) else rule


def in_units(rule: Quota | Manager, unit: float) -> Quota | Manager:
    """The same rule for measurements and quotas that are `unit` times as large."""

    def start() -> Quota:
        quota = started(rule)
        if isinstance(quota, Belief):
            quota.unit *= unit
            return quota
        return lambda measurement: unit * quotas(quota, np.asarray(measurement, float) / unit)

    return Manager(start) if isinstance(rule, Manager) else start()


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

    return Manager(start)


def learner(model: Model, doubt: float = 0.5, rule: Quota | Manager | None = None) -> Manager:
    """Takes the MSY share of the stock that she believes in, at the growth rate she believes in.

    She starts from the model's growth rate, and knows only her own measurements and quotas. She
    stays a twentieth under Sethi's safe quota.

    Args:
        model: The fishery as she first believes it to be.
        doubt: The standard deviation of her first belief about the log of the growth rate.
        rule: Replaces the MSY share. It is given the stock that she believes in.
    """
    variance = float(non_negative("doubt", doubt)) ** 2
    return Manager(lambda: Belief(model, variance, started(rule) if rule else None))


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
            left, grown = largest_surplus(model.growth_curve, _exp(self.log_rate))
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
        grown = surplus_growth(model.growth_curve, left, rates, 1.0)
        self.stock = grown.mean(axis=0)
        spread = np.square(grown - self.stock).mean(axis=0)
        self.stock_variance = spread + model.growth_noise**2 / 3 * (spread + self.stock**2)
        self.covariance = rate_sd * (grown[1] - grown[4]) / 12**0.5


def _exp(values: Array) -> Array:
    """In single precision the last digit would depend on the processor, and a search on that digit."""
    return same_precision(np.exp(values, dtype=float), values)
