"""The grid of a fishery, chosen from its own scales so that units do not matter.

What is tabulated is W(F, K): the discounted value of entering next season with mean recruitment F
and fleet K, less what the boats would fetch. Indexing by F and not by escapement keeps the table
bounded, and makes it single-valued under a Ricker curve.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from fishcore.models.fleet_investment._model import Model, is_concave, largest_mean, recruits
from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.interpolation import (
    LogGrid,
    WideGrid,
    accumulate_rows,
    product_matrix,
    sparse_if_quicker,
    wide_points,
)
from fishcore.numerics.shocks import lognormal_nodes

Stencil = tuple[Indices, Array]

# A fleet that can inflict this fishing mortality is as good as unlimited.
_UNLIMITED_MORTALITY = 40.0


class Grid:
    def __init__(self, model: Model, nodes: int) -> None:
        self._model, ceiling = model, largest_mean(model)
        self.scale = min(
            max(model.break_even_stock, 0.02 * model.unfished_stock, 1e-4 * ceiling), ceiling
        )
        slope = model._own.steepest if model._own else model.net_productivity
        if not is_concave(model):
            self.scale = min(self.scale, np.e * ceiling / np.clip(slope, 1, 1e3))
        top, low = 1.05 * ceiling * np.exp(5.5 * model.noise_sd), 0.02 * self.scale
        falling, rising = _exponents(model)
        # A stock that still pays to catch is worth at least its catch, however slowly it grows.
        pays = model.break_even_stock < low
        self._decay = min(rising, 1 if pays else np.inf)
        if flexibility := model.price_flexibility:  # A tiny catch then sells very dear.
            self._decay = min(self._decay, 1 - flexibility if pays else 1 / flexibility - 1)
        # A run of bad years, or one crowded one, can take the stock down by many powers of ten.
        depth = np.log(1000) / (falling + self._decay)
        self._crashes = recruits(model, np.array(ceiling * np.exp(2 * model.noise_sd))) < 5 * low
        self.stock: LogGrid | WideGrid = LogGrid(low, top, nodes, shift=0.3 * self.scale)
        if depth > 5 or (self._crashes and model.unfished_stock):
            low = self.scale * np.exp(-np.clip(depth, 25 if self._crashes else 7, 40))
            self.stock = WideGrid(wide_points(low, top, nodes, (self.scale * ceiling) ** 0.5, 2))
        rows = min(int(self.stock.position(ceiling)) + 4, nodes)
        self.mean = self.stock.first(rows)
        # A steady fleet takes about the stock's surplus, so slow growth needs fine small fleets.
        surplus = np.clip(np.log(max(slope, 1)), 0.04, 0.5)
        self.fleet = LogGrid(
            0.0,
            _UNLIMITED_MORTALITY / model.vessel_power,
            nodes // 2,
            shift=0.6 * surplus / model.vessel_power,
        )
        self.shape = rows, self.fleet.size
        shocks, probabilities = lognormal_nodes(model.noise_sd, nodes)
        stocks = self.mean.points[:, None] * shocks
        indices, weights = self.stock.stencil(stocks)
        weights *= (model.discount_factor * probabilities * self.fading(stocks))[..., None]
        self.discounted_mean = sparse_if_quicker(accumulate_rows(indices, weights, nodes))

    @cached_property
    def chances(self) -> Array:
        """Each stock's chance from each mean, without the negative weights of cubic interpolation."""
        weights = self.discounted_mean @ np.eye(self.stock.size) / self._model.discount_factor
        positive = np.maximum(weights, 0)
        return positive * (weights.sum(axis=1) / np.maximum(positive.sum(axis=1), 1e-300))[:, None]

    def fading(self, stock: Array) -> Array:
        """Below the grid, value falls as a power of the stock. A flat floor would be free fish."""
        return np.asarray(np.minimum(stock / self.stock.low, 1) ** self._decay)

    def reader(self, mean: Array, fleet: Array) -> csr_array:
        """The matrix that reads the flattened table at these points."""
        return product_matrix(*self._stencils(*np.broadcast_arrays(mean, fleet)), self.shape)

    def read(self, table: Array, mean: Array, fleet: Array) -> Array:
        (rows, down), (columns, across) = self._stencils(mean, fleet)
        patch = table[rows[..., :, None], columns[..., None, :]]
        return np.einsum("...ij,...j,...i->...", patch, across, down)

    def _stencils(self, mean: Array, fleet: Array) -> tuple[Stencil, Stencil]:
        fading, slope = self.fading(mean), self._model.net_productivity
        if self._crashes and 1.5 < slope < 1e3:
            # What a crashed stock is worth turns on where it lands when it has grown back.
            years = np.ceil(
                np.log(self.stock.low / mean.clip(1e-280, self.stock.low)) / np.log(slope)
            )
            mean, fleet = mean * slope**years, fleet * (1 - self._model.depreciation) ** years
            fading = slope ** (-self._decay * years) * (mean > 0)
        indices, weights = self.mean.stencil(mean)
        return (indices, weights * fading[..., None]), self.fleet.stencil(fleet)


def _exponents(model: Model) -> tuple[float, float]:
    """The λ and θ for which α E[(aZ)^x] = 1 at x = -λ and at x = θ.

    Near zero the discounted chance of falling to a stock R goes as R^λ, and its value as R^θ.
    """
    variance, impatience = model.noise_sd**2, -np.log(model.discount_factor)
    drift = np.log(max(model.net_productivity, 1e-300)) - variance / 2
    root = np.sqrt(drift**2 + 2 * variance * impatience)
    return 2 * impatience / max(root - drift, 1e-9), 2 * impatience / max(root + drift, 1e-9)
