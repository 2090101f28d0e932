"""Draws from a posterior by sequential Monte Carlo.

A crowd of draws from the prior meets the likelihood a little at a time. At each step the draws are
resampled by their weights, and then spread out again by Metropolis moves. The likelihood is computed
for the whole crowd at once, which suits numpy far better than a single chain does.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.optimize import brentq

from fishcore.errors import ConvergenceError
from fishcore.numerics.arrays import Array, Indices

LogDensity = Callable[[Array], Array]

_KEPT, _NEARLY_ALL = 0.5, 0.8  # Effective shares of the draws that survive a step.
_MOVES, _LAST_MOVES, _MOST_STEPS = 15, 30, 300
_TAIL_FREEDOM, _ACCEPTANCE = 5, 0.3


def posteriors(
    draws: Array,
    log_prior: LogDensity,
    stages: Sequence[LogDensity],
    generator: np.random.Generator,
) -> Iterator[Array]:
    """Equally likely draws for each of a growing series of data sets.

    Args:
        draws: From the prior, of shape (count, parameters).
        log_prior: Takes such draws, and gives minus infinity where they are impossible.
        stages: One for each data set. It takes such draws, and gives two rows of log likelihoods:
            of the data set before it (zero for the first), and of its own.
        generator: The source of random numbers.
    """
    crowd = _Crowd(draws, log_prior, generator)
    for stage in stages:
        crowd.meet(stage)
        power = 0.0
        for _ in range(_MOST_STEPS):
            gain = crowd.heights[:, 1] - crowd.heights[:, 0]
            step = _longest_step(gain, 1 - power)
            power += step
            done, kept = power > 1 - 1e-12, crowd.resample(step * gain)
            moves = _MOVES if kept < _NEARLY_ALL else _MOVES // 3
            crowd.move(power, moves + _LAST_MOVES * (done and stage is stages[-1]))
            if done:
                break
        else:
            raise ConvergenceError("the fit did not settle: check the table for a wrong number")
        yield crowd.points.copy()


def _weights(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _effective_share(logs: Array) -> float:
    return float(1 / np.sum(_weights(logs) ** 2) / len(logs))


def _longest_step(gain: Array, most: float) -> float:
    def spare(log_step: float) -> float:
        return _effective_share(np.exp(log_step) * gain) - _KEPT

    return most if spare(np.log(most)) >= 0 else float(np.exp(brentq(spare, -60, np.log(most))))


class _Crowd:
    """`heights` has each draw's log density under the last posterior and under the next."""

    def __init__(
        self, points: Array, log_prior: LogDensity, generator: np.random.Generator
    ) -> None:
        self.points, self._log_prior = points.copy(), log_prior
        self._generator, self._stride = generator, 0.5

    def meet(self, stage: LogDensity) -> None:
        self._stage = stage
        self.heights = self._heights_of(self.points)

    def _heights_of(self, points: Array) -> Array:
        prior = self._log_prior(points)
        return (prior + self._stage(np.where(np.isfinite(prior)[:, None], points, self.points))).T

    def resample(self, log_weights: Array) -> float:
        """Returns the effective share of the draws that is left."""
        count = len(self.points)
        comb = (np.arange(count) + self._generator.random()) / count
        chosen: Indices = np.searchsorted(np.cumsum(_weights(log_weights)), comb).clip(
            max=count - 1
        )
        self.points, self.heights = self.points[chosen], self.heights[chosen]
        return _effective_share(log_weights)

    def move(self, power: float, moves: int) -> None:
        """Crank-Nicolson proposals, which leave a Student's t fitted to the crowd unchanged."""
        random, (count, size) = self._generator, self.points.shape
        centre = self.points.mean(axis=0)
        root = np.linalg.cholesky(np.cov(self.points.T) + 1e-12 * np.eye(size))
        whitened = np.linalg.solve(root, (self.points - centre).T).T
        shape = (size + _TAIL_FREEDOM) / 2

        def reach(points: Array) -> Array:
            return (_TAIL_FREEDOM + np.sum(points**2, axis=1)) / 2

        def excess(heights: Array, points: Array) -> Array:
            with np.errstate(invalid="ignore"):  # An impossible draw gives NaN, and is refused.
                target = (1 - power) * heights[:, 0] + power * heights[:, 1]
            return target + shape * np.log(reach(points))

        for _ in range(moves):
            # Strides vary, so that draws in a narrow part of the posterior move too.
            stride = np.minimum(self._stride * np.exp(random.uniform(-1, 1, (count, 1))), 1)
            scale = np.sqrt(reach(whitened) / random.gamma(shape, size=count))[:, None]
            noise = stride * scale * random.standard_normal((count, size))
            trial = np.sqrt(1 - stride**2) * whitened + noise
            points = centre + trial @ root.T
            heights = self._heights_of(points)
            gain = excess(heights, trial) - excess(self.heights, whitened)
            taken = -random.standard_exponential(count) < gain
            whitened[taken], self.points[taken] = trial[taken], points[taken]
            self.heights[taken] = heights[taken]
            self._stride = min(self._stride * np.exp(taken.mean() - _ACCEPTANCE), 2)
