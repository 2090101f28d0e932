"""Grids, and interpolation on them as weights, so that an expectation becomes a matrix."""

from dataclasses import dataclass
from functools import cached_property
from math import asinh, log, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fishcore.numerics.arrays import Array, Indices

# The share of nonzero entries from which a matrix multiplies another more quickly as a dense one.
_DENSE_ABOVE = 0.04
_FOUR = np.arange(4)


@dataclass(frozen=True)
class LogGrid:
    """`size` points from `low` to `high`, evenly spaced in log(x + shift).

    The spacing is even below `shift` and geometric above it. Interpolation is cubic, through
    the four nearest points, and holds the end values beyond the ends.
    """

    low: float
    high: float
    size: int
    shift: float = 0.0

    @cached_property
    def step(self) -> float:
        return float(np.log((self.high + self.shift) / (self.low + self.shift)) / (self.size - 1))

    @cached_property
    def points(self) -> Array:
        return self.point_at(np.arange(self.size))

    def first(self, size: int) -> "LogGrid":
        return LogGrid(self.low, self.points[size - 1], size, self.shift)

    def point_at(self, position: ArrayLike) -> Array:
        """The point at a fractional index."""
        return self.low + (self.low + self.shift) * np.expm1(self.step * np.asarray(position))

    def position(self, x: ArrayLike) -> Array:
        """The fractional index of `x`."""
        inside = np.minimum(np.maximum(np.asarray(x, dtype=float), self.low), self.high)
        return np.log((inside + self.shift) / (self.low + self.shift)) / self.step

    def stencil(self, x: ArrayLike) -> tuple[Indices, Array]:
        """The four indices and weights that interpolate at each `x`, on a new last axis."""
        position = self.position(x)
        second = np.minimum(np.maximum(position.astype(np.intp), 1), self.size - 3)
        t = position - second
        after, before, far = t + 1, t - 1, t - 2
        outer, inner = t * before / 6, after * far / 2
        # The new axis is first in memory, since numpy is slow along a short last one.
        indices = np.array([second - 1, second, second + 1, second + 2])
        weights = np.array([-outer * far, inner * before, -inner * t, outer * after])
        order = (*range(1, weights.ndim), 0)
        return indices.transpose(order), weights.transpose(order)


def wide_points(low: float, high: float, size: int, centre: float, width: float) -> Array:
    """Points that are closest within `width` natural logs of `centre`, and then ever further apart.

    They suit a stock that is usually near `centre`, but can fall by many powers of ten.
    """
    first, last = (asinh(log(end / centre) / width) for end in (low, high))
    points = centre * np.exp(width * np.sinh(np.linspace(first, last, size)))
    points[0], points[-1] = low, high
    return points


class WideGrid:
    """Four or more rising `points`, all above zero.

    Interpolation is through the four nearest, and holds the end values beyond the ends. It is exact for
    x, log x and the square of log x, which is how values behave when fish are plentiful or scarce.
    """

    def __init__(self, points: Array) -> None:
        self.points, self.size, self.low, self.high = points, len(points), points[0], points[-1]
        # For each run of four points, the matrix from the four functions' values to the weights.
        runs = points[np.arange(self.size - 3)[:, None] + _FOUR]
        self._weights = np.linalg.inv(_functions(runs / runs[:, 1:2]))

    def first(self, size: int) -> "WideGrid":
        return WideGrid(self.points[:size])

    def position(self, x: ArrayLike) -> Array:
        """The fractional index of `x`."""
        logs = np.log(np.maximum(x, self.low))
        return np.interp(logs, np.log(self.points), np.arange(self.size))

    def stencil(self, x: ArrayLike) -> tuple[Indices, Array]:
        """The four indices and weights that interpolate at each `x`, on a new last axis."""
        x = np.minimum(np.maximum(x, self.low), self.high)
        first = self.points[2:-2].searchsorted(x)
        functions = _functions(x / self.points[1:].take(first))
        weights = np.einsum("...i,...ij->...j", functions, self._weights.take(first, axis=0))
        return first[..., None] + _FOUR, weights


def _functions(ratio: Array) -> Array:
    found = np.ones((*ratio.shape, 4))
    found[..., 1] = logs = np.log(ratio)
    found[..., 2], found[..., 3] = logs * logs, ratio - 1 - logs
    return found


def interpolate(values: Array, stencil: tuple[Indices, Array]) -> Array:
    return np.einsum("...i,...i->...", values.take(stencil[0]), stencil[1])


def accumulate_rows(indices: Indices, weights: Array, columns: int) -> Array:
    """A dense matrix whose row i adds up `weights[i, ...]` at the columns `indices[i, ...]`."""
    rows = len(indices)
    flat = indices.reshape(rows, -1) + columns * np.arange(rows)[:, None]
    totals = np.bincount(flat.ravel(), weights.ravel(), rows * columns)
    return np.asarray(totals, dtype=float).reshape(rows, columns)


def sparse_if_quicker(matrix: Array) -> Array | csr_array:
    """Without noise a transition matrix is nearly all zeros."""
    return csr_array(matrix) if np.count_nonzero(matrix) < matrix.size / 10 else matrix


def dense_if_quicker(matrix: Array | csr_array) -> Array | csr_array:
    """For a product with another matrix, which takes far less time for each entry if it is dense."""
    if isinstance(matrix, np.ndarray) or matrix.nnz < _DENSE_ABOVE * prod(matrix.shape):
        return matrix
    return matrix.toarray()


def linear_stencil(points: Array, x: Array) -> tuple[Indices, Array]:
    """Two indices and weights for each `x`. They are probabilities, and keep the mean of `x`."""
    position = np.interp(x, points, np.arange(len(points)))
    left = np.minimum(position.astype(np.intp), len(points) - 2)
    share = position - left
    return np.stack([left, left + 1], axis=-1), np.stack([1 - share, share], axis=-1)


def product_matrix(
    first: tuple[Indices, Array], second: tuple[Indices, Array], shape: tuple[int, int]
) -> csr_array:
    """The sparse matrix that interpolates a flattened table of `shape` at some points.

    `first` and `second` are the stencils of those points along each axis, both of one shape.
    """
    (rows, down), (columns, across) = (
        [part.reshape(-1, part.shape[-1]).T for part in stencil] for stencil in (first, second)
    )
    per_point, points = len(rows) * len(columns), rows.shape[1]
    kind: Any = np.int32 if per_point * max(points, prod(shape)) < 2**31 else np.intp
    indices = (rows * shape[1]).astype(kind)[:, None] + columns.astype(kind)
    flat = (part.reshape(per_point, -1).T.ravel() for part in (down[:, None] * across, indices))
    starts = np.arange(0, indices.size + 1, per_point, dtype=kind)
    return csr_array((*flat, starts), shape=(points, prod(shape)))
