"""Whether two runs of a paper agree, apart from the last digits that differ between processors."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image
from scipy.ndimage import maximum_filter, minimum_filter

from fishcore.errors import InputError
from fishcore.results import FILE_NAME, Results, read_results

# Ten times what other BLAS kernels change in a flat optimum, and far below what a reader could see.
RELATIVE_TOLERANCE = 3e-4
SHARE_OF_LARGEST = 1e-6
# Last digits shade a line's edge, or tip a marker or a label over to the next pixel.
_FAINT, _CLEAR = 16, 48  # Of 255 shades.
_MOST_FAINT_PIXELS, _MOST_MOVED_PIXELS = 200, 600


Files = Mapping[str, bytes]


def outputs_in(folder: Path) -> dict[str, bytes]:
    """Those that are compared. Other formats hold nothing that these three do not."""
    paths = (folder / name for name in _names(read_results(folder)))
    return {path.name: path.read_bytes() for path in paths if path.is_file()}


def differences(old: Files, new: Files) -> dict[str, str]:
    """What has changed, by file name."""
    compare = {".csv": _table_change, ".png": _picture_change, ".json": _results_change}
    found = dict.fromkeys(new.keys() - old, "new") | dict.fromkeys(old.keys() - new, "removed")
    for name in (name for name in old.keys() & new if old[name] != new[name]):
        try:
            found[name] = compare[Path(name).suffix](io.BytesIO(old[name]), io.BytesIO(new[name]))
        except (OSError, ValueError):
            found[name] = "was damaged"
    return {name: found[name] for name in sorted(found) if found[name]}


def keep_what_agrees(folder: Path, files: Files) -> tuple[Files, list[str]]:
    """`files`, with the bytes of those in `folder` that they agree with, and a note of the rest."""
    try:
        old = outputs_in(folder)
    except InputError:
        return files, []
    changes = differences(old, {name: files[name] for name in _names(json.loads(files[FILE_NAME]))})
    # A picture and its numbers change together.
    changed = {Path(name).stem for name in changes}
    same = {name: content for name, content in old.items() if Path(name).stem not in changed}
    note = "reproduced every figure, table and result; they are left unchanged"
    if changes:
        listed = (f"\n  {folder / name}: {change}" for name, change in changes.items())
        note = f"these files changed, and the rest were reproduced{''.join(listed)}"
    return {**files, **same}, [f"{folder.name}: {note}"]


def _names(saved: Results) -> list[str]:
    names = [f"{name}.csv" for name in [*saved["figures"], *saved["tables"]]]
    return [*names, FILE_NAME, *(f"{name}.png" for name in saved["figures"])]


def _table_change(*files: io.BytesIO) -> str:
    old, new = map(pd.read_csv, files)
    if list(old) != list(new) or len(old) != len(new):
        return "different rows or columns"
    return ", ".join(f"column {name}" for name in old if not _same_column(old[name], new[name]))


def _same_column(old: Any, new: Any) -> bool:
    if not (pd.api.types.is_numeric_dtype(old) and pd.api.types.is_numeric_dtype(new)):
        return old.equals(new)
    sizes = np.abs(old.to_numpy(float))
    floor = SHARE_OF_LARGEST * sizes[np.isfinite(sizes)].max(initial=0)
    return np.allclose(new, old, rtol=RELATIVE_TOLERANCE, atol=floor, equal_nan=True)


def _picture_change(*files: io.BytesIO) -> str:
    def has_new_ink(one: Any, other: Any) -> bool:
        low, high = (spread(other, size=(3, 3, 1)) for spread in (minimum_filter, maximum_filter))
        beyond = np.maximum(low - one, one - high).max(axis=-1)
        return bool(beyond.max() > _CLEAR or (beyond > _FAINT).sum() > _MOST_FAINT_PIXELS)

    old, new = (np.asarray(Image.open(file).convert("RGB"), dtype=np.int16) for file in files)
    if old.shape != new.shape or has_new_ink(old, new) or has_new_ink(new, old):
        return "drawing"
    moved = (np.abs(new - old).max(axis=-1) > _CLEAR).sum()
    return "drawing" if moved > _MOST_MOVED_PIXELS else ""


def _results_change(*files: io.BytesIO) -> str:
    old, new = map(json.load, files)
    paths = _changed_paths(old, new, "")
    return ", ".join(paths[:3]) + (f" and {len(paths) - 3} more" if paths[3:] else "")


def _changed_paths(old: Any, new: Any, path: str) -> list[str]:
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return [p for key in old for p in _changed_paths(old[key], new[key], f"{path}/{key}")]
    if isinstance(old, float) and isinstance(new, float):
        same = np.isclose(new, old, rtol=RELATIVE_TOLERANCE, atol=1e-9)
    else:
        same = old == new
    return [] if same else [path.lstrip("/") or "keys"]
