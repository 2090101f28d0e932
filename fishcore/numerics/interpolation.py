"""Grids, and interpolation on them as weights, so that an expectation becomes a matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fishcore.numerics.arrays import Array, Indices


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

    def point_at(self, position: ArrayLike) -> Array:
        """The point at a fractional index."""
        return self.low + (self.low + self.shift) * np.expm1(self.step * np.asarray(position))

    def position(self, x: ArrayLike) -> Array:
        """The fractional index of `x`."""
        inside = np.clip(np.asarray(x, dtype=float), self.low, self.high)
        return np.log((inside + self.shift) / (self.low + self.shift)) / self.step

    def stencil(self, x: ArrayLike) -> tuple[Indices, Array]:
        """The four indices and weights that interpolate at each `x`, on a new last axis."""
        position = self.position(x)
        second = np.clip(position.astype(np.intp), 1, self.size - 3)
        t = position - second
        outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
        weights = [outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)]
        return second[..., None] + np.arange(-1, 3), np.stack(weights, axis=-1)

    def interpolate(self, values: Array, x: ArrayLike) -> Array:
        indices, weights = self.stencil(x)
        return (values[indices] * weights).sum(axis=-1)

    def expectation_matrix(self, outcomes: Array, probabilities: Array) -> Array:
        """The matrix that takes values on the grid to their mean over each row of `outcomes`."""
        indices, weights = self.stencil(outcomes)
        return accumulate_rows(indices, weights * probabilities[..., None], self.size)


def accumulate_rows(indices: Indices, weights: Array, columns: int) -> Array:
    """A dense matrix whose row i adds up `weights[i, ...]` at the columns `indices[i, ...]`."""
    rows = len(indices)
    flat = indices.reshape(rows, -1) + columns * np.arange(rows)[:, None]
    totals = np.bincount(flat.ravel(), weights.ravel(), rows * columns)
    return np.asarray(totals, dtype=float).reshape(rows, columns)


def linear_stencil(points: Array, x: Array) -> tuple[Indices, Array]:
    """Two indices and weights for each `x`. They are probabilities, and keep the mean of `x`."""
    left = np.clip(np.searchsorted(points, x) - 1, 0, len(points) - 2)
    share = np.clip((x - points[left]) / (points[left + 1] - points[left]), 0, 1)
    return left[..., None] + np.arange(2), np.stack([1 - share, share], axis=-1)


def product_matrix(
    first: tuple[Indices, Array], second: tuple[Indices, Array], shape: tuple[int, int]
) -> csr_array:
    """The sparse matrix that interpolates a flattened table of `shape`, given a stencil per axis."""
    indices = first[0][..., :, None] * shape[1] + second[0][..., None, :]
    weights = first[1][..., :, None] * second[1][..., None, :]
    per_row = indices.shape[-1] * indices.shape[-2]
    starts = np.arange(0, indices.size + 1, per_row)
    size = (len(starts) - 1, shape[0] * shape[1])
    return csr_array((weights.ravel(), indices.ravel(), starts), shape=size)
