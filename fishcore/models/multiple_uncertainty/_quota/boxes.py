"""Exact means of a piecewise linear function over the sum of two uniform variables.

Such a mean is a second difference of the function's second antiderivative. It is smooth in the
quota although value falls off a cliff at extinction, which quadrature would turn into ripples.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.interpolation import dense_if_quicker

# A box narrower than this share of the stock would lose its digits in the second difference.
_NARROWEST = 1e-3
_MOST_DENSE = 30_000  # Up to this many entries, a sparse matrix costs more to build than it saves.
_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])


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
    """Each corner's interval and its place there, as (4, boxes, rows), and each box's weight."""

    interval: Indices
    place: Array
    weights: Array

    def mean(self, coefficients: Array) -> Array:
        """The mean of one function, given by its `antiderivative`, for each row."""
        total = coefficients[3].take(self.interval)
        for part in coefficients[2::-1]:
            total *= self.place
            total += part.take(self.interval)
        return ((total[0] - total[1] - total[2] + total[3]) * self.weights).sum(axis=0)


class Boxes(NamedTuple):
    """For each row, a mixture over the other axes of centre ± first ± second.

    The fields broadcast to the shape of `centre`. `scale` is the size of the stock in question,
    which sets the narrowest box.
    """

    centre: Array
    first: Array
    second: Array
    probability: Array
    scale: Array

    def means(self, points: Array, coefficients: Array) -> Array:
        """The means of many functions at once, as a matrix of rows by functions."""
        reader = dense_if_quicker(self.reader(points))
        return reader @ coefficients.reshape(reader.shape[1], -1)

    def reader(self, points: Array) -> csr_array | Array:
        """The matrix that takes a flattened `antiderivative` to its mean for each row."""
        interval, t, weights = self.corners(points)
        entries, rows = np.empty((4, *t.shape)), t.shape[-1]
        entries[0] = np.multiply.outer(_SIGNS, weights)
        for power in range(1, 4):
            np.multiply(entries[power - 1], t, out=entries[power])
        columns = np.add.outer((len(points) - 1) * np.arange(4), interval)
        size = 4 * (len(points) - 1)
        if rows * size <= _MOST_DENSE:
            columns += size * np.arange(rows)
            return np.bincount(columns.ravel(), entries.ravel(), rows * size).reshape(rows, size)
        flat = (part.reshape(-1, rows).T.ravel() for part in (entries, columns))
        starts = np.arange(0, columns.size + 1, columns.size // rows)
        return csr_array((*flat, starts), shape=(rows, size))

    def corners(self, points: Array) -> Corners:
        dust = 1e-6 * points[1]
        least = _NARROWEST * self.scale + dust
        first, second = np.maximum(self.first, least), np.maximum(self.second, least)
        centre, wide, narrow = self.centre - 2 * dust, first + second, first - second
        # Rows go last: neighbours then lie close together, where `interp` looks first.
        corners = np.empty((4, *centre.T.shape))
        for corner, offset in zip(corners, (wide, narrow, -narrow, -wide), strict=True):
            np.add(centre, offset, out=corner.T)
        corners = np.maximum(corners, 0, out=corners).reshape(4, -1, len(centre))
        interval = np.interp(corners, points[:-1], np.arange(len(points) - 1.0)).astype(np.intp)
        weights = np.empty(centre.T.shape)
        np.divide(self.probability, 4 * first * second, out=weights.T)
        corners -= points.take(interval)
        return Corners(interval, corners, weights.reshape(corners.shape[1:]))
