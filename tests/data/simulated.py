"""Random stocks with noise in growth and in the survey, from a simulator that is not the library's."""

import numpy as np
import pandas as pd

KINDS = ("fell and recovered", "only declines", "fell and recovered", "began collapsed", "wanders")


def rates_of(kind, years, draw):
    """The harvest rate of each year, as a multiple of the rate at MSY."""
    peak, turn = draw.uniform(1.4, 2), draw.uniform(0.4, 0.6)
    times, rates = {
        "fell and recovered": ([0, turn, turn + 0.15, 1], [0.2, peak, 0.4, draw.uniform(0.3, 0.9)]),
        "only declines": ([0, 1], [0.2, peak]),
        "began collapsed": ([0, 0.5, 1], [0.4, 0.4, draw.uniform(0.6, 1.3)]),
        "wanders": (np.linspace(0, 1, 5), draw.uniform(0.3, 1.6, 5)),
    }[kind]
    return np.interp(np.linspace(0, 1, years), times, rates) * draw.lognormal(0, 0.1, years)


def random_stock(seed):
    """A table, and the truth behind it. A quarter of the tables have a biomass, and a third gaps."""
    draw, kind = np.random.default_rng([seed, 24]), KINDS[seed % len(KINDS)]
    years, rate, capacity = draw.integers(25, 56), draw.uniform(0.1, 0.9), 10 ** draw.uniform(1, 7)
    growth_noise, survey_noise = draw.uniform(0.05, 0.4), draw.uniform(0.05, 0.5)
    first = {"began collapsed": (0.03, 0.2), "wanders": (0.3, 1)}.get(kind, (0.8, 1))
    stocks, catches = [capacity * draw.uniform(*first)], []
    for share in np.minimum(rate / (2 + rate) * rates_of(kind, years, draw), 0.8):
        catches.append(share * stocks[-1])
        left = stocks[-1] - catches[-1]
        luck = 1 + growth_noise * draw.uniform(-1, 1)
        stocks.append(luck * (left + rate * left * (1 - left / capacity)))
    readings = np.array(stocks[:-1]) * (1 + survey_noise * draw.uniform(-1, 1, years))
    if draw.random() < 1 / 3:
        readings[draw.random(years) < 0.3] = np.nan
    column, catchability = ("biomass", 1) if draw.random() < 0.25 else ("index", 3 / capacity)
    table = {"year": 1960 + np.arange(years), "catch": catches, column: catchability * readings}
    return pd.DataFrame(table), {
        "kind": kind,
        "growth_rate": rate,
        "carrying_capacity": capacity,
        "msy": rate * capacity / 4,
        "depletion": stocks[-1] / capacity,
        "growth_noise": growth_noise,
        "measurement_noise": survey_noise,
        "catchability": catchability,
    }
