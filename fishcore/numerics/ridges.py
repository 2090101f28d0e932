"""Map a likelihood whose ridge runs beside a cliff, as a fished stock's does beside extinction.

A stock that was fished hard ends the series alive or dead on the tenth digit of its size, so no even
grid and no local search finds the ridge. Here each line of points starts at the cliff, which
bisection locates, and leaves it in geometric steps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fishcore.numerics.arrays import Array

# Takes points along its last axis. It is -inf beyond the cliff.
LogLikelihood = Callable[[Array], Array]

_NEAREST, _DEPTH = -27.0, 6.0


def survey(
    height: LogLikelihood, low: Array, high: Array, sizes: tuple[int, ...], across: int
) -> tuple[Array, Array]:
    """Points by line and step, and their heights. Lines run along the axis `across`, from its cliff.

    The other axes have even grids of `sizes` points. Each line closes in on its own best stretch.
    """
    grids = [
        np.unique(np.linspace(low[at], high[at], 1 if at == across else size))
        for at, size in enumerate(sizes)
    ]
    lines = np.stack(np.meshgrid(*grids), axis=-1).reshape(-1, 1, len(sizes))

    def placed(values: Array) -> Array:
        return np.where(np.arange(len(sizes)) == across, values[..., None], lines)

    dead, alive = (np.full((len(lines), 1), end[across]) for end in (low, high))
    for _ in range(44):
        middle = (dead + alive) / 2
        lives = np.isfinite(height(placed(middle)))
        dead, alive = np.where(lives, dead, middle), np.where(lives, middle, alive)

    first, last = np.full(len(lines), _NEAREST), np.zeros(len(lines))
    for count in (2 * sizes[across], sizes[across], sizes[across]):
        steps = np.linspace(first, last, count, axis=1)
        points = placed(alive + (high[across] - alive) * np.exp(steps))
        heights = height(points)
        good = heights >= heights.max(axis=1, keepdims=True) - _DEPTH
        stride = (last - first) / (count - 1)
        first = np.maximum(np.where(good, steps, 0).min(axis=1) - stride, _NEAREST)
        last = np.minimum(np.where(good, steps, _NEAREST).max(axis=1) + stride, 0)
    return points, heights


def box_around(
    points: Array, chosen: Any, low: Array, high: Array, across: int
) -> tuple[Array, Array]:
    """The part of a box that holds the `chosen` points of its survey, with a line to spare."""
    low, high = low.copy(), high.copy()
    for at in set(range(len(low))) - {across}:
        grid, kept = np.unique(points[..., at]), points[chosen][:, at]
        low[at] = grid[max(np.searchsorted(grid, kept.min()) - 1, 0)]
        high[at] = grid[min(np.searchsorted(grid, kept.max()) + 1, len(grid) - 1)]
    return low, high
