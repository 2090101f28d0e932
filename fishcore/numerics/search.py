"""A search along one variable, run for a whole array of problems at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fishcore.numerics.arrays import Array

# Where a round looks, as shares of the way from the likeliest point to each end of its bracket.
_TRIALS = np.array([-0.45, -0.08, 0, 0.08, 0.45])


def maximise(
    objective: Callable[[Array], Array],
    candidates: Array,
    rounds: int,
    values: Array | None = None,
) -> Array:
    """The best of the rising `candidates` on the first axis, refined between its two neighbours.

    The scan guards against a second peak, and keeps a corner solution exactly on its corner. Each
    round then tries five points around the top of a parabola, in one call. That shrinks the bracket to
    a twelfth at a smooth peak, and to under a half at a kink or a cliff.

    Args:
        objective: Keeps the shape of its argument. Minus infinity rules a point out.
        candidates: Their other axes broadcast against those of the problems.
        rounds: With none, the answer is the top of the parabola through the scan.
        values: Those of the candidates, if they are known.
    """
    points, known = _bracket(candidates, objective(candidates) if values is None else values)
    shares = _TRIALS.reshape(-1, *[1] * (known.ndim - 2))
    for _ in range(rounds):
        (low, _, high), centre = points, _top_of_parabola(points, known)
        trials = centre + shares * np.where(shares < 0, centre - low, high - centre)
        found = np.concatenate([known[0], objective(trials), known[2]])
        # At a corner one side repeats the centre, which must win that tie to keep the other side.
        found[3] += 1e-15 * np.abs(np.maximum(found[3], -1e300)) + 1e-300
        points, known = _bracket(np.concatenate([low, trials, high]), found)
    return _top_of_parabola(points, known)[0]


def _top_of_parabola(points: Array, values: Array) -> Array:
    """Through a `_bracket`. A corner, a cliff or a flat stretch keeps its best point."""
    (low, best, high), (first, top, last) = points, values
    with np.errstate(all="ignore"):
        down, up = (best - low) * (top - last), (high - best) * (top - first)
        shift = ((high - best) * up - (best - low) * down) / (2 * (down + up))
    return np.where(np.isfinite(shift) & (low < best) & (best < high), best + shift, best)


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
