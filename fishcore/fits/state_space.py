"""A stock that grows with noise and is measured with noise, followed by a Kalman filter.

The year runs as in Sethi's model. Each survey sees the stock B, the catch C is taken, and the rest grows:

    reading = q B z_m,    B' = z_g G(B - C).

The filter holds a normal belief about log B. It carries that belief through the catch and the growth
at three points (the unscented transform), for many values of the parameters at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import surplus_growth

_POINTS, _WEIGHTS = np.sqrt(3) * np.array([[-1.0], [0], [1]]), np.array([1, 4, 1]) / 6
# No number in a table is good to under 1%, and without this floor a noiseless one would have no best fit.
_LEAST_VARIANCE = 0.01**2
# A catch leaves at least this share of a stock. One that could not have been taken is penalised.
_LEAST_LEFT, _SHORTFALL_SD = 0.05, 0.05
_UNKNOWN_CATCH_VARIANCE = 1.0


class Record(NamedTuple):
    """Catches by year, NaN where unknown, and log readings by year and survey, NaN for gaps.

    The last year is today, which may have been surveyed but has not been fished.
    """

    catches: Array
    logs: Array
    curve: str
    is_lognormal: bool


class Stock(NamedTuple):
    """Arrays with one value for each draw. The last two have a row for each survey."""

    growth_rate: Array
    capacity: Array
    first_depletion: Array
    growth_noise: Array
    measurement_noise: Array
    log_catchability: Array


class Filtered(NamedTuple):
    """One year's beliefs about the log stock, and each survey's surprise in standard deviations."""

    log_likelihood: Array  # Of all the years so far.
    surprises: dict[int, Array]
    mean: Array
    variance: Array
    next_mean: Array
    next_variance: Array
    covariance: Array  # Between this year and the next.


def log_moments(half_width: Array, is_lognormal: bool) -> tuple[Array, Array]:
    """The mean and the variance of the logarithm of a shock whose own mean is one."""
    if is_lognormal:
        variance = np.log1p(half_width**2 / 3)
        return -variance / 2, variance + _LEAST_VARIANCE
    stretch = np.arctanh(half_width) / half_width
    mean = stretch + np.log1p(-(half_width**2)) / 2 - 1
    return mean, 1 - (1 - half_width**2) * stretch**2 + _LEAST_VARIANCE


def filtered(record: Record, stock: Stock) -> Iterator[Filtered]:
    drift, growth_variance = log_moments(stock.growth_noise, record.is_lognormal)
    offset, survey_variance = log_moments(stock.measurement_noise, record.is_lognormal)
    offset = offset + stock.log_catchability
    mean = np.log(stock.first_depletion * stock.capacity)
    variance, total = growth_variance, np.zeros_like(mean)
    for catch, logs in zip(record.catches, record.logs, strict=True):
        surprises = {}
        for at in np.flatnonzero(~np.isnan(logs)).tolist():
            spread, error = variance + survey_variance[at], logs[at] - offset[at] - mean
            gain, surprises[at] = variance / spread, error / np.sqrt(spread)
            total = total - (surprises[at] ** 2 + np.log(spread)) / 2
            mean, variance = mean + gain * error, gain * survey_variance[at]
        sd = np.sqrt(variance)
        stocks = np.exp(mean + sd * _POINTS)
        if catch > 0:
            shortfall = np.maximum(np.log(catch / (1 - _LEAST_LEFT)) - mean, 0)
            total = total - shortfall**2 / (variance + _SHORTFALL_SD**2) / 2
            stocks = np.maximum(stocks - catch, _LEAST_LEFT * stocks)
        grown = surplus_growth(record.curve, stocks, stock.growth_rate, stock.capacity)
        ahead = np.log(np.maximum(grown, _LEAST_LEFT * np.minimum(stocks, stock.capacity)))
        centre = _WEIGHTS @ ahead
        unexplained = growth_variance + (_UNKNOWN_CATCH_VARIANCE if np.isnan(catch) else 0)
        later = centre + drift, _WEIGHTS @ (ahead - centre) ** 2 + unexplained
        yield Filtered(
            total, surprises, mean, variance, *later, sd * (ahead[2] - ahead[0]) / 12**0.5
        )
        mean, variance = later


def histories(years: list[Filtered], generator: np.random.Generator) -> Array:
    """One history of the stock for each draw, given all the data."""
    noise = generator.standard_normal((len(years), len(years[0].mean)))
    logs = [years[-1].mean + np.sqrt(years[-1].variance) * noise[-1]]
    for year, normal in zip(years[-2::-1], noise, strict=False):
        gain = year.covariance / year.next_variance
        sd = np.sqrt(np.maximum(year.variance - gain * year.covariance, 0))
        logs.append(year.mean + gain * (logs[-1] - year.next_mean) + sd * normal)
    return np.exp(logs[::-1])
