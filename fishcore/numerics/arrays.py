"""Array types, and checks on what callers pass to a solution."""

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
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        raise InputError(f"{name} = {array[bad].flat[0]}: should be finite and at least 0")
    return array


def same_precision(values: ArrayLike, like: Array) -> Array:
    """`values` in the precision of `like`, so that a simulation in single precision stays in it."""
    return np.asarray(values, dtype=like.dtype)


def unwrap(values: ArrayLike) -> Values:
    """A plain float for a zero-dimensional result, and otherwise the array."""
    array = np.asarray(values, dtype=float)
    return float(array) if array.ndim == 0 else array
