"""Where outputs go, and how they get there: all or none, and over nothing but our own.

Each folder's hidden record names the files that fishcore wrote. No other is removed or overwritten.
"""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from os.path import lexists
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fishcore.errors import InputError

# The runner names a scratch folder here, and moves what the notebook leaves in it into place.
STAGING_VARIABLE = "FISHCORE_STAGING"
FIGURES = Path("figures")
_RUNS = Path("runs")

_CHECKOUT_FIGURES = Path(__file__).resolve().parents[1] / FIGURES
_LOCK = ".fishcore.lock"

_PREFIX = ".unfinished-"
_OWNED = ".fishcore.scratch"
_RECORD = ".fishcore.json"

# By file name, the digests that it may have. An empty list admits any content.
Record = dict[str, list[str]]

_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


def publish(files: Mapping[str, bytes], destination: Path, spare: Iterable[Path] = ()) -> list[str]:
    """Replace the earlier outputs in `destination` with `files`.

    Files in `spare`, such as the run's own data, count as the user's whoever wrote them. If the
    outputs cannot go in, they are kept beside it and the error says where. Returns notes for the user.
    """
    with scratch_in(destination.parent) as finished:
        write_all(finished, files)
        try:
            with FileLock(destination.with_name(_LOCK)):
                make_folder(destination)
                if _is_brief(finished):
                    refuse_full_run(destination)
                spared = {p.name for p in spare if p.resolve().parent == destination.resolve()}
                return _move_in(finished, destination, None, spared)
        except (InputError, OSError) as error:
            kept = _new_folder(destination.parent, f"{destination.name}.unpublished")
            for path in _files_of(finished):
                shutil.move(path, kept)
            kind = InputError if isinstance(error, InputError) else OSError
            raise kind(f"{error}. The finished run is kept in {str(kept)!r}") from None


def write_files(
    folder: Path, files: Mapping[str, bytes], replacing: Collection[str] = ()
) -> list[str]:
    """Write `files`, and remove those named in `replacing` if we wrote them. Returns notes."""
    with scratch_in(folder) as scratch, FileLock(folder / _LOCK):
        write_all(scratch, files)
        return _move_in(scratch, folder, replacing, set())


def refuse_foreign(folder: Path, names: Iterable[str], spared: Collection[str] = ()) -> None:
    """Raise if something that we did not write has one of these names."""
    record = _read_record(folder)
    for name in names:
        if lexists(folder / name) and (name not in record or name in spared):
            raise InputError(
                f"{str(folder / name)!r} is yours, and an output has the same name:"
                " move it, or name another folder"
            )


def refuse_full_run(folder: Path) -> None:
    """Raise if a brief run would replace more than it brings."""
    if (folder / "results.json").exists() and not _is_brief(folder):
        raise InputError(
            f"{str(folder)!r} holds a full run, which a brief one never replaces:"
            " name another folder, or leave out --brief"
        )


def _is_brief(folder: Path) -> bool:
    try:
        return json.loads((folder / "results.json").read_bytes())["brief"] is True
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False


def _move_in(
    source: Path, folder: Path, replacing: Collection[str] | None, spared: set[str]
) -> list[str]:
    record = _read_record(folder)
    new = {path.name: [_digest_of(path)] for path in _files_of(source)}
    arriving = [name for name in new if not _is_there(source / name, folder / name)]
    refuse_foreign(folder, arriving, spared)
    superseded = set(record if replacing is None else replacing) & set(record)
    stale = superseded - set(new) - spared
    leaving = sorted(stale | (set(arriving) & set(record)), key=lambda n: n != "results.json")
    edited = [n for n in leaving if record[n] and _digest_of(folder / n) not in record[n]]
    aside = {name: _free_name(folder / name) for name in edited if name in new}
    # A file of the user's that happens to equal an output stays hers.
    ours = {name: new[name] for name in new if name in arriving or name in record}
    with scratch_in(folder.parent if replacing is None else folder) as old:
        moves = [(folder / name, old / name) for name in leaving if name not in edited]
        moves += [(folder / name, path) for name, path in aside.items()]
        moves += [(source / name, folder / name) for name in arriving]
        # Both versions are on record during the moves, so that a kill disowns neither.
        _write_record(folder, ours | {n: d and d + new.get(n, []) for n, d in record.items()})
        _move_all(moves, folder)
        _write_record(folder, {n: d for n, d in record.items() if n not in stale} | ours)
    return [f"{folder / name} was edited, and is kept as {to.name}" for name, to in aside.items()]


def _files_of(source: Path) -> list[Path]:
    """results.json comes last, so that a folder which has one is whole."""
    return sorted(source.iterdir(), key=lambda path: (path.name == "results.json", path.name))


def _is_there(new: Path, old: Path) -> bool:
    same_size = old.is_file() and old.stat().st_size == new.stat().st_size
    return same_size and old.read_bytes() == new.read_bytes()


def _free_name(path: Path) -> Path:
    names = (path.with_stem(stem) for stem in _numbered(f"{path.stem}.edited"))
    return next(name for name in names if not lexists(name))


def _move_all(moves: list[tuple[Path, Path]], folder: Path) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            done.append((source, target))
            # A folder may be a link to another disk, where nothing can be renamed to.
            same_disk = source.parent.stat().st_dev == target.parent.stat().st_dev
            (Path.rename if same_disk else shutil.move)(source, target)
    except BaseException as error:
        for source, target in reversed(done):
            if lexists(target) and not lexists(source):
                shutil.move(target, source)
        if isinstance(error, OSError):
            raise OSError(
                f"cannot replace {str(folder / done[-1][0].name)!r} ({error.strerror}):"
                " close any program that has it open, and run again"
            ) from None
        raise


