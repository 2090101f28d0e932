"""Searches along one variable, run for a whole array of problems at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fishcore.numerics.arrays import Array

_GOLDEN = (np.sqrt(5) - 1) / 2
_CROWDED = np.array([-0.55, -0.25, -0.08, 0, 0.08, 0.25, 0.55])
_EVEN = np.arange(-6, 7) / 6


def scan_maximum(
    objective: Callable[[Array], Array],
    candidates: Array,
    steps: int = 30,
    values: Array | None = None,
) -> Array:
    """The best of the `candidates` on the first axis, refined between its two neighbours.

    The scan guards against a second peak, and keeps a corner solution exactly on its corner. Each
    of the `steps` of golden section then shrinks the bracket to 0.62 of itself.
    Pass the candidates' `values` if they are known.
    """
    values = objective(candidates) if values is None else values
    (near, scanned, far), _ = _bracket(candidates, values)
    best = far + _GOLDEN * (near - far)
    best_value = objective(best)
    for _ in range(steps):
        trial = near + _GOLDEN * (far - near)
        value = objective(trial)
        better = value > best_value
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, best_value = np.where(better, trial, best), np.where(better, value, best_value)
    return np.where(best_value > values.max(axis=0), best, scanned)[0]


def zoom_maximum(objective: Callable[[Array], Array], candidates: Array, rounds: int) -> Array:
    """As `scan_maximum`, for so few problems that a call of `objective` is mostly overhead.

    Each of the `rounds` tries several points on both sides of the best, in one call, and shrinks
    the bracket to a sixth. With no rounds, the answer is the top of a parabola.
    """
    points, known = _bracket(candidates, objective(candidates))
    if not rounds:
        return _top_of_parabola(points, known)
    low, best, high = points
    shares = _EVEN.reshape(-1, *[1] * (best.ndim - 1))
    for _ in range(rounds):
        finer = best + shares * np.where(shares < 0, best - low, high - best)
        values = objective(finer)
        # At a corner one side repeats the best, which must win that tie to keep the other side.
        values[shares.size // 2] = np.nextafter(values[shares.size // 2], np.inf)
        low, best, high = _bracket(finer, values)[0]
    return best[0]


def rough_maximum(
    objective: Callable[[Array], Array], candidates: Array, values: Array, guess: Array
) -> Array:
    """As `scan_maximum` in one call of `objective`: a finer scan, and a parabola through its best.

    The finer scan crowds around a `guess` that is near the peak, so repeating this improves it.
    """
    (low, best, high), known = _bracket(candidates, values)
    centre = np.where((low < guess) & (guess < high), guess, best)
    shares = _CROWDED.reshape(-1, *[1] * guess.ndim)
    finer = centre + shares * np.where(shares < 0, centre - low, high - centre)
    values = np.concatenate([known[0], objective(finer), known[2]])
    return _top_of_parabola(*_bracket(np.concatenate([low, finer, high]), values))


def _top_of_parabola(points: Array, values: Array) -> Array:
    """Through a `_bracket`. A corner or a flat stretch keeps its best point."""
    (low, best, high), (first, top, last) = points, values
    down, up = (best - low) * (top - last), (high - best) * (top - first)
    shift = (high - best) * up - (best - low) * down
    return (best + np.divide(shift, 2 * (down + up), out=0 * shift, where=down + up > 0))[0]


def _bracket(candidates: Array, values: Array) -> tuple[Array, Array]:
    """The best candidates with their two neighbours, and the values of those, as (3, 1, ...)."""
    top, shape = values.argmax(axis=0).ravel(), (3, 1, *values.shape[1:])
    rows = np.array([np.maximum(top - 1, 0), top, np.minimum(top + 1, len(values) - 1)])
    places = (rows * top.size + np.arange(top.size)).reshape(shape)
    if candidates.shape != values.shape:
        candidates = np.broadcast_to(candidates, values.shape)
    return candidates.flat[places], values.flat[places]


def crossings(x: ArrayLike, y: ArrayLike) -> Array:
    """Every `x` at which a sampled curve `y` changes sign, by linear interpolation."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    x, y = x[y != 0], y[y != 0]
    at = np.flatnonzero((y[:-1] > 0) != (y[1:] > 0))
    return x[at] + (x[at + 1] - x[at]) * y[at] / (y[at] - y[at + 1])
