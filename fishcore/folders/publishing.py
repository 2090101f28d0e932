"""Move finished outputs into a folder: all or none, and over nothing but our own."""

import json
import shutil
from collections.abc import Collection, Iterable, Mapping
from os.path import lexists
from pathlib import Path

from filelock import FileLock

from fishcore.errors import InputError
from fishcore.folders.places import make_folder, new_folder, numbered
from fishcore.folders.record import digest_of, read_record, write_record
from fishcore.folders.scratch import LOCK, scratch_in, write_named


def publish(finished: Path, destination: Path, spare: Iterable[Path] = ()) -> list[str]:
    """Replace the earlier outputs in `destination` with the files in `finished`.

    Files in `spare`, such as the run's own data, count as the user's whoever wrote them. If the
    outputs cannot go in, they are kept beside it and the error says where. Returns notes for the user.
    """
    try:
        with FileLock(destination.with_name(LOCK)):
            # Earlier releases swapped whole folders, and a kill could leave the old one here.
            previous = destination.with_name(f".{destination.name}.previous")
            if previous.is_dir() and not lexists(destination):
                previous.rename(destination)
            make_folder(destination)
            if _is_brief(finished):
                refuse_full_run(destination)
            spared = {path.name for path in spare if path.resolve().parent == destination.resolve()}
            return _move_in(finished, destination, None, spared)
    except (InputError, OSError) as error:
        kept = new_folder(destination.parent, f"{destination.name}.unpublished")
        for path in _files_of(finished):
            shutil.move(path, kept)
        kind = InputError if isinstance(error, InputError) else OSError
        raise kind(f"{error}. The finished run is kept in {str(kept)!r}") from None


def write_files(
    folder: Path, files: Mapping[str, bytes], replacing: Collection[str] = ()
) -> list[str]:
    """Write `files`, and remove those named in `replacing` if we wrote them. Returns notes."""
    with scratch_in(folder) as scratch, FileLock(folder / LOCK):
        for name, content in files.items():
            write_named(scratch / name, content)
        return _move_in(scratch, folder, replacing, set())


def refuse_foreign(folder: Path, names: Iterable[str], spared: Collection[str] = ()) -> None:
    """Raise if something that we did not write has one of these names."""
    record = read_record(folder)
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
    record = read_record(folder)
    new = {path.name: [digest_of(path)] for path in _files_of(source)}
    arriving = [name for name in new if not _is_there(source / name, folder / name)]
    refuse_foreign(folder, arriving, spared)
    superseded = set(record if replacing is None else replacing) & set(record)
    stale = superseded - set(new) - spared
    leaving = sorted(stale | (set(arriving) & set(record)), key=lambda n: n != "results.json")
    edited = [n for n in leaving if record[n] and digest_of(folder / n) not in record[n]]
    aside = {name: _free_name(folder / name) for name in edited if name in new}
    # A file of the user's that happens to equal an output stays hers.
    ours = {name: new[name] for name in new if name in arriving or name in record}
    with scratch_in(folder.parent if replacing is None else folder) as old:
        moves = [(folder / name, old / name) for name in leaving if name not in edited]
        moves += [(folder / name, path) for name, path in aside.items()]
        moves += [(source / name, folder / name) for name in arriving]
        # Both versions are on record during the moves, so that a kill disowns neither.
        write_record(folder, ours | {n: d and d + new.get(n, []) for n, d in record.items()})
        _move_all(moves, folder)
        write_record(folder, {n: d for n, d in record.items() if n not in stale} | ours)
    return [f"{folder / name} was edited, and is kept as {to.name}" for name, to in aside.items()]


def _files_of(source: Path) -> list[Path]:
    """results.json comes last, so that a folder which has one is whole."""
    return sorted(source.iterdir(), key=lambda path: (path.name == "results.json", path.name))


def _is_there(new: Path, old: Path) -> bool:
    same_size = old.is_file() and old.stat().st_size == new.stat().st_size
    return same_size and old.read_bytes() == new.read_bytes()


def _free_name(path: Path) -> Path:
    names = (path.with_stem(stem) for stem in numbered(f"{path.stem}.edited"))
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
