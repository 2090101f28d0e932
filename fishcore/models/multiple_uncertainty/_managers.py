"""Rules that remember: a learner, and a limit on the yearly change of any rule's quota."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fishcore.models.multiple_uncertainty._model import Model, Quota, quotas, shock_of
from fishcore.numerics.arrays import Array, non_negative
from fishcore.numerics.growth import largest_surplus, surplus_growth

# Six equally likely points with the mean and covariance of three standard normal variables.
_POINTS = np.sqrt(3) * np.hstack([np.eye(3), -np.eye(3)])[..., None]


@dataclass(frozen=True)
class Manager:
    """A rule with memory. `start()` gives a fresh quota function, which is then called once a year.

    Attributes:
        start: Its function maps measurements to quotas, in stock units and of shape (paths,).
    """

    start: Callable[[], Quota]


def limited(quota: Quota, change: float, above: float = 0.0) -> Manager:
    """`quota`, held to within the share `change` of last year's.

    Args:
        quota: Maps measurements to the quotas wanted, in stock units.
        change: The largest yearly rise or fall, such as 0.15. It is lifted after a closure.
        above: The limit is also lifted while the measurement is under this, in stock units.
    """
    most = non_negative("change", change)

    def start() -> Quota:
        last = np.zeros(1)

        def held(measurement: Array) -> Array:
            nonlocal last
            wanted = quotas(quota, measurement)
            steady = np.clip(wanted, last * (1 - most), last * (1 + most))
            last = np.where((last > 0) & (measurement >= above), steady, wanted)
            return last

        return held

    return Manager(start)


def learner(model: Model, doubt: float = 0.5) -> Manager:
    """Takes the MSY share of the stock that she believes in, at the growth rate she believes in.

    She starts from the model's growth rate, and knows only her own measurements and quotas. She
    stays a twentieth under Sethi's safe quota.

    Args:
        model: The fishery as she first believes it to be.
        doubt: The standard deviation of her first belief about the log of the growth rate.
    """
    variance = float(non_negative("doubt", doubt)) ** 2
    return Manager(lambda: Belief(model, variance).quota)


class Belief:
    """An unscented Kalman filter on the stock (as a share of K) and log r, one for each path."""

    def __init__(self, model: Model, variance: float) -> None:
        self.model, self.stock = model, np.zeros(0)
        self.log_rate = np.log([model.growth_rate])
        self.stock_variance, self.covariance, self.rate_variance = np.array([[0], [0], [variance]])

    def quota(self, measurement: Array) -> Array:
        seen = np.asarray(measurement) / self.model.carrying_capacity
        self._observe(seen)
        left, grown = largest_surplus(self.model.growth_curve, np.exp(self.log_rate))
        safe = seen / (1 + self.model.measurement_noise) / (1 + self.model.implementation_noise)
        share = np.minimum((1 - left / grown) * self.stock, 0.95 * safe)
        self._advance(share)
        return share * self.model.carrying_capacity

    def _observe(self, seen: Array) -> None:
        error = self.model.measurement_noise**2 / 3
        if not self.stock.size:
            self.stock, self.stock_variance = seen, error * seen**2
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
        self.log_rate = np.clip(self.log_rate + self.covariance * surprise, -7, np.log(3))
        self.rate_variance = self.rate_variance - self.covariance**2 / spread
        kept = 1 - self.stock_variance / spread
        self.stock_variance, self.covariance = kept * self.stock_variance, kept * self.covariance

    def _advance(self, quota: Array) -> None:
        model, (own, shared, fleet) = self.model, _POINTS
        rate_sd = np.sqrt(np.maximum(self.rate_variance, 1e-20))
        through_rate = self.covariance / rate_sd
        stock_sd = np.sqrt(np.maximum(self.stock_variance - through_rate**2, 0))
        catch = quota * (1 + model.implementation_noise / np.sqrt(3) * fleet)
        left = np.maximum(self.stock + through_rate * shared + stock_sd * own - catch, 0)
        grown = surplus_growth(
            model.growth_curve, left, np.exp(self.log_rate + rate_sd * shared), 1.0
        )
        self.stock = grown.mean(axis=0)
        self.stock_variance = grown.var(axis=0) + model.growth_noise**2 / 3 * (grown**2).mean(
            axis=0
        )
        self.covariance = rate_sd * (grown * shared).mean(axis=0)
