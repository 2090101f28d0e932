"""Where outputs go, and how a folder of them is replaced without ever being half written."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock

from fishcore.errors import InputError

# The runner names a scratch folder here, and moves what the notebook leaves in it into place.
STAGING_VARIABLE = "FISHCORE_STAGING"
FIGURES = Path("figures")
SCRATCH_PREFIX = ".unfinished-"

_CHECKOUT_FIGURES = Path(__file__).resolve().parents[1] / FIGURES
_OUTPUT_NAME = re.compile(r"(fig\d\d[a-z]?|table\d\d|extra_[a-z0-9_]+)\.(png|csv|svg|pdf|tex)")


def new_run_folder() -> Path:
    """Create and return a folder under runs/ that no other run has."""
    stamp = datetime.now().strftime("%Y-%m-%d-%H%M%S")
    make_folder(Path("runs"))
    for attempt in count(1):
        folder = Path("runs", stamp if attempt == 1 else f"{stamp}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot write in {str(folder)!r} ({reason}): name another folder"
        ) from None


def refuse_figures(folder: Path, changed: list[str]) -> None:
    """Keep runs with changed parameters out of figures/, which shows the papers' own cases."""
    reserved = FIGURES.resolve(), _CHECKOUT_FIGURES
    if changed and any(folder.resolve().is_relative_to(path) for path in reserved):
        raise InputError(
            f"{str(folder)!r} is kept for the papers' parameters, and {changed[0]} is changed:"
            " name another folder"
        )


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A hidden folder on the same disk as `folder`, so that moving out of it is one rename."""
    make_folder(folder)
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=folder) as scratch:
        yield Path(scratch).resolve()


def publish(finished: Path, destination: Path) -> None:
    """Put `finished` in the place of `destination`, keeping any file there that is not an output."""
    previous = destination.with_name(f".{destination.name}.previous")
    with FileLock(destination.with_name(".lock")):
        # A process that was killed between the two renames below left this behind.
        if previous.exists() and not destination.exists():
            previous.rename(destination)
        shutil.rmtree(previous, ignore_errors=True)
        if destination.is_file():
            raise InputError(f"{str(destination)!r} is a file: move it, or name another folder")
        if not destination.exists():
            finished.rename(destination)
            return
        _carry_over(destination, finished)
        try:
            destination.rename(previous)
            finished.rename(destination)
        finally:
            if not destination.exists():
                previous.rename(destination)
        shutil.rmtree(previous, ignore_errors=True)


def write_atomically(path: Path, content: bytes) -> None:
    with scratch_in(path.parent) as scratch:
        (scratch / path.name).write_bytes(content)
        (scratch / path.name).replace(path)


def _carry_over(old: Path, new: Path) -> None:
    generated = {f"{old.name}.ipynb", f"{old.name}.html"}
    for path in old.iterdir():
        target = new / path.name
        if target.exists() or path.name in generated or _OUTPUT_NAME.fullmatch(path.name):
            continue
        if path.is_dir() and not path.is_symlink():
            shutil.copytree(path, target, symlinks=True)
        else:
            shutil.copy2(path, target, follow_symlinks=False)
