"""Refuse a grid or a sample that is too small to mean anything or too large for memory."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from pathlib import Path

import psutil

from fishcore.errors import InputError

# Asking the system takes longer than a solver that needs so little.
_TRIVIAL_BYTES = 20_000_000
_OWN_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For control groups of version 2 and 1: the controller, and its names for limit, use and cache.
_GROUP_FILES = [
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
]


def require_count(name: str, value: int, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} = {value!r}: should be a whole number, at least {least}")


def require_memory(floats: int, **sizes: int) -> None:
    """Raise before `floats` doubles are allocated, blaming the arguments in `sizes`."""
    needed = 8 * floats
    if needed < _TRIVIAL_BYTES:
        return
    free = max(min(psutil.virtual_memory().available, *_room_in_limits(), sys.maxsize), 0)
    if needed > free:
        named = ", ".join(f"{name} = {size}" for name, size in sizes.items())
        raise InputError(
            f"{named}: needs about {min(needed, 10**24) / 1e9:,.1f} GB of memory and"
            f" {free / 1e9:.1f} GB is free; use a smaller value"
        )


def _room_in_limits() -> Iterator[int]:
    """The bytes left under each limit on this process and on its container."""
    if sys.platform != "linux":
        return
    process = psutil.Process()
    used = process.memory_info()
    for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield limit - taken
    groups = _OWN_GROUPS.read_text() if _OWN_GROUPS.exists() else ""
    for controller, *names, cache in _GROUP_FILES:
        for own in re.findall(rf"(?m)^\d+:{controller}:/(.*)$", groups):
            for group in (Path(own), *Path(own).parents):
                folder = _ALL_GROUPS / controller / group
                with suppress(OSError, ValueError):  # No such group, or a limit of "max".
                    limit, taken = (int((folder / name).read_text()) for name in names)
                    spare = re.findall(rf"(?m)^{cache} (\d+)", (folder / "memory.stat").read_text())
                    yield limit - taken + sum(map(int, spare))
