"""Solve the Bellman equation on one grid."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from fishcore.errors import ConvergenceError, InputError
from fishcore.models.mixed_stocks._grid import Grid, Transition
from fishcore.models.mixed_stocks._model import Objective
from fishcore.numerics.arrays import Array, Indices
from fishcore.numerics.bellman import ROUGH, Anderson, policy_iteration, policy_value

Progress = Callable[[int, float], object]

# Above this many states, by the number of stocks, many plain sweeps are quicker than valuing policies.
_LARGE = {1: 500_000, 2: 500_000, 3: 200_000, 4: 20_000, 5: 20_000}
# Above this many, valuing a policy would also take far too much memory.
_MOST_STATES_TO_VALUE = 500_000
_TOLERANCE, _FAR_OFF = 1e-6, 0.02
_MOST_ROUGH_SWEEPS, _MOST_VALUED = 100, 25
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
    change: Array


class Bellman:
    def __init__(
        self, grid: Grid, objective: Objective | None, progress: Progress | None = None
    ) -> None:
        self.grid, self.discount = grid, grid.beliefs[0][1].discount_factor
        self._transition = Transition(grid)
        self.sweeps, self._valued, self._progress = 0, 0, progress
        self._is_large = grid.totals.size > _LARGE[len(grid.shape)]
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

    def solve(self, values: Array, rough: bool = False) -> Fixed:
        """On a large grid the last digits would take most of the time, so the answer is always `rough`."""
        tolerance = ROUGH if rough or self._is_large else _TOLERANCE
        if self._is_large and self._suits_single_precision:
            values = self._roughly(values, tolerance)
        remedy = "use fewer levels, or discount the future a little"
        return policy_iteration(
            self,
            values,
            tolerance,
            remedy,
            patience=10 if values.size > _MOST_STATES_TO_VALUE else 2,
        )[0]

    def greedy(self, values: Array, last: Fixed | None, precise: bool) -> tuple[Fixed, float]:
        """The true gain lies between the least and the greatest change that a sweep makes."""
        values = values - values.flat[-1]
        best, policy = np.full(values.shape, -np.inf), np.zeros(values.shape, np.intp)
        for rate, at, candidate in self.by_rate(values):
            np.copyto(policy[at], rate, where=candidate > best[at])
            np.maximum(best[at], candidate, out=best[at])
        if np.isinf(best).any():
            raise InputError("objective rules out every rate at some state: make it finite there")
        change = best - values
        gain, residual = self._gain_and_residual(best, change)
        return Fixed(gain, values, policy, residual, change - change.flat[-1]), residual

    def evaluate(self, policy: Fixed, start: Array) -> Array:
        values, change = policy.values, policy.change
        if values.size > _MOST_STATES_TO_VALUE:
            return values + _DAMPING * change
        if self._valued > _MOST_VALUED and policy.residual > _FAR_OFF:
            # On a coarse grid policies can take turns for ever. Plain sweeps are slow, but sure.
            for _ in range(_MOST_VALUED):
                policy = self.greedy(policy.values + _DAMPING * policy.change, None, False)[0]
            return policy.values
        self._valued += 1
        patience = min(self.discount, 1 - min(policy.residual, 1) / _LARGEST_STEP)
        return values + self._correction(change, policy.policy, patience)

    def _gain_and_residual(self, best: Array, change: Array) -> tuple[float, float]:
        least, most = float(change.min()), float(change.max())
        gain = (most + least) / 2
        residual = (most - least) / (max(abs(gain), 1e-4 * float(np.ptp(best))) or 1)
        self.sweeps += 1
        if self._progress:
            self._progress(self.sweeps, residual)
        if not residual < 1e9:
            raise ConvergenceError("the values grow without limit: use more levels")
        return gain, residual

    @property
    def _suits_single_precision(self) -> bool:
        """Sums of squares must stay in its range, and a user's objective may be of any size."""
        return not self._rewards and 1e-9 < float(self.grid.totals.flat[-1]) < 1e14

    def _roughly(self, values: Array, tolerance: float) -> Array:
        """Better values.

        These sweeps work in single precision, keep no policy, and skip rates well above any that
        was best last time. They only give `solve` its start: what it returns has passed a full sweep.
        """
        extrapolate, rough = Anderson(), cast(Array, values.astype(np.float32))
        highest = np.full(self.grid.levels, self.grid.rates)
        for _ in range(_MOST_ROUGH_SWEEPS):
            rough -= rough.flat[-1]
            best = np.full_like(rough, -np.inf)
            for rate, at, candidate in self.by_rate(rough, highest.copy()):
                if (candidate > best[at]).any():
                    highest[at] = rate + 1
                np.maximum(best[at], candidate, out=best[at])
            change = best - rough
            _, residual = self._gain_and_residual(best, change)
            if residual < 0.9 * tolerance or np.ptp(change) < _ROUNDING * np.abs(best).max():
                break
            rough = extrapolate(rough, _DAMPING * (change - change.flat[-1]))
        return rough.astype(float)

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
