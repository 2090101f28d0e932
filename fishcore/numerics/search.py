"""Searches along one variable, run for a whole array of problems at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fishcore.numerics.arrays import Array

_GOLDEN = (np.sqrt(5) - 1) / 2


def golden_maximum(
    objective: Callable[[Array], Array], low: ArrayLike, high: ArrayLike, steps: int = 30
) -> Array:
    """Where each objective peaks in [low, high]. Every step shrinks the bracket to 0.62 of itself."""
    near, far = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    best = far + _GOLDEN * (near - far)
    best_value = objective(best)
    for _ in range(steps):
        trial = near + _GOLDEN * (far - near)
        value = objective(trial)
        better = value > best_value
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, best_value = np.where(better, trial, best), np.where(better, value, best_value)
    return best


def scan_maximum(
    objective: Callable[[Array], Array],
    candidates: Array,
    steps: int = 30,
    values: Array | None = None,
) -> Array:
    """The best of the `candidates` on the first axis, refined between its two neighbours.

    The scan guards against a second peak, and keeps a corner solution exactly on its corner.
    Pass the candidates' `values` if they are known.
    """
    values = objective(candidates) if values is None else values
    candidates = np.broadcast_to(candidates, values.shape)
    top = values.argmax(axis=0)[None]
    low, best, high = (
        np.take_along_axis(candidates, np.clip(top + offset, 0, len(values) - 1), axis=0)
        for offset in (-1, 0, 1)
    )
    refined = golden_maximum(objective, low, high, steps)
    return np.where(objective(refined) > values.max(axis=0), refined, best)[0]


def crossings(x: ArrayLike, y: ArrayLike) -> Array:
    """Every `x` at which a sampled curve `y` changes sign, by linear interpolation."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    x, y = x[y != 0], y[y != 0]
    at = np.flatnonzero((y[:-1] > 0) != (y[1:] > 0))
    return x[at] + (x[at + 1] - x[at]) * y[at] / (y[at] - y[at + 1])
