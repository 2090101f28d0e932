"""Refuse a grid or a sample that is too small to mean anything or too large for memory."""

from numbers import Integral

import psutil

from fishcore.errors import InputError


def require_count(name: str, value: int, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} = {value!r}: should be a whole number, at least {least}")


def require_memory(floats: int, **sizes: int) -> None:
    """Raise before `floats` doubles are allocated, blaming the arguments in `sizes`."""
    needed, free = 8 * floats, psutil.virtual_memory().available
    if needed > free:
        named = ", ".join(f"{name} = {size}" for name, size in sizes.items())
        raise InputError(
            f"{named}: needs about {needed // 10**9:,} GB of memory and {free / 1e9:.0f} GB is free;"
            " use a smaller value"
        )
