"""The expected value of the catch (equation 37 before costs), by Monte Carlo."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fishcore.errors import InputError
from fishcore.models.cohort._dynamics import BATCHES, Seas, fish, unfished
from fishcore.models.cohort._model import Model
from fishcore.numerics.arrays import Array, Values, non_negative, unwrap
from fishcore.numerics.limits import require_count, require_memory

PATHS = 4000


def check_grid(model: Model, *, paths: int = PATHS) -> None:
    """Refuse a sample that `gross_value` could not use, without allocating it."""
    require_count("paths", paths, 10 * BATCHES)
    require_memory(6 * (model.horizon + model.max_age + 30) * int(paths), paths=paths)


def gross_value(
    model: Model,
    capacity: ArrayLike,
    *,
    paths: int = PATHS,
    seed: int = 0,
    only: Literal["noise", "doubt"] | None = None,
) -> Values:
    """Expected discounted revenue, over both the prior and recruitment noise.

    With `only`, it keeps one of the two: "noise" about a known mean, or "doubt" about a mean that
    recruitment then always equals. Every capacity meets the same random stocks, so the curve is
    smooth.

    Args:
        model: The stock.
        capacity: Fishing mortality a year, or kg a year if `model.schooling`, of any shape.
        paths: The number of random stocks, at least 100.
        seed: Fixes the random numbers.
        only: "noise", "doubt", or None for both.

    Returns:
        Dollars before the fleet's cost, in the shape of `capacity`.
    """
    if only not in ("noise", "doubt", None):
        raise InputError(f"only = {only!r}: should be 'noise', 'doubt' or None")
    return unwrap(_batch_means(model, capacity, paths, seed, only).mean(axis=-1))


def standard_error(
    model: Model, capacity: ArrayLike, *, paths: int = PATHS, seed: int = 0
) -> Values:
    """The sampling error of `gross_value` with the same arguments.

    Args:
        model: The stock.
        capacity: Fishing mortality a year, or kg a year if `model.schooling`, of any shape.
        paths: The number of random stocks, at least 100.
        seed: Fixes the random numbers.

    Returns:
        Dollars, in the shape of `capacity`.
    """
    means = _batch_means(model, capacity, paths, seed)
    return unwrap((means - means[..., :1]).std(axis=-1, ddof=1) / BATCHES**0.5)


def _batch_means(
    model: Model, capacity: ArrayLike, paths: int, seed: int, only: str | None = None
) -> Array:
    check_grid(model, paths=paths)
    capacities, seas = non_negative("capacity", capacity), Seas.draw(model, paths, seed)
    if only == "doubt":
        seas = seas._replace(shocks=np.ones_like(seas.shocks))
    # Where everything is proportional to the true mean, the prior averages out exactly.
    if only == "noise" or (model.scales_with_mean and not model.schooling):
        seas = seas._replace(richness=np.ones_like(seas.richness))
    start, years = unfished(model, seas), range(model.horizon)
    means = [
        fish(model, seas, start, c, years)[0].reshape(BATCHES, -1).mean(axis=1)
        for c in capacities.flat
    ]
    return np.reshape(means, (*capacities.shape, BATCHES))
