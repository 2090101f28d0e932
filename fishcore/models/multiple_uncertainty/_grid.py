"""The grids, and exact means on them over one shock or two.

A shock is a mixture of uniform bins, so its density is a sum of steps. The mean of a piecewise linear
function of X - Y is then a weighted sum of the function's second antiderivative, at the differences of
their edges. It is smooth in the quota although value falls off a cliff at extinction, which quadrature
would turn into ripples.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fishcore.models.multiple_uncertainty._model import (
    Model,
    Shock,
    doomed_below,
    mean_stock,
    shock_of,
)
from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.interpolation import LogGrid, wide_points
from fishcore.numerics.limits import require_count, require_memory

NODES, SIZES = 200, (100, 200, 400, 800, 1600)
_LEAST, _SMALL = 1e-8, 0.05  # As shares of K. The first is the lowest stock on a grid.
# A density narrower than this share of the stock would lose its digits in the differences.
_NARROWEST = 1e-3
_MOST_DENSE = 30_000  # Up to this many entries, a sparse matrix costs more to build than it saves.
_NUMBERS_AT_ONCE = 200_000
_BINS_PER_LOG, _BINS_FOR_THE_MEAN = 12, 64


def check_grid(model: Model, *, nodes: int | None = None) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    if nodes:
        require_count("nodes", nodes, 30)
        require_memory((100 if model.shocks == "lognormal" else 40) * int(nodes) ** 2, nodes=nodes)


def stock_grid(model: Model, top: float, nodes: int) -> Array:
    """Zero for extinction, nodes far apart in logs where the stock rarely goes, then nearly even ones."""
    capacity, few = model.carrying_capacity, nodes // 5
    variance = (model.growth_noise**2 + 2 * model.measurement_noise**2) / 3
    slope = model._own.slope if model._own else 1 + model.growth_rate
    if 1 < slope < np.exp(2 * variance):  # Noise outweighs growth, so the stock wanders far down.
        return np.r_[0, wide_points(_LEAST * capacity, top, nodes - 1, capacity / 2, 1.5)]
    small = _SMALL * (_LEAST / _SMALL) ** (np.arange(few, 0, -1) / few) ** 1.75
    usual = LogGrid(_SMALL * capacity, top, nodes - few - 1, shift=capacity / 2).points
    return np.concatenate([[0], capacity * small, usual])


class Density(NamedTuple):
    """It rises by each `jump` at its `edge`. Edges are on the first axis, and rows on the last."""

    edge: Array
    jump: Array

    @classmethod
    def of(cls, edges: Array, probability: Array | float, least: Array) -> "Density":
        """From rising `edges`, which are spread to at least `least` on each side of their middle."""
        count = len(edges)
        even = np.arange(count).reshape(-1, *[1] * (edges.ndim - 1)) * (2 / (count - 1)) - 1
        is_narrow = edges[-1] - edges[0] < 2 * least
        edges = np.where(is_narrow, (edges[-1] + edges[0]) / 2 + even * least, edges)
        height = np.zeros((count + 1, *edges.shape[1:]))
        height[1:-1] = probability / np.maximum(edges[1:] - edges[:-1], 1e-9 * least)
        return cls(edges, height[1:] - height[:-1])


def narrowest(points: Array, stock: Array) -> Array:
    return _NARROWEST * stock + 1e-6 * points[1]


def shocked(model: Model, noise: float, level: Array, least: Array, count: int = 1) -> Density:
    """Each `level` times a shock, spread to at least about `least` on each side."""
    apart, jump, reach = _unit_density(shock_of(model, noise), count, level.ndim)
    spread = np.maximum(level, least / reach)
    return Density(level + apart * spread, jump / spread)


@lru_cache(maxsize=64)
def _unit_density(shock: Shock, count: int, axes: int) -> tuple[Array, Array, float]:
    edges, probability = shock.bins(count)
    jump = np.diff(probability / np.diff(edges), prepend=0, append=0)
    shape = (-1, *[1] * axes)
    return (edges - 1).reshape(shape), jump.reshape(shape), float(np.ptp(edges) / 2)


def antiderivative(points: Array, values: Array) -> Array:
    """Cubic coefficients of the second antiderivative on each interval: shape (4, intervals, ...).

    The function is zero below `points[0]`, which is zero. Trailing axes hold separate functions.
    """
    width = (points[1:] - points[:-1]).reshape(-1, *[1] * (values.ndim - 1))
    left, right = values[:-1], values[1:]
    coefficients = np.zeros((4, *left.shape))
    level, slope, bend, twist = coefficients
    both = left + right
    (both * (width / 2))[:-1].cumsum(axis=0, out=slope[1:])
    (width * slope + (both + left) * (width**2 / 6))[:-1].cumsum(axis=0, out=level[1:])
    bend[:], twist[:] = left / 2, (right - left) / (6 * width)
    return coefficients


class Corners(NamedTuple):
    """What is left of a stock, as differences of edges: each one's interval of `points`, its place there
    and its weight. They have the shape (corners, rows).
    """

    points: Array
    interval: Indices
    place: Array
    weight: Array

    @classmethod
    def of(cls, points: Array, stock: Density, taken: Density) -> "Corners":
        # The shift keeps a stock of zero from being spread into a living one.
        corners = (stock.edge - 2e-6 * points[1])[:, None] - taken.edge
        weight = np.multiply(-stock.jump[:, None], taken.jump, out=np.empty_like(corners))
        corners = np.maximum(corners, 0, out=corners).reshape(-1, corners.shape[-1])
        # Rows go last: neighbours then lie close together, where `interp` looks first.
        interval = np.interp(corners, points[:-1], np.arange(len(points) - 1.0)).astype(np.intp)
        corners -= points.take(interval)
        return cls(points, interval, corners, weight.reshape(corners.shape))

    def mean(self, coefficients: Array) -> Array:
        """The mean of one function, given by its `antiderivative`, for each row."""
        total = coefficients[3].take(self.interval)
        for part in coefficients[2::-1]:
            total *= self.place
            total += part.take(self.interval)
        return np.einsum("ij,ij->j", total, self.weight)

    def reader(self, most_dense: float = _MOST_DENSE) -> csr_array | Array:
        """The matrix that takes a flattened `antiderivative` to its mean for each row."""
        entries, rows = np.empty((4, *self.place.shape)), self.place.shape[-1]
        entries[0] = self.weight
        for power in range(1, 4):
            np.multiply(entries[power - 1], self.place, out=entries[power])
        columns = np.add.outer((len(self.points) - 1) * np.arange(4), self.interval)
        size = 4 * (len(self.points) - 1)
        if rows * size <= most_dense:
            columns += size * np.arange(rows)
            return np.bincount(columns.ravel(), entries.ravel(), rows * size).reshape(rows, size)
        flat = (part.reshape(-1, rows).T.ravel() for part in (entries, columns))
        starts = np.arange(0, columns.size + 1, columns.size // rows)
        return csr_array((*flat, starts), shape=(rows, size))

    def chances(self) -> Array:
        """Each row's weight on each point: `antiderivative` run backward. What is lacking is extinct."""
        width, rows = np.diff(self.points), self.place.shape[-1]
        chances, at_once = (
            np.zeros((rows, len(self.points))),
            _NUMBERS_AT_ONCE // len(width) // 4 + 1,
        )

        def beyond(terms: Array) -> Array:
            return terms[:, ::-1].cumsum(axis=1)[:, ::-1] - terms

        for first in range(0, rows, at_once):
            part = slice(first, first + at_once)
            some = Corners(
                self.points, self.interval[:, part], self.place[:, part], self.weight[:, part]
            )
            dense = np.asarray(some.reader(np.inf)).reshape(-1, 4, len(width))
            level, slope, bend, twist = dense.swapaxes(0, 1)
            level = beyond(level) * width
            slope, twist = beyond(slope + level) * (width / 2), twist / (6 * width)
            chances[part, :-1] = level * (width / 3) + slope + bend / 2 - twist
            chances[part, 1:] += level * (width / 6) + slope + twist
        return chances


