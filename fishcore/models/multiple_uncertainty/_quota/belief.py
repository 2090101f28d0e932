"""What the paper's manager believes of the stock x = m/z behind a measurement m."""

import numpy as np

from fishcore.models.multiple_uncertainty._model import Model, shock_of
from fishcore.models.multiple_uncertainty._quota.steps import NODES, Bins
from fishcore.numerics.arrays import Array

_BINS_PER_LOG, _BINS_FOR_THE_MEAN = 12, 64


def belief_at(model: Model, seen: Array, largest: float) -> Bins:
    """The stock behind each measurement, up to the `largest`, in a few bins whose mean is that of many.

    The density falls across each bin, so flat bins alone would overstate the stock.
    """
    shock = shock_of(model, model.measurement_noise)
    fineness = _BINS_PER_LOG * len(seen) / NODES
    # A single bin could not tell the two beliefs apart.
    least = 2 if model.measurement_noise else 1
    count = int(fineness * np.log(shock.highest / shock.lowest)) + 1
    few = _binned(model, seen, largest, max(count, least))
    if not model.measurement_noise:
        return few
    true_mean = _mean(model, seen, largest, max(_BINS_FOR_THE_MEAN, 4 * count))[:, None]
    mean = (few.probability * few.middle).sum(axis=1, keepdims=True)
    apart = few.middle - mean
    variance = (few.probability * apart**2).sum(axis=1, keepdims=True)
    slope = (true_mean - mean) / np.where(variance > (1e-6 * mean) ** 2, variance, np.inf)
    weights = few.probability * (1 + (slope * apart).clip(-0.5, 0.5))
    return few._replace(probability=weights / weights.sum(axis=1, keepdims=True))


def _errors(model: Model, count: int) -> tuple[Array, Array]:
    """The edges and weights of bins of z.

    Taking z at its own density gives "inverse". Bayes' rule with a flat prior weights it by 1/z.
    """
    edges, weights = shock_of(model, model.measurement_noise).bins(count)
    middles = (edges[1:] + edges[:-1]) / 2
    return edges, weights / middles if model.belief == "flat_prior" else weights


def _binned(model: Model, seen: Array, largest: float, count: int) -> Bins:
    edges, weights = _errors(model, count)
    stocks = seen[:, None] / edges
    widths = np.maximum(stocks[:, :-1] - stocks[:, 1:], 1e-300 * largest)
    weights = weights * ((largest - stocks[:, 1:]) / widths).clip(0, 1)
    weights[:, -1] += 1e-12  # The very top measurement leaves only the largest stock.
    return Bins.between(np.minimum(stocks, largest), weights / weights.sum(axis=1, keepdims=True))


def _mean(model: Model, seen: Array, largest: float, count: int) -> Array:
    """The mean of `_binned`. Within a bin the weight grows in step with x, and its moment with x²."""
    edges, weights = (part[::-1] for part in _errors(model, count))
    ratios = 1 / edges
    below = np.zeros((2, len(ratios)))
    below[:, 1:] = weights, weights * (ratios[1:] + ratios[:-1]) / 2
    weight, moment = below.cumsum(axis=1)
    top = largest / np.maximum(seen, 1e-9 * largest)
    total = np.maximum(np.interp(top, ratios, weight), 1e-300)
    return seen * np.interp(top**2, ratios**2, moment) / total
