"""The best escapement from runs that are too large for the grid.

Each stock's levels stop at the largest run that it can produce. A small stock beside a large one can
still be given a far larger run, and the best escapement for that mix then lies beyond its levels. But
next year's runs are back on the grid, so one step of the Bellman equation gives the answer.
"""

from dataclasses import dataclass

import numpy as np

from fishcore.models.mixed_stocks._grid import Grid
from fishcore.models.mixed_stocks._model import Objective, noise_table, recruits
from fishcore.numerics.arrays import Array
from fishcore.numerics.interpolation import accumulate_rows
from fishcore.numerics.search import scan_maximum

_TRIALS, _STEPS = 32, 12
_MIX_DIGITS = 2  # Mixes whose shares agree to this many digits in logs are solved once.
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Outlook:
    """`values` solve the Bellman equation on `grid`. Runs have one row each, and no zeros."""

    grid: Grid
    values: Array
    objective: Objective | None

    def escapement(self, runs: Array) -> Array:
        """The best total escapement from each row of `runs`."""
        total = runs.sum(axis=-1)
        if self.objective:
            return self._search(runs)
        # For catch alone the target depends only on the mix.
        logs = np.log(runs / total[:, None]).round(_MIX_DIGITS)
        mixes, which = np.unique(logs, axis=0, return_inverse=True)
        targets = self._search(3 * self.grid.runs[:, -1].sum() * np.exp(mixes))
        return np.minimum(targets[which.ravel()], total)

    def returns(self, runs: Array, escapement: Array) -> Array:
        """This year's reward and next year's discounted value, if each total `escapement` is left."""
        left = runs * (escapement / runs.sum(axis=-1))[..., None]
        reward = self.objective(runs - left, left) if self.objective else (runs - left).sum(axis=-1)
        rows = left.reshape(-1, runs.shape[-1])
        blocks = len(rows) * self.values[0].size // _NUMBERS_AT_ONCE + 1
        future = np.concatenate([self._future(block) for block in np.array_split(rows, blocks)])
        discount = self.grid.beliefs[0][1].discount_factor
        return np.asarray(reward) + discount * future.reshape(escapement.shape)

    def _search(self, runs: Array) -> Array:
        total = runs.sum(axis=-1)
        least = np.minimum(0.01 * self.grid.runs[:, -1].min(), total)
        trials = np.vstack([0 * total, np.geomspace(least, total, _TRIALS)])
        with np.errstate(divide="ignore"):  # An objective may rule out a rate with minus infinity.
            return scan_maximum(lambda left: self.returns(runs, left), trials, _STEPS)

    def _future(self, left: Array) -> Array:
        mean = np.zeros(len(left))
        for probability, model in self.grid.beliefs:
            outcomes = recruits(model, left[:, None], noise_table(model))
            cases = np.split(outcomes, model.outcomes if model.shared_noise else 1, axis=1)
            mean += probability * np.mean([self._mean_over(case) for case in cases], axis=0)
        return mean

    def _mean_over(self, outcomes: Array) -> Array:
        """`outcomes` has next year's runs by row, outcome and stock. The stocks are independent."""
        rows, _, stocks = outcomes.shape
        first, *rest = (self._chances(stock, outcomes[..., stock]) for stock in range(stocks))
        partial = first @ self.values.reshape(self.grid.levels, -1)
        for chances in rest:
            partial = np.einsum("rl,rlk->rk", chances, partial.reshape(rows, self.grid.levels, -1))
        return partial.ravel()

    def _chances(self, stock: int, runs: Array) -> Array:
        """Weights on the stock's levels. Past the last one the value goes on in a straight line."""
        at, weights = self.grid.stencil(stock, runs)
        before, last = self.grid.runs[stock, -2:]
        weights = weights + np.maximum(runs - last, 0)[..., None] / (last - before) * [-1, 1]
        return accumulate_rows(at, weights / runs.shape[1], self.grid.levels)
