"""Put a run's files where the runner or the user asked for them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fishcore import folders
from fishcore.papers.inputs import files_in


def save(paper: str, files: Mapping[str, bytes], values: Mapping[str, Any]) -> Path | None:
    """Returns the paper's folder, or None if the runner will move the files into place."""
    if staging := os.environ.get(folders.STAGING_VARIABLE):
        _write_all(files, Path(staging, paper))
        return None
    parent = Path(values["output_dir"] or folders.new_run_folder()).expanduser()
    # The executed notebook of an earlier run may be the one that is running now.
    in_use = [*files_in(values).values(), parent / paper / f"{paper}.ipynb"]
    with folders.scratch_in(parent) as scratch:
        _write_all(files, scratch)
        for note in folders.publish(scratch, parent / paper, spare=in_use):
            print(note)
    return parent / paper


def _write_all(files: Mapping[str, bytes], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        folders.write_named(folder / name, content)