def _numbered(name: str) -> Iterator[str]:
    """`name`, then `name-2`, `name-3` and so on."""
    return (name if number == 1 else f"{name}-{number}" for number in count(1))


def _new_folder(parent: Path, name: str) -> Path:
    """Create and return a folder that nobody else has."""
    for candidate in _numbered(name):
        try:
            (parent / candidate).mkdir()
        except FileExistsError:
            continue
        break
    return parent / candidate


def new_run_folder() -> Path:
    make_folder(_RUNS)
    return _new_folder(_RUNS, datetime.now().strftime("%Y-%m-%d-%H%M%S"))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot write in {str(folder)!r} ({reason}): name another folder"
        ) from None


def _is_committed(folder: Path) -> bool:
    """Whether `folder` lies in the figures/ of a checkout, whose files git also changes."""
    return folder.resolve().is_relative_to(_CHECKOUT_FIGURES)


def refuse_figures(folder: Path, changed: list[str]) -> None:
    """Keep runs with changed parameters out of the figures/ that shows the papers' own cases."""
    within = folder.resolve().is_relative_to(FIGURES.resolve())
    if changed and (_is_committed(folder) or (within and _figures_is_for_the_papers())):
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


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """An empty folder on the same disk as `folder`, so that moving out of it is one rename."""
    make_folder(folder)
    _clear_abandoned(folder)
    options = {"prefix": _PREFIX, "dir": folder.resolve(), "ignore_cleanup_errors": True}
    with tempfile.TemporaryDirectory(**options) as name, FileLock(Path(name, _LOCK)):  # type: ignore[call-overload]
        # Marked only once it is locked, so that nobody takes it for abandoned in between.
        Path(name, _OWNED).touch()
        Path(name, "new").mkdir()
        yield Path(name, "new")


def _clear_abandoned(folder: Path) -> None:
    """Remove our scratch folders whose lock is free: the system frees it when a process dies."""
    # No run returns to a dated folder, so each one tidies its neighbours.
    neighbours = "../*/" if folder.resolve().parent == _RUNS.resolve() else ""
    for mark in list(folder.glob(f"{neighbours}{_PREFIX}*/{_OWNED}")):
        with suppress(OSError):  # Including a lock that is held.
            with FileLock(mark.with_name(_LOCK), timeout=0):
                pass
            shutil.rmtree(mark.parent)


@contextmanager
def claimed(folder: Path, what: str) -> Iterator[None]:
    """Keep any other `what` out of `folder`. The system lifts the lock if this process is killed."""
    make_folder(folder)
    try:
        lock = FileLock(folder / f".{what.replace(' ', '-')}.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another {what} is writing in {str(folder)!r}: wait for it, or name another folder"
        ) from None
    with lock:
        yield


def write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write in a folder of our own. The system's error for a full disk or a size limit names no file."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        try:
            (folder / name).write_bytes(content)
        except OSError as error:
            raise OSError(
                f"cannot write {name} ({error.strerror}): make room, or name another folder"
            ) from None


def write_atomically(path: Path, content: bytes) -> None:
    with scratch_in(path.parent) as scratch:
        write_all(scratch, {path.name: content})
        (scratch / path.name).replace(path)


def _digest_of(path: Path) -> str:
    content = path.read_bytes()
    if path.suffix == ".ipynb":
        # Opening a notebook in Jupyter rewrites it, and only a change to its cells is an edit.
        with suppress(*_UNREADABLE):
            cells = json.loads(content)["cells"]
            content = json.dumps(["".join(cell["source"]) for cell in cells]).encode()
    return hashlib.sha256(content).hexdigest()


def _read_record(folder: Path) -> Record:
    try:
        record = {name: list(digests) for name, digests in _load(folder / _RECORD)["files"].items()}
    except _UNREADABLE:
        record = _inferred(folder)
    if _is_committed(folder):
        record = {name: [] for name in [*record, *_inferred(folder)]}
    present = {path.name for path in folder.iterdir() if path.is_file() and not path.is_symlink()}
    return {name: digests for name, digests in record.items() if name in present}


def _write_record(folder: Path, record: Record) -> None:
    content = json.dumps({"format": 1, "files": record}, indent=1, sort_keys=True)
    write_atomically(folder / _RECORD, f"{content}\n".encode())


def _inferred(folder: Path) -> Record:
    """The record of a folder that has none, as a clone's figures/ and the first release's have not."""
    record: Record = {"README.md": []} if _is_committed(folder) else {}
    with suppress(*_UNREADABLE):
        if _load(folder / "sweep.json")["paper"]:
            record |= {f"summary.{kind}": [] for kind in ("csv", "png", "svg", "pdf")}
    with suppress(*_UNREADABLE):
        saved = _load(folder / "results.json")
        names = [f"{name}.png" for name in saved["figures"]]
        names += [f"{name}.csv" for name in [*saved["figures"], *saved["tables"]]]
        if _is_committed(folder):
            names += ["parameters.yaml", *(f"{name}_vs_paper.csv" for name in saved["tables"])]
        record |= {name: [] for name in [*names, "results.json", f"{saved['paper']}.ipynb"]}
        receipt = _load(folder / "receipt.json")
        record |= {name: [digest] for name, digest in receipt["files"].items()}
        record["receipt.json"] = []
    return record


def _load(path: Path) -> Any:
    return json.loads(path.read_bytes())
