"""The levels of each run, the harvest rates, and the step from this year's runs to next year's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fishcore.models.mixed_stocks._model import (
    Model,
    equilibrium,
    largest_runs,
    noise_table,
    recruits,
)
from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.interpolation import (
    WideGrid,
    accumulate_rows,
    dense_if_quicker,
    linear_stencil,
    wide_points,
)

# Models that may be true, each with its probability.
Beliefs = Sequence[tuple[float, Model]]

_STATES_IN_CACHE = 500_000
_WIDTH = 0.6


@dataclass(frozen=True)
class Grid:
    """Zero is not a level: it would be a trap, and average yield would depend on the start.

    A run below the lowest level is raised to it, which is free fish. So the levels reach many powers
    of ten down, and the further the more noise there is. An objective other than the catch may reward
    an escapement so large that a stock crashes, so a `deep` grid reaches down to such a crash too.
    A `straight` grid joins its values by lines, which is less exact than by curves but cannot overshoot.
    """

    beliefs: Beliefs
    levels: int
    rates: int
    deep: bool = False
    straight: bool = False

    @cached_property
    def axes(self) -> list[WideGrid]:
        models = [model for _, model in self.beliefs]
        largest = np.max([largest_runs(model) for model in models], axis=0)
        usual = np.minimum(0.6 * np.array(models[0].replacement), largest / 1.5)
        if len(largest) == 2:
            # Room for the whole escapement keeps a map right at runs too large to occur.
            escapement = equilibrium(models[0], keep_all=True).escapement
            largest = np.clip(1.25 * escapement, largest, 2 * largest)
        depth = np.minimum(9 + 60 * np.square(models[0].noise_sd), 30) + 0 * usual
        if self.deep:
            worst = np.min(
                [recruits(m, largest, noise_table(m)).min(axis=0) for m in models], axis=0
            )
            depth = np.clip(np.log(usual / np.maximum(worst, 1e-200)), np.maximum(depth, 20), 150)
        lowest = usual * np.exp(-np.minimum(depth, 2.5 * self.levels))
        return [
            WideGrid(wide_points(low, high, self.levels, centre, _WIDTH))
            for low, high, centre in zip(lowest, largest, usual, strict=True)
        ]

    @cached_property
    def runs(self) -> Array:
        """The levels of each stock, in rows."""
        return np.array([axis.points for axis in self.axes])

    def stencil(self, stock: int, runs: Array) -> tuple[Indices, Array]:
        axis = self.axes[stock]
        return linear_stencil(axis.points, runs) if self.straight else axis.stencil(runs)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.levels,) * len(self.runs)

    @cached_property
    def mortality_step(self) -> float:
        """Rates are even in -ln(1 - h), to twice the thinning that any stock alone could need."""
        least = [
            equilibrium(model.only([stock])).escapement / top
            for _, model in self.beliefs
            for stock, top in enumerate(self.runs[:, -1])
        ]
        impatience = 1 if self.beliefs[0][1].discount_factor == 1 else 3
        return float(np.log(2 * impatience / min(least)) / (self.rates - 2))

    @cached_property
    def survival(self) -> Array:
        """1 - h for each rate. The last takes everything."""
        return np.append(np.exp(-self.mortality_step * np.arange(self.rates - 1)), 0)

    @cached_property
    def states(self) -> Array:
        return np.stack(np.meshgrid(*self.runs, indexing="ij", copy=False), axis=-1)

    @cached_property
    def totals(self) -> Array:
        return reduce(np.add.outer, self.runs)

    def refined(self, values: Array, finer: "Grid") -> Array:
        """A guess at the `values` on a finer grid."""
        stencils = (self.stencil(stock, runs) for stock, runs in enumerate(finer.runs))
        return along_each_axis([accumulate_rows(*each, self.levels) for each in stencils], values)


def along_each_axis(matrices: Sequence[Any], values: Array) -> Array:
    """Apply one matrix to each axis. Every product moves the axis that it acted on to the end."""
    for matrix in matrices:
        rows = values.reshape(matrix.shape[1], -1)
        values = rows.T @ matrix.T if isinstance(matrix, np.ndarray) else (matrix @ rows).T
    return values.reshape([matrix.shape[0] for matrix in matrices])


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
            cases = np.split(outcomes, len(outcomes) if model.shared_noise else 1)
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
