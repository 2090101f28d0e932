"""A stock that grows with noise and is measured with noise, followed by a Kalman filter.

The year runs as in Sethi's model. Each survey sees the stock B, the catch C is taken, and the rest grows:

    reading = q B z_m,    B' = z_g G(B - C).

The filter holds a normal belief about log B. It carries that belief through the catch and the growth
at three points (the unscented transform), for many values of the parameters at once.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from fishcore.data.priors import SIZES, Prior
from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import largest_surplus, surplus_growth
from fishcore.numerics.sampler import posteriors

_POINTS, _WEIGHTS = np.sqrt(3) * np.array([[-1.0], [0], [1]]), np.array([1, 4, 1]) / 6
# No number in a table is good to under 1%, and without this floor a noiseless one would have no best fit.
_LEAST_VARIANCE = 0.01**2
# A catch leaves at least this share of a stock. One that could not have been taken is penalised.
_LEAST_LEFT, _SHORTFALL_SD = 0.05, 0.05
_UNKNOWN_CATCH_VARIANCE = 1.0
DRAWS = 1000
_MOST_PEELS, _YEARS_PER_PEEL, _SHORT_RECORD = 5, 5, 40
# The share of K that an index's average reading stands for. Every power of ten is as likely.
_ANY_LEVEL = Prior([], (1e-4, 5))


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


class Posterior(NamedTuple):
    """Equally likely draws, which lie along the last axis of each array.

    Attributes:
        stock: The parameters.
        before: By name, each parameter that has a prior of its own, as drawn from that prior.
        after: The same, as drawn from the posterior.
        history: The stock by year, up to today.
        surprises: By year and survey, how far each reading fell from its forecast, in standard
            deviations and on average over the draws.
        mohns_rho: By what share the depletion of the last year, fitted without the latest one to five
            years, exceeds that year's depletion fitted to all of them. One number for each such fit.
    """

    stock: Stock
    before: dict[str, Array]
    after: dict[str, Array]
    history: Array
    surprises: Array
    mohns_rho: Array


def surplus_share(curve: str, rate: Array | float) -> Array:
    """MSY as a share of K."""
    left, grown = largest_surplus(curve, rate)
    return grown - left


def sample(
    record: Record, priors: Mapping[str, Prior], held: Mapping[str, float], is_biomass: bool
) -> Posterior:
    """`held` may fix `growth_rate` and `carrying_capacity`. A biomass has a catchability of one."""
    generator, space = np.random.default_rng(0), _Space(record, priors, held, is_biomass)
    surveyed = np.flatnonzero(~np.isnan(record.logs).all(axis=1))
    peels = min(_MOST_PEELS, len(surveyed) // _YEARS_PER_PEEL)
    ends = [*surveyed[-peels - 1 : -1].tolist(), len(record.catches) - 1]
    # A long record is met in doubling lengths, so that most steps filter only a part of it.
    halves = [half for n in range(20, 0, -1) if (half := ends[0] >> n) >= _SHORT_RECORD]

    def log_likelihoods(before: int, end: int, points: Array) -> Array:
        totals = np.zeros((2, len(points)))
        for at, year in enumerate(islice(filtered(record, space.stock(points)), end + 1)):
            totals[int(at > before)] = year.log_likelihood
        return totals

    stages = [partial(log_likelihoods, *pair) for pair in pairwise([-1, *halves, *ends])]
    first = np.column_stack([prior.sample(generator, DRAWS) for prior in space.priors])
    *earlier, last = posteriors(first, space.log_prior, stages, generator)
    peeled, stock = map(space.stock, earlier[len(halves) :]), space.stock(last)
    years = list(filtered(record, stock))
    history, surprises = histories(years, generator), np.full(record.logs.shape, np.nan)
    for at, year in enumerate(years):
        for survey, surprise in year.surprises.items():
            surprises[at, survey] = surprise.mean()
    rho = [
        np.median(np.exp(next(islice(filtered(record, peel), end, None)).mean) / peel.capacity)
        / np.median(history[end] / stock.capacity)
        - 1
        for end, peel in zip(ends, peeled, strict=False)
    ]
    return Posterior(
        stock, space.named(first), space.named(last), history, surprises, np.array(rho)
    )


class _Space:
    """A point has the logarithms of the free parameters, of each survey's noise, and of its level."""

    def __init__(
        self,
        record: Record,
        priors: Mapping[str, Prior],
        held: Mapping[str, float],
        is_biomass: bool,
    ) -> None:
        self._record, self._held, self._is_biomass = record, held, is_biomass
        fixed = {*held, "measurement_noise", *(SIZES if "carrying_capacity" in held else ())}
        self._names, surveys = [name for name in priors if name not in fixed], record.logs.shape[1]
        self.priors = [priors[name] for name in self._names]
        self.priors += [priors["measurement_noise"]] * surveys
        self.priors += [] if is_biomass else [_ANY_LEVEL] * surveys
        self._mean_logs = np.nanmean(record.logs, axis=0)[:, None]
        # The fishing pressure is that of the years which the longest index spans.
        self._longest = int(np.argmax(np.sum(~np.isnan(record.logs), axis=0)))
        first, last = np.flatnonzero(~np.isnan(record.logs[:, self._longest]))[[0, -1]]
        self._mean_catch = np.nanmean(record.catches[first : last + 1]) or np.nanmean(
            record.catches
        )

    def log_prior(self, points: Array) -> Array:
        return np.sum(
            [p.log_density(x) for p, x in zip(self.priors, points.T, strict=True)], axis=0
        )

    def named(self, points: Array) -> dict[str, Array]:
        return dict(zip(self._names, np.exp(points.T), strict=False))

    def stock(self, points: Array) -> Stock:
        values, surveys = np.exp(np.ascontiguousarray(points.T)), len(self._mean_logs)
        named = dict(zip(self._names, values, strict=False))
        named |= {name: np.full(len(points), value) for name, value in self._held.items()}
        noises, levels = np.split(values[len(self._names) :], [surveys])
        rate = named["growth_rate"]
        left, grown = largest_surplus(self._record.curve, rate)
        if "fishing_pressure" in named:
            stock = self._mean_catch / (named["fishing_pressure"] * (1 - left / grown))
            named["carrying_capacity"] = stock / levels[self._longest]
        elif "msy" in named:
            named["carrying_capacity"] = named["msy"] / (grown - left)
        capacity = named["carrying_capacity"]
        log_q = 0 * noises if self._is_biomass else self._mean_logs - np.log(levels * capacity)
        return Stock(rate, capacity, named["first_depletion"], named["growth_noise"], noises, log_q)
