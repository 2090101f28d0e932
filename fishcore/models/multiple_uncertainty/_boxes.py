"""Exact means of a piecewise linear function over the sum of two uniform variables.

Such a mean is a second difference of the function's second antiderivative. It is smooth in the
quota although value falls off a cliff at extinction, which quadrature would turn into ripples.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fishcore.numerics.arrays import Array, Indices

# A box narrower than this share of the stock would lose its digits in the second difference.
_NARROWEST = 1e-3
_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])


def antiderivative(points: Array, values: Array) -> Array:
    """Cubic coefficients of the second antiderivative on each interval: shape (4, intervals, ...).

    The function is zero below `points[0]`, which is zero. Trailing axes hold separate functions.
    """
    width = np.diff(points).reshape(-1, *[1] * (values.ndim - 1))
    left, right = values[:-1], values[1:]
    area = width * (left + right) / 2
    first = np.cumsum(area, axis=0) - area
    gain = width * first + width**2 * (2 * left + right) / 6
    return np.stack([np.cumsum(gain, axis=0) - gain, first, left / 2, (right - left) / (6 * width)])


class Boxes(NamedTuple):
    """For each row, a mixture over the last axis of centre ± first ± second.

    `scale` is the size of the stock in question, which sets the narrowest box.
    """

    centre: Array
    first: Array
    second: Array
    probability: Array
    scale: Array

    def mean(self, points: Array, coefficients: Array) -> Array:
        """The mean of one function, given by its `antiderivative`, for each row."""
        interval, t, weights = self._corners(points)
        constant, linear, square, cube = (part.take(interval) for part in coefficients)
        return np.sum(weights * (constant + t * (linear + t * (square + t * cube))), axis=(0, -1))

    def means(self, points: Array, coefficients: Array) -> Array:
        """The means of many functions at once, as a matrix of rows by functions."""
        reader = self.reader(points)
        return reader @ coefficients.reshape(reader.shape[1], -1)

    def reader(self, points: Array) -> csr_array:
        """The matrix that takes a flattened `antiderivative` to its mean for each row."""
        interval, t, weights = (np.moveaxis(part, 0, -1) for part in self._corners(points))
        columns = interval[..., None] + (len(points) - 1) * np.arange(4)
        entries = np.stack([weights, weights * t, weights * t * t, weights * t * t * t], axis=-1)
        starts = np.arange(0, columns.size + 1, columns[0].size)
        shape = len(columns), 4 * (len(points) - 1)
        return csr_array((entries.ravel(), columns.ravel(), starts), shape=shape)

    def _corners(self, points: Array) -> tuple[Indices, Array, Array]:
        dust = 1e-6 * points[1]
        least = _NARROWEST * self.scale + dust
        first, second, centre = np.broadcast_arrays(
            np.maximum(self.first, least), np.maximum(self.second, least), self.centre - 2 * dust
        )
        wide, narrow = first + second, first - second
        corners = np.maximum([centre + wide, centre + narrow, centre - narrow, centre - wide], 0)
        interval = np.minimum(points.searchsorted(corners, side="right"), len(points) - 1) - 1
        weights = np.multiply.outer(_SIGNS, self.probability / (4 * first * second))
        return interval, corners - points.take(interval), weights