def spread_by(model: Model, noise: float, level: Array, points: Array) -> Corners:
    """Each `level` times a shock."""
    least = narrowest(points, level)
    return Corners.of(
        points, shocked(model, noise, level, least), shocked(model, 0, 0 * level, least)
    )


def growth_chances(model: Model, escapements: Array, stocks: Array) -> Array:
    """The chance of each of `stocks` a year after each escapement."""
    return spread_by(model, model.growth_noise, mean_stock(model, escapements), stocks).chances()


def after_harvest(model: Model, stock: Array, quota: Array, points: Array) -> Corners:
    """What remains of each known `stock`, a row for each, when its `quota` is attempted."""
    stock, quota = (part.ravel() for part in np.broadcast_arrays(stock, quota))
    least = narrowest(points, stock)
    attempt = shocked(model, model.implementation_noise, quota, least)
    return Corners.of(points, shocked(model, 0, stock, least), attempt)


def belief_at(model: Model, seen: Array, largest: float, nodes: int) -> tuple[Array, Array]:
    """What the paper's manager believes of the stock x = m/z behind each measurement m.

    The density falls across each bin, so flat bins alone would overstate the stock. Their weights are
    tilted to give the mean of many.

    Returns:
        The rising edges of a few bins, up to the `largest` stock, and their chances. Rows are last.
    """
    shock = shock_of(model, model.measurement_noise)
    fineness = _BINS_PER_LOG * nodes / NODES / (2 if shock.is_lognormal else 1)
    count = int(fineness * np.log(shock.highest / shock.lowest)) + 1
    # A single bin could not tell the two beliefs apart.
    ratios, weights = _stock_over_measurement(
        model, max(count, 2 if model.measurement_noise else 1)
    )
    edges = ratios[:, None] * seen
    widths = np.maximum(edges[1:] - edges[:-1], 1e-300 * largest)
    chances = weights[:, None] * ((largest - edges[:-1]) / widths).clip(0, 1)
    chances[0] += 1e-12  # The very top measurement leaves only the largest stock.
    edges, chances = np.minimum(edges, largest), chances / chances.sum(axis=0)
    if not model.measurement_noise:
        return edges, chances
    true_mean = _mean_belief(model, seen, largest, max(_BINS_FOR_THE_MEAN, 4 * count))
    middles = (edges[1:] + edges[:-1]) / 2
    mean = (chances * middles).sum(axis=0)
    variance = (chances * (middles - mean) ** 2).sum(axis=0)
    slope = (true_mean - mean) / np.where(variance > (1e-6 * mean) ** 2, variance, np.inf)
    chances *= 1 + (slope * (middles - mean)).clip(-0.5, 0.5)
    return edges, chances / chances.sum(axis=0)


