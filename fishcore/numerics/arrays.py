"""Array types, and checks on what callers pass to a solution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fishcore.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
# A float for scalar arguments and an Array otherwise; callers know which they passed.
Values = Any


def non_negative(name: str, values: ArrayLike, precision: DTypeLike = float) -> Array:
    """`values` as a float array, refused by name unless all are finite and at least zero."""
    try:
        array = np.asarray(values, dtype=precision)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} = {values!r}: should be a number or an array of numbers"
        ) from None
    if array.size and not 0 <= array.min() <= array.max() < np.inf:
        bad = ~(np.isfinite(array) & (array >= 0))
        raise InputError(f"{name} = {array[bad].flat[0]}: should be finite and at least 0")
    return array


def called(name: str, function: Callable[..., ArrayLike], *arrays: Array) -> Array:
    """What a user's function gives for `arrays`, in their common shape. It may divide by zero."""
    shape = np.broadcast(*arrays).shape
    try:
        with np.errstate(all="ignore"):
            found = np.asarray(function(*arrays), dtype=float)
        return found if found.shape == shape else np.broadcast_to(found, shape)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} should take {'an array' if len(arrays) == 1 else 'two arrays'} and give a number"
            f" for each element, but: {error}. Use numpy's functions, such as np.maximum and np.where"
        ) from error


def positive_part(values: Array) -> Array:
    """`np.maximum(values, 0)`, which numpy computes several times more slowly than this."""
    return np.asarray(values).clip(0, np.inf)


def same_precision(values: ArrayLike, like: Array) -> Array:
    """`values` in the precision of `like`, so that a simulation in single precision stays in it."""
    return np.asarray(values, dtype=like.dtype)


def unwrap(values: ArrayLike) -> Values:
    """A plain float for a zero-dimensional result, and otherwise the array."""
    array = np.asarray(values, dtype=float)
    return float(array) if array.ndim == 0 else array
