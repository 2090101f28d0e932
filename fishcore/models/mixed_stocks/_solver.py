"""The optimal harvest rate for any runs, from coarse grids to the one asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import map_coordinates

from fishcore.errors import InputError
from fishcore.models.mixed_stocks._bellman import MOST_STATES_TO_VALUE, Bellman, Fixed, Progress
from fishcore.models.mixed_stocks._grid import Beliefs, Grid
from fishcore.models.mixed_stocks._model import (
    Model,
    Objective,
    checked_runs,
    noise_table,
    recruits,
)
from fishcore.models.mixed_stocks._outlook import Outlook
from fishcore.models.mixed_stocks._transition import Transition
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.limits import require_count, require_memory

LEVELS = {1: 120, 2: 100, 3: 30, 4: 16, 5: 10}
RATES = 48
_NEAR_THE_EDGE, _SCARCE = 0.9, 2e-3
_TOLERANCE, _SWEEP_TOLERANCE, _ROUGH = 1e-6, 1e-4, 1e-3


@dataclass(frozen=True)
class Solution:
    """`residual` bounds the relative error, on this grid, of the objective's yearly average.

    Attributes:
        model: The stocks.
        residual: The error left, without a unit.
        iterations: Sweeps of the final grid.
    """

    model: Model
    residual: float
    iterations: int
    _grid: Grid = field(repr=False)
    _fixed: Fixed = field(repr=False)
    _escapement: Array = field(repr=False)
    _objective: Objective | None = field(repr=False)
    _survivors: dict[bytes, "Solution"] = field(repr=False, default_factory=dict)

    def harvest_rate(self, runs: ArrayLike) -> Values:
        """The best rate for `runs`, with stocks on the last axis. A run of zero is gone for good.

        Except with Ricker curves, the rate is rough where it leaves more than `model.largest_runs`.

        Args:
            runs: In stock units, of shape (..., stocks). One stock needs no last axis.

        Returns:
            The share of every run to catch, of shape (...).
        """
        return self._for_survivors(Solution._rate, checked_runs(self.model, runs))

    def value(self, runs: ArrayLike) -> Values:
        """The expected sum of discounted rewards from `runs` on.

        Args:
            runs: In stock units, of shape (..., stocks). One stock needs no last axis.

        Returns:
            Values of shape (...), in stock units or those of the `objective`.

        Raises:
            InputError: If `discount_factor` is 1.
        """
        if self.model.discount_factor == 1:
            raise InputError("discount_factor = 1.0: the sum has no limit, so use average_yield")
        return self._for_survivors(Solution._value, checked_runs(self.model, runs))

    @cached_property
    def average_yield(self) -> float:
        """The long-run mean yearly catch under this policy from unfished stocks, in stock units."""
        if self._objective is None and self.model.discount_factor == 1:
            return self._fixed.gain
        expectation = Transition(self._grid).expectation_under(self._fixed.policy)
        catch = (1 - self._grid.survival[self._fixed.policy]) * self._grid.totals
        for _ in range(3000):
            change = expectation(catch) - catch
            if np.abs(change).max() <= 1e-6 * catch.max():
                break
            catch += 0.75 * change
        return float(self._read(catch, np.array([self.model.replacement]))[0])

    def _rate(self, runs: Array) -> Array:
        inside = self._inside(runs)
        escapement = self._read(self._escapement, np.maximum(inside, self._trusted))
        if (far := _needs_a_search(runs, inside, escapement)).any():
            escapement[far] = self._outlook.escapement(runs[far])
        return np.maximum(1 - escapement / runs.sum(axis=-1), 0)

    def _value(self, runs: Array) -> Array:
        inside = self._inside(runs)
        values = self._read(self._fixed.values, inside)
        values += 0 if self._objective else (runs - inside).sum(axis=-1)
        if (far := _needs_a_search(runs, inside, self._read(self._escapement, inside))).any():
            left = self._outlook.escapement(runs[far])
            values[far] = self._outlook.returns(runs[far], left) - self._fixed.gain
        return values + self._fixed.gain / (1 - self.model.discount_factor)

    def _inside(self, runs: Array) -> Array:
        """The largest run of the same mix that is on the grid."""
        return runs / np.maximum(runs / self._grid.runs[:, -1], 1).max(axis=-1, keepdims=True)

    @cached_property
    def _trusted(self) -> Array | float:
        """The least run of each stock at which the policy is read.

        The grid's floor gives free fish, so just above it the solver would fish a scarce stock out.
        """
        scarce = _SCARCE * np.array(self.model.replacement)
        return 0.0 if self._grid.deep else np.minimum(self._grid.runs[:, 3], scarce)

    @property
    def _outlook(self) -> Outlook:
        return Outlook(self._grid, self._fixed.values, self._objective)

    def _read(self, table: Array, runs: Array) -> Array:
        places = [self._grid.position(*stock) for stock in enumerate(runs.T)]
        return map_coordinates(table, places, order=1, mode="nearest")

    def _for_survivors(self, answer: Callable[["Solution", Array], Array], runs: Array) -> Values:
        flat = runs.reshape(-1, self.model.stocks)
        if flat.all():
            return unwrap(answer(self, flat).reshape(runs.shape[:-1]))
        found, patterns = np.zeros(len(flat)), (flat > 0) @ 2 ** np.arange(self.model.stocks)
        for pattern in np.unique(patterns[patterns > 0]):
            rows = flat[patterns == pattern]
            alive = rows[0] > 0
            found[patterns == pattern] = answer(self._of(alive), rows[:, alive])
        return unwrap(found.reshape(runs.shape[:-1]))

    def _of(self, alive: NDArray[np.bool_]) -> "Solution":
        if alive.all():
            return self
        if alive.tobytes() not in self._survivors:
            whole, place = self._objective, np.eye(len(alive))[alive]
            beliefs = [(weight, model.only(alive)) for weight, model in self._grid.beliefs]
            self._survivors[alive.tobytes()] = _solve(
                self.model.only(alive),
                Grid(beliefs, LEVELS[len(place)], RATES, self._grid.deep),
                whole and (lambda catch, left: whole(catch @ place, left @ place)),
            )
        return self._survivors[alive.tobytes()]


def _needs_a_search(runs: Array, inside: Array, escapement: Array) -> NDArray[np.bool_]:
    """A run beyond the grid has the `escapement` of its mix, if the grid's edge is well above it."""
    on_grid = inside.sum(axis=-1)
    return np.asarray((on_grid < runs.sum(axis=-1)) & (escapement > _NEAR_THE_EDGE * on_grid))


