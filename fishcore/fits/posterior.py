"""The joint posterior of a stock's parameters and its history."""

from collections.abc import Mapping
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from fishcore.fits.priors import SIZES, Prior
from fishcore.fits.state_space import Record, Stock, filtered, histories
from fishcore.numerics.arrays import Array
from fishcore.numerics.growth import largest_surplus
from fishcore.numerics.sampler import posteriors

DRAWS = 1000
_MOST_PEELS, _YEARS_PER_PEEL, _SHORT_RECORD = 5, 5, 40
# The share of K that an index's average reading stands for. Every power of ten is as likely.
_ANY_LEVEL = Prior([], (1e-4, 5))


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
