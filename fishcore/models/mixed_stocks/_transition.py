"""From this year's runs to next year's, on one grid and stock by stock."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fishcore.models.mixed_stocks._grid import Grid, along_each_axis
from fishcore.models.mixed_stocks._model import noise_table, recruits
from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.interpolation import dense_if_quicker

_STATES_IN_CACHE = 500_000


class Transition:
    """Its matrices are far larger than a policy, so a solution does not keep them.

    `scenarios` are the cases within which the stocks are independent. Each has a matrix for each
    stock, with a row for each rate and level, and a column for next year's level. The first matrix is
    multiplied by the probability of the case.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid, stocks = grid, len(grid.runs)
        self.scenarios: list[list[csr_array]] = []
        # Each stock lies contiguous in memory, since numpy is slow along a short last axis.
        left = np.asfortranarray((grid.survival[:, None, None] * grid.runs.T).reshape(-1, stocks))
        for probability, model in grid.beliefs:
            outcomes = recruits(model, left, noise_table(model)[:, None])
            cases = np.split(outcomes, model.outcomes if model.shared_noise else 1)
            for case in cases:
                matrices = [self._matrix(stock, case[..., stock].T) for stock in range(stocks)]
                matrices[0] *= float(probability) / len(cases)
                self.scenarios.append(matrices)

    def _matrix(self, stock: int, outcomes: Array) -> csr_array:
        at, weights = self._grid.stencil(stock, outcomes)
        starts = np.arange(0, at.size + 1, at[0].size)
        entries = weights.ravel() / outcomes.shape[1], at.ravel(), starts
        matrix = csr_array(entries, shape=(len(at), self._grid.levels))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def by_rate(self) -> list[list[Any]]:
        """The same scenarios, with a square matrix for each stock and rate."""
        levels = self._grid.levels
        blocks = [slice(rate * levels, (rate + 1) * levels) for rate in range(self._grid.rates)]
        return [
            [[matrix[rows] for rows in blocks] for matrix in map(dense_if_quicker, matrices)]
            for matrices in self.scenarios
        ]

    def expectations(
        self, values: Array, highest: Indices | None = None
    ) -> Iterator[tuple[int, Any, Array]]:
        """Next year's mean of `values`, a piece at a time: a rate, an index of states, their means.

        Rates above the `highest` for a level of the first stock may be left out there.
        """
        levels, in_slabs = self._grid.levels, values.size > _STATES_IN_CACHE
        for rate in range(self._grid.rates):
            cases = [
                [each[rate].astype(values.dtype, copy=False) for each in matrices]
                for matrices in self.by_rate
            ]
            if in_slabs and len(cases) == 1:
                first, *rest = cases[0]
                rows = np.arange(levels) if highest is None else np.flatnonzero(highest >= rate)
                for level, slab in zip(rows, first[rows] @ values.reshape(levels, -1), strict=True):
                    yield rate, level, along_each_axis(rest, slab)
            else:
                terms = (along_each_axis(case, values) for case in cases)
                yield rate, ..., sum(terms, next(terms))

    def expectation_under(self, policy: Indices) -> Callable[[Array], Array]:
        """The same for one rate at each state, at a fraction of the cost.

        States that share a rate and their first few levels share the sums over those stocks.
        """
        shape, levels = policy.shape, self._grid.levels
        rate = group = policy.ravel()
        wanted: list[tuple[Indices, Indices]] = []
        earlier = np.zeros_like(group)
        for level in np.indices(shape).reshape(policy.ndim, -1):
            last = len(wanted) == policy.ndim - 1
            key = np.arange(policy.size) if last else group * levels + level
            _, first, group = np.unique(key, return_index=True, return_inverse=True)
            wanted.append((rate[first] * levels + level[first], earlier[first]))
            earlier = group
        chains = [
            [_stage(matrix, *rows) for matrix, rows in zip(matrices, wanted, strict=True)]
            for matrices in self.scenarios
        ]

        def expectation(values: Array) -> Array:
            total = np.zeros(shape)
            for stages in chains:
                partial = values
                for stage in stages:
                    partial = stage @ partial.reshape(stage.shape[1], -1)
                total += partial.reshape(shape)
            return total

        return expectation


def _stage(matrix: csr_array, rows: Indices, groups: Indices) -> csr_array:
    picked, levels = matrix[rows], matrix.shape[1]
    columns = picked.indices + np.repeat(groups * levels, np.diff(picked.indptr))
    shape = len(rows), (groups.max() + 1) * levels
    return csr_array((picked.data, columns, picked.indptr), shape=shape)
