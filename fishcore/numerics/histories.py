"""Many random histories of a fishery, a year at a time and with no grid."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from fishcore.numerics.limits import require_count, require_memory

StateT = TypeVar("StateT")
ShockT = TypeVar("ShockT")
YearT = TypeVar("YearT")


def history(
    season: Callable[[StateT, ShockT], tuple[YearT, StateT]],
    state: StateT,
    shocks: Iterable[ShockT],
) -> Iterator[YearT]:
    """One record for each of the `shocks`. `season` gives a year's record and the next state."""
    for shock in shocks:
        year, state = season(state, shock)
        yield year


def checked_generator(years: int, paths: int, seed: int, floats: int) -> np.random.Generator:
    """The random numbers of a simulation that holds so many `floats` for each path, if they fit."""
    require_count("years", years, 1)
    require_count("paths", paths, 2)
    require_count("seed", seed, 0)
    require_memory(int(floats) * int(paths), years=years, paths=paths)
    return np.random.default_rng(seed)
