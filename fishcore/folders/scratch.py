"""Hidden folders for unfinished work, which a later run clears if their owner was killed."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from fishcore.folders.places import RUNS, make_folder

LOCK = ".fishcore.lock"

_PREFIX = ".unfinished-"
_OWNED = ".fishcore.scratch"


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """An empty folder on the same disk as `folder`, so that moving out of it is one rename."""
    make_folder(folder)
    clear_abandoned(folder)
    options = {"prefix": _PREFIX, "dir": folder.resolve(), "ignore_cleanup_errors": True}
    with tempfile.TemporaryDirectory(**options) as name, FileLock(Path(name, LOCK)):  # type: ignore[call-overload]
        # Marked only once it is locked, so that nobody takes it for abandoned in between.
        Path(name, _OWNED).touch()
        Path(name, "new").mkdir()
        yield Path(name, "new")


def clear_abandoned(folder: Path) -> None:
    """Remove our scratch folders whose lock is free: the system frees it when a process dies."""
    # No run returns to a dated folder, so each one tidies its neighbours.
    neighbours = "../*/" if folder.resolve().parent == RUNS.resolve() else ""
    for mark in list(folder.glob(f"{neighbours}{_PREFIX}*/{_OWNED}")):
        with suppress(OSError):  # Including a lock that is held.
            with FileLock(mark.with_name(LOCK), timeout=0):
                pass
            shutil.rmtree(mark.parent)


def write_named(path: Path, content: bytes) -> None:
    """Write a file. The system's own error for a full disk or a size limit names none."""
    try:
        path.write_bytes(content)
    except OSError as error:
        raise OSError(
            f"cannot write {path.name} ({error.strerror}): make room, or name another folder"
        ) from None


def write_atomically(path: Path, content: bytes) -> None:
    with scratch_in(path.parent) as scratch:
        write_named(scratch / path.name, content)
        (scratch / path.name).replace(path)
