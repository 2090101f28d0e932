"""The levels of each run, and the harvest rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from fishcore.models.mixed_stocks._equilibrium import equilibrium
from fishcore.models.mixed_stocks._model import Model, largest_runs, noise_table, recruits
from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.interpolation import accumulate_rows, linear_stencil

# Models that may be true, each with its probability.
Beliefs = Sequence[tuple[float, Model]]

# How far the deep levels reach below the others, in natural logs.
_SHALLOWEST, _DEPTHS = 2.0, (15.0, 150.0)


@dataclass(frozen=True)
class Grid:
    """Zero is not a level: it would be a trap, and average yield would depend on the start.

    A run below the lowest level is raised to it, which is free fish. So the levels crowd toward
    zero, and stop near the largest run that can occur. That is enough for catch alone. Another
    objective may reward an escapement so large that the stock crashes, or value a mere remnant, so
    a `deep` grid spends its first few levels far below the rest, where runs are compared in logs.
    """

    beliefs: Beliefs
    levels: int
    rates: int
    deep: bool = False

    @cached_property
    def runs(self) -> Array:
        """The levels of each stock, in rows."""
        largest = np.max([largest_runs(model) for _, model in self.beliefs], axis=0)
        if len(largest) == 2:
            # Room for the whole escapement keeps a map right at runs too large to occur.
            escapement = equilibrium(self.beliefs[0][1], keep_all=True).escapement
            largest = np.clip(1.25 * escapement, largest, 2 * largest)
        usual = self.levels - self._deep_levels
        runs = np.outer(largest, (np.arange(1, usual + 1) / usual) ** self._crowding)
        worst = [recruits(m, largest, noise_table(m)).min(axis=0) for _, m in self.beliefs]
        depth = np.clip(np.log(runs[:, 0] / np.maximum(np.min(worst, axis=0), 1e-200)), *_DEPTHS)
        depths = np.geomspace(depth, _SHALLOWEST, self._deep_levels, axis=1)
        return np.hstack([runs[:, :1] * np.exp(-depths), runs])

    @property
    def _deep_levels(self) -> int:
        return min(max(self.levels // 8, 1), 8) if self.deep else 0

    def _scaled(self, stock: int, runs: Array) -> Array:
        """The scale on which we interpolate: runs themselves, but their logs among deep levels."""
        ratio = runs / self.runs[stock, self._deep_levels]
        return np.maximum(ratio, 1) + np.log(np.clip(ratio, 1e-300, 1))

    def stencil(self, stock: int, runs: Array) -> tuple[Indices, Array]:
        return linear_stencil(self._scaled(stock, self.runs[stock]), self._scaled(stock, runs))

    def position(self, stock: int, runs: Array) -> Array:
        """The fractional level of each run."""
        if not self.deep:
            return np.interp(runs, self.runs[stock], np.arange(self.levels))
        scaled = self._scaled(stock, self.runs[stock])
        return np.interp(self._scaled(stock, runs), scaled, np.arange(self.levels))

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.levels,) * len(self.runs)

    @cached_property
    def _crowding(self) -> float:
        """Wide noise puts the largest run far above the usual ones, so the levels crowd more."""
        model = self.beliefs[0][1]
        return float(2 + np.log(np.max(largest_runs(model) / model.replacement)) / 5)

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
        """A guess at the `values` on a finer grid. Near zero they fall with the log of each run."""
        matrices = []
        for coarse, fine in zip(np.log(self.runs), np.log(finer.runs), strict=True):
            # The line through the lowest two levels is carried one step further down.
            rows = np.eye(self.levels)
            rows = np.vstack([2 * rows[0] - rows[1], rows])
            matrices.append(accumulate_rows(*linear_stencil(rows @ coarse, fine), len(rows)) @ rows)
        return along_each_axis(matrices, values)


def along_each_axis(matrices: Sequence[Any], values: Array) -> Array:
    """Apply one matrix to each axis. Every product moves the axis that it acted on to the end."""
    for matrix in matrices:
        rows = values.reshape(matrix.shape[1], -1)
        values = rows.T @ matrix.T if isinstance(matrix, np.ndarray) else (matrix @ rows).T
    return values.reshape([matrix.shape[0] for matrix in matrices])
