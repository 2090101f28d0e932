"""The optimal harvest rate for any runs, from coarse grids to the one asked for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import map_coordinates

from fishcore.errors import ConvergenceError, InputError
from fishcore.models.mixed_stocks._bellman import Bellman, Fixed, Progress
from fishcore.models.mixed_stocks._grid import Beliefs, Grid
from fishcore.models.mixed_stocks._model import (
    Model,
    Objective,
    checked_runs,
    noise_table,
    recruits,
)
from fishcore.models.mixed_stocks._rules import long_run_yield
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.bellman import on_a_settled_grid, relative_change
from fishcore.numerics.interpolation import accumulate_rows
from fishcore.numerics.limits import require_count, require_memory
from fishcore.numerics.search import maximise

# The grids to try, by the number of stocks.
_LEVELS = {
    1: (60, 120, 240, 480, 960),
    2: (50, 100, 200, 400),
    3: (18, 27, 40, 60),
    4: (10, 14, 19, 26),
    5: (8, 10, 13, 16),
}
RATES = 48
_NEAR_THE_EDGE = 0.9
_MIX_DIGITS = 2  # Mixes whose shares agree to this many digits in logs are solved once.
_NUMBERS_AT_ONCE = 2_000_000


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
        """The long-run mean yearly catch under this policy from unfished stocks, in stock units.

        It is simulated, to within about 0.2%, unless it is what the policy maximises and there are at
        most three stocks. Their grid is fine enough to give it.
        """
        if self._objective is None and self.model.discount_factor == 1 and self.model.stocks <= 3:
            return self._fixed.gain
        return long_run_yield(self._grid.beliefs, self.harvest_rate)

    def _rate(self, runs: Array) -> Array:
        inside = self._inside(runs)
        escapement = self._read(self._escapement, np.maximum(inside, self._trusted))
        if (far := _needs_a_search(runs, inside, escapement)).any():
            escapement[far] = self._outlook.escapement(runs[far])
        return np.maximum(1 - escapement / runs.sum(axis=-1), 0)

    def _value(self, runs: Array) -> Array:
        left, discount = runs.sum(axis=-1) * (1 - self._rate(runs)), self.model.discount_factor
        return self._outlook.returns(runs, left) + self._fixed.gain * discount / (1 - discount)

    def _inside(self, runs: Array) -> Array:
        """The largest run of the same mix that is on the grid."""
        return runs / np.maximum(runs / self._grid.runs[:, -1], 1).max(axis=-1, keepdims=True)

    @cached_property
    def _trusted(self) -> Array:
        """The least run of each stock at which the policy is read.

        The grid's floor gives free fish, so just above it the solver would fish a scarce stock out.
        That does no harm where the floor is so far down that a stock there is as good as lost.
        """
        lowest, size = self._grid.runs[:, 0], np.array(self.model.replacement)
        return np.where(lowest > 1e-8 * size, size * (lowest / size) ** 0.6, 0)

    @property
    def _outlook(self) -> "Outlook":
        return Outlook(self._grid, self._fixed.values, self._objective)

    def _read(self, table: Array, runs: Array) -> Array:
        places = [axis.position(run) for axis, run in zip(self._grid.axes, runs.T, strict=True)]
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
            self._survivors[alive.tobytes()] = solve(
                self.model.only(alive),
                beliefs=beliefs,
                objective=whole and (lambda catch, left: whole(catch @ place, left @ place)),
            )
        return self._survivors[alive.tobytes()]


def _needs_a_search(runs: Array, inside: Array, escapement: Array) -> NDArray[np.bool_]:
    """A run beyond the grid has the `escapement` of its mix, if the grid's edge is well above it."""
    on_grid = inside.sum(axis=-1)
    return np.asarray((on_grid < runs.sum(axis=-1)) & (escapement > _NEAR_THE_EDGE * on_grid))


