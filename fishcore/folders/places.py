"""The folders that a run may write in."""

import tempfile
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path

from fishcore.errors import InputError

# The runner names a scratch folder here, and moves what the notebook leaves in it into place.
STAGING_VARIABLE = "FISHCORE_STAGING"
FIGURES = Path("figures")
RUNS = Path("runs")

_CHECKOUT_FIGURES = Path(__file__).resolve().parents[2] / FIGURES


def numbered(name: str) -> Iterator[str]:
    """`name`, then `name-2`, `name-3` and so on."""
    return (name if number == 1 else f"{name}-{number}" for number in count(1))


def new_folder(parent: Path, name: str) -> Path:
    """Create and return a folder that nobody else has."""
    for candidate in numbered(name):
        try:
            (parent / candidate).mkdir()
        except FileExistsError:
            continue
        break
    return parent / candidate


def new_run_folder() -> Path:
    make_folder(RUNS)
    return new_folder(RUNS, datetime.now().strftime("%Y-%m-%d-%H%M%S"))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot write in {str(folder)!r} ({reason}): name another folder"
        ) from None


def is_committed(folder: Path) -> bool:
    """Whether `folder` lies in the figures/ of a checkout, whose files git also changes."""
    return folder.resolve().is_relative_to(_CHECKOUT_FIGURES)


def refuse_figures(folder: Path, changed: list[str]) -> None:
    """Keep runs with changed parameters out of the figures/ that shows the papers' own cases."""
    within = folder.resolve().is_relative_to(FIGURES.resolve())
    if changed and (is_committed(folder) or (within and _figures_is_for_the_papers())):
        raise InputError(
            f"{str(folder)!r} is kept for the papers' parameters, and {changed[0]} is changed:"
            " name another folder"
        )


def _figures_is_for_the_papers() -> bool:
    """False for a figures/ that the user made, or that already holds a case of her own."""
    if not FIGURES.is_dir():
        return True
    names = [path.name for path in FIGURES.iterdir() if not path.name.startswith(".")]
    ours = all(
        name == "README.md"
        or name.endswith(".failed.ipynb")
        or (FIGURES / name / "results.json").exists()
        for name in names
    )
    saved = (path.read_bytes() for path in FIGURES.glob("*/results.json"))
    return bool(names) and ours and not any(b'"not_applicable"' in text for text in saved)
