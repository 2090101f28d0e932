"""What a run keeps so that it can be repeated, and where it puts its outputs."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from IPython.display import display

from fishcore import folders, results
from fishcore.data.sheets import read_bytes


def copies_of(read: Mapping[str, Path]) -> tuple[dict[str, results.Copy], dict[str, bytes]]:
    """A record of each file by parameter, and the copies by name. No output has such a name."""
    names = {key: f"{key}.{path.name.removeprefix(f'{key}.')[-60:]}" for key, path in read.items()}
    files = {names[key]: read_bytes(path) for key, path in read.items()}
    digests = {key: hashlib.sha256(files[name]).hexdigest() for key, name in names.items()}
    return {key: {"name": names[key], "sha256": digests[key]} for key in read}, files


def is_staged() -> bool:
    """Whether a command runs this notebook, and will move its outputs into place."""
    return bool(os.environ.get(folders.STAGING_VARIABLE))


def write(
    summary: results.Results, files: Mapping[str, bytes], chosen: Path | None, read: Iterable[Path]
) -> None:
    key, files = summary["paper"], {**files, results.FILE_NAME: results.encode(summary)}
    counts = len(summary["figures"]), len(summary["tables"]), results.FILE_NAME
    saved = "Saved {} figures, {} tables and {}".format(*counts)
    if is_staged():
        folders.write_all(Path(os.environ[folders.STAGING_VARIABLE], key), files)
        print(f"{saved}.")
        return
    folder = (chosen or folders.new_run_folder()) / key
    # The executed notebook of an earlier run may be the one that is running now.
    notes = folders.publish(files, folder, spare=[*read, folder / f"{key}.ipynb"])
    print(*notes, f"{saved} in {folder}.", sep="\n")
    _glue(summary)


def _glue(summary: Mapping[str, Any]) -> None:
    """Leave each result in the notebook for scrapbook, and the whole run for `load_runs`."""
    kept = ("paper", "parameters", "results", "doubts", "conclusion", "brief")
    run = {name: summary[name] for name in kept if name in summary}
    for name, value in (summary["results"] | {"fishcore": run}).items():
        scrap = {"name": name, "data": value, "encoder": "json", "version": 1}
        about = {"scrapbook": {"name": name, "data": True, "display": False}}
        display({results.SCRAP: scrap}, metadata=about, raw=True)