def check_grid(model: Model, *, levels: int | None = None, rates: int = RATES) -> None:
    """Refuse a grid that `solve` could not use, without allocating it."""
    levels = levels or _LEVELS[model.stocks][1]
    require_count("levels", levels, 5)
    require_count("rates", rates, 5)
    matrices = 3 * model.stocks * (model.outcomes if model.shared_noise else 1) * int(levels) ** 2
    tables = (rates + 20) * int(levels) ** model.stocks
    require_memory(int(rates) * matrices + tables, levels=levels, rates=rates)
    if model.discount_factor == 1 and any(own.slope <= 1 for own in model._own):
        raise InputError(
            "recruitment_curve: a scarce stock never recovers under your curve, so the average yield"
            " depends on where it starts; set discount_factor below 1"
        )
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
        levels: By default the grid is refined until the yield or the value has settled.
        rates: The number of harvest rates tried, from 0 to 1 inclusive.
        objective: `objective(catch, escapement)` replaces total catch as the year's reward.
            It takes two arrays of shape (..., stocks), in stock units, and gives shape (...).
        beliefs: `(probability, model)` pairs to stand for the stocks of `model`. As in the
            paper, each year averages over them and nothing is learned.
        progress: `progress(iteration, residual)` is called after each sweep.
    """
    check_grid(model, levels=levels, rates=rates)
    curved = Grid(_checked_beliefs(model, beliefs), 0, rates, deep=objective is not None)

    def solved(grid: Grid, size: int, coarse: Solution | None) -> Solution:
        check_grid(model, levels=size, rates=rates)
        grid = replace(grid, levels=size)
        bellman = Bellman(grid, objective, progress)
        values = coarse._grid.refined(coarse._fixed.values, grid) if coarse else None
        fixed = bellman.solve(_first_guess(grid, objective) if values is None else values)
        escapement = bellman.survival(fixed) * grid.totals
        return Solution(model, fixed.residual, bellman.sweeps, grid, fixed, escapement, objective)

    def on(grid: Grid) -> Solution:
        if levels:
            return solved(grid, levels, None)
        remedy = "use fewer stocks or less noise, or give levels"
        return on_a_settled_grid(partial(solved, grid), _LEVELS[model.stocks], _change, remedy)

    try:
        return on(curved)
    except ConvergenceError:
        # The values can have a cliff, where a stock is just saved or lost, on which curves overshoot.
        return on(replace(curved, straight=True))


def _change(coarse: Solution, fine: Solution) -> float:
    if fine.model.discount_factor == 1:
        return abs(coarse._fixed.gain - fine._fixed.gain) / (abs(fine._fixed.gain) or 1)
    runs = np.outer([0.3, 0.6, 1], fine.model.replacement)
    return relative_change(coarse.value(runs), fine.value(runs))


def _first_guess(grid: Grid, objective: Objective | None) -> Array:
    if grid.totals.size > 2000 and grid.levels >= 16:
        rates = max(grid.rates // 2, min(grid.rates, 18))
        coarse = replace(grid, levels=grid.levels // 2, rates=rates)
        with suppress(ConvergenceError):
            rough = Bellman(coarse, objective).solve(_first_guess(coarse, objective), rough=True)
            return coarse.refined(rough.values, grid)
    return grid.totals * (objective is None)


def _checked_beliefs(model: Model, beliefs: Beliefs | None) -> Beliefs:
    if beliefs is None:
        return [(1.0, model)]
    total = non_negative("a probability in beliefs", [weight for weight, _ in beliefs]).sum()
    if abs(total - 1) > 1e-6:
        raise InputError(f"the probabilities in beliefs add up to {total:g}: make them add up to 1")
    if any(other.stocks != model.stocks for _, other in beliefs):
        raise InputError(f"every model in beliefs should have {model.stocks} stocks")
    return [(p / total, m.replace(discount_factor=model.discount_factor)) for p, m in beliefs]


@dataclass(frozen=True)
class Outlook:
    """One step of the Bellman equation from any runs, which have one row each and no zeros.

    Each stock's levels stop at the largest run that it can produce. A small stock beside a large one
    can still be given a far larger run, but next year's runs are back on the grid.
    """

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
        trials = np.vstack([0 * total, np.geomspace(least, total, 32)])
        with np.errstate(divide="ignore"):  # An objective may rule out a rate with minus infinity.
            return maximise(lambda left: self.returns(runs, left), trials, rounds=2)

    def _future(self, left: Array) -> Array:
        mean = np.zeros(len(left))
        for probability, model in self.grid.beliefs:
            outcomes = recruits(model, left[:, None], noise_table(model))
            cases = np.split(outcomes, outcomes.shape[1] if model.shared_noise else 1, axis=1)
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
        chances = accumulate_rows(at, weights / runs.shape[1], self.grid.levels)
        chances[:, -2:] += (
            np.maximum(runs - last, 0).mean(axis=1)[:, None] / (last - before) * [-1, 1]
        )
        return chances