def check_grid(model: Model, *, levels: int | None = None, rates: int = RATES) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    levels = levels or LEVELS[model.stocks]
    require_count("levels", levels, 5)
    require_count("rates", rates, 5)
    matrices = 3 * model.stocks * (model.outcomes if model.shared_noise else 1) * int(levels) ** 2
    tables = (rates + 20) * int(levels) ** model.stocks
    require_memory(int(rates) * matrices + tables, levels=levels, rates=rates)
    # If every stock spends ages near zero, the long-run yield is that of the grid's lowest level.
    scarce = 1e-9 * np.array(model.replacement)
    growth = np.log(recruits(model, scarce, noise_table(model)) / scarce + 1e-9)
    if model.discount_factor == 1 and (growth.mean(axis=0) < growth.var(axis=0) / 4).all():
        raise InputError(
            f"noise_sd = {model.noise_sd}: every stock keeps crashing even unfished, so average"
            " yield means little; lower it, or set discount_factor below 1"
        )


def solve(
    model: Model,
    *,
    levels: int | None = None,
    rates: int = RATES,
    objective: Objective | None = None,
    beliefs: Beliefs | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The best policy on a grid of `levels` runs for each stock and `rates` harvest rates.

    Args:
        model: The stocks.
        levels: 120, 100, 30, 16 or 10 by default, for one to five stocks.
        rates: The number of harvest rates tried, from 0 to 1 inclusive.
        objective: `objective(catch, escapement)` replaces total catch as the year's reward.
            It takes two arrays of shape (..., stocks), in stock units, and gives shape (...).
        beliefs: `(probability, model)` pairs to stand for the stocks of `model`. As in the
            paper, each year averages over them and nothing is learned.
        progress: `progress(iteration, residual)` is called after each sweep of the final grid.
    """
    check_grid(model, levels=levels, rates=rates)
    levels, deep = levels or LEVELS[model.stocks], objective is not None
    grid = Grid(_checked_beliefs(model, beliefs), levels, rates, deep)
    return _solve(model, grid, objective, progress)


def _solve(
    model: Model, grid: Grid, objective: Objective | None, progress: Progress | None = None
) -> Solution:
    bellman, values = Bellman(grid, objective), _first_guess(grid, objective)
    tolerance = _TOLERANCE if values.size <= MOST_STATES_TO_VALUE else _SWEEP_TOLERANCE
    fixed = bellman.solve(values, tolerance, progress)
    escapement = bellman.survival(fixed) * grid.totals
    return Solution(model, fixed.residual, fixed.iterations, grid, fixed, escapement, objective)


def _first_guess(grid: Grid, objective: Objective | None) -> Array:
    if grid.totals.size <= 2000 or grid.levels < 14:
        return grid.totals * (objective is None)
    coarse = Grid(
        grid.beliefs, grid.levels // 2, max(grid.rates // 2, min(grid.rates, 18)), grid.deep
    )
    rough = Bellman(coarse, objective).solve(_first_guess(coarse, objective), _ROUGH)
    return coarse.refined(rough.values, grid)


def _checked_beliefs(model: Model, beliefs: Beliefs | None) -> Beliefs:
    if beliefs is None:
        return [(1.0, model)]
    total = non_negative("a probability in beliefs", [weight for weight, _ in beliefs]).sum()
    if abs(total - 1) > 1e-6:
        raise InputError(f"the probabilities in beliefs add up to {total:g}: make them add up to 1")
    if any(other.stocks != model.stocks for _, other in beliefs):
        raise InputError(f"every model in beliefs should have {model.stocks} stocks")
    return [(p / total, m.replace(discount_factor=model.discount_factor)) for p, m in beliefs]
