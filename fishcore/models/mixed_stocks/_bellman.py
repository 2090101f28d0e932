"""Solve the Bellman equation on one grid."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from fishcore.errors import ConvergenceError, InputError
from fishcore.models.mixed_stocks._grid import Grid
from fishcore.models.mixed_stocks._model import Objective
from fishcore.models.mixed_stocks._transition import Transition
from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.bellman import Anderson, policy_value

Progress = Callable[[int, float], object]

# Above this many states, valuing a policy takes as much time as a sweep, and far more memory.
MOST_STATES_TO_VALUE = 500_000
_MAX_ITERATIONS, _MOST_ROUGH_SWEEPS = 500, 100
# Changes below this share of the values are lost in single precision.
_ROUNDING = 1e-5
# Mixing in some of the old values stops a stock that cycles from making the iteration cycle.
_DAMPING = 0.85
# A poor policy can split the states into classes that never meet, whose values part for ever.
# Discounting each correction holds it to about this many years' gain, and does not move the solution.
_LARGEST_STEP = 5


class Fixed(NamedTuple):
    """gain + values = best reward + discount_factor E[values], to within `residual` of the gain."""

    gain: float
    values: Array
    policy: Indices
    residual: float
    iterations: int


class Bellman:
    def __init__(self, grid: Grid, objective: Objective | None) -> None:
        self.grid, self.discount = grid, grid.beliefs[0][1].discount_factor
        self._transition = Transition(grid)
        self._rewards = objective and [self._reward(objective, left) for left in grid.survival]

    def _reward(self, objective: Objective, survival: float) -> Array:
        states = self.grid.states
        with np.errstate(divide="ignore"):  # Minus infinity rules a rate out.
            reward = np.asarray(objective((1 - survival) * states, survival * states), dtype=float)
        if reward.shape != self.grid.shape or not (reward < np.inf).all():
            raise InputError(
                "objective should give one number for each state, and no NaN:"
                " sum over the stocks with axis=-1"
            )
        return reward

    def by_rate(
        self, values: Array, highest: Indices | None = None
    ) -> Iterator[tuple[int, Any, Array]]:
        """The right-hand side, in the pieces of `Transition.expectations`."""
        totals = self.grid.totals.astype(values.dtype, copy=False)
        for rate, at, future in self._transition.expectations(self.discount * values, highest):
            share = 1 - float(self.grid.survival[rate])
            future += self._rewards[rate][at] if self._rewards else share * totals[at]
            yield rate, at, future

    def sweep(self, values: Array) -> tuple[Array, Indices]:
        best, policy = np.full(values.shape, -np.inf), np.zeros(values.shape, np.intp)
        for rate, at, candidate in self.by_rate(values):
            np.copyto(policy[at], rate, where=candidate > best[at])
            np.maximum(best[at], candidate, out=best[at])
        if np.isinf(best).any():
            raise InputError("objective rules out every rate at some state: make it finite there")
        return best, policy

    def solve(self, values: Array, tolerance: float, progress: Progress | None = None) -> Fixed:
        """The true gain lies between the least and the greatest change that a sweep makes."""
        extrapolate, done = Anderson(), 0
        if values.size > MOST_STATES_TO_VALUE and self._suits_single_precision:
            values, done = self._roughly(values, tolerance, progress)
        for iteration in range(done + 1, done + _MAX_ITERATIONS + 1):
            values = values - values.flat[-1]
            best, policy = self.sweep(values)
            change = best - values
            gain, residual = _gain_and_residual(best, change)
            if progress:
                progress(iteration, residual)
            if residual < tolerance:
                return Fixed(gain, values, policy, residual, iteration)
            change -= change.flat[-1]
            if values.size > MOST_STATES_TO_VALUE:
                values = extrapolate(values, _DAMPING * change)
            else:
                patience = min(self.discount, 1 - min(residual, 1) / _LARGEST_STEP)
                values = values + self._correction(change, policy, patience)
        raise ConvergenceError(
            f"the harvest rates still move after {_MAX_ITERATIONS} iterations:"
            " use fewer levels, or discount the future a little"
        )

    @property
    def _suits_single_precision(self) -> bool:
        """Sums of squares must stay in its range, and a user's objective may be of any size."""
        return not self._rewards and 1e-9 < float(self.grid.totals.flat[-1]) < 1e14

    def _roughly(
        self, values: Array, tolerance: float, progress: Progress | None
    ) -> tuple[Array, int]:
        """Better values, and the number of sweeps that found them.

        These sweeps work in single precision, keep no policy, and skip rates well above any that
        was best last time. They only give `solve` its start: what it returns has passed a full sweep.
        """
        extrapolate, rough = Anderson(), cast(Array, values.astype(np.float32))
        highest = np.full(self.grid.levels, self.grid.rates)
        for sweeps in range(1, _MOST_ROUGH_SWEEPS + 1):
            rough -= rough.flat[-1]
            best = np.full_like(rough, -np.inf)
            for rate, at, candidate in self.by_rate(rough, highest.copy()):
                if (candidate > best[at]).any():
                    highest[at] = rate + 1
                np.maximum(best[at], candidate, out=best[at])
            change = best - rough
            _, residual = _gain_and_residual(best, change)
            if progress:
                progress(sweeps, residual)
            if residual < 0.9 * tolerance or np.ptp(change) < _ROUNDING * np.abs(best).max():
                break
            rough = extrapolate(rough, _DAMPING * (change - change.flat[-1]))
        return rough.astype(float), sweeps

    def _correction(self, change: Array, policy: Indices, patience: float) -> Array:
        """What following `policy` for good adds to the values: the step of policy iteration."""
        expectation = self._transition.expectation_under(policy)
        with suppress(ConvergenceError):
            return policy_value(
                change, lambda v: patience * expectation(v) - v.flat[-1], 0 * change, 1e-2
            )
        step = _DAMPING * change
        for _ in range(200):
            step += _DAMPING * (change + patience * expectation(step) - step)
        return step

    def survival(self, fixed: Fixed) -> Array:
        """1 - h at each state, from a parabola through the best rate and its two neighbours.

        It is left above 1 where the fishery is shut, so that interpolation finds the closure.
        """
        last = self.grid.rates - 1
        middle, near = np.clip(fixed.policy, 1, last - 2), np.zeros((3, *fixed.policy.shape))
        for rate, at, candidate in self.by_rate(fixed.values):
            for offset in range(3):
                np.copyto(near[offset][at], candidate, where=middle[at] == rate + 1 - offset)
        with np.errstate(all="ignore"):
            bend = 2 * near[1] - near[0] - near[2]
            peak = middle + (near[2] - near[0]) / (2 * bend)
        shut = fixed.policy == 0
        peak = np.where(np.isfinite(peak) & (bend > 0), peak, fixed.policy - 3 * shut)
        peak = np.clip(peak, fixed.policy - np.where(shut, 3, 0.5), fixed.policy + 0.5)
        return np.where(fixed.policy == last, 0, np.exp(-self.grid.mortality_step * peak))


def _gain_and_residual(best: Array, change: Array) -> tuple[float, float]:
    least, most = float(change.min()), float(change.max())
    gain = (most + least) / 2
    return gain, (most - least) / (max(abs(gain), 1e-4 * float(np.ptp(best))) or 1)