def _stock_over_measurement(model: Model, count: int) -> tuple[Array, Array]:
    """The rising edges of bins of 1/z, and their weights.

    Taking z at its own density gives "inverse". Bayes' rule with a flat prior weights it by 1/z.
    """
    edges, weights = shock_of(model, model.measurement_noise).bins(count)
    if model.belief == "flat_prior":
        weights = weights / ((edges[1:] + edges[:-1]) / 2)
    return 1 / edges[::-1], weights[::-1]


def _mean_belief(model: Model, seen: Array, largest: float, count: int) -> Array:
    """Within a bin the weight grows in step with x, and its moment with x²."""
    ratios, weights = _stock_over_measurement(model, count)
    below = np.zeros((2, len(ratios)))
    below[:, 1:] = weights, weights * (ratios[1:] + ratios[:-1]) / 2
    weight, moment = below.cumsum(axis=1)
    top = largest / np.maximum(seen, 1e-9 * largest)
    total = np.maximum(np.interp(top, ratios, weight), 1e-300)
    return seen * np.interp(top**2, ratios**2, moment) / total


def extinct_below(model: Model) -> float:
    """A stock counts as lost if it is doomed, or has dwindled to a millionth of K."""
    return max(doomed_below(model), 1e-6 * model.carrying_capacity)
