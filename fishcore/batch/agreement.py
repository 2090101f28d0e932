"""Whether two runs of a paper agree, apart from the last digits that differ between processors."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image
from scipy.ndimage import maximum_filter, minimum_filter

# Ten times what other BLAS kernels change in a flat optimum, and far below what a reader could see.
RELATIVE_TOLERANCE = 3e-4
SHARE_OF_LARGEST = 1e-6
# Last digits shade a line's edge, or tip a marker or a label over to the next pixel.
_FAINT, _CLEAR = 16, 48  # Of 255 shades.
_MOST_FAINT_PIXELS, _MOST_MOVED_PIXELS = 200, 600


def differences(old: Path, new: Path) -> dict[str, str]:
    """What has changed, by file name. Other formats hold nothing that these three do not."""
    compare = {".csv": _table_change, ".png": _picture_change, ".json": _results_change}
    before, after = _outputs(old), _outputs(new)
    found = dict.fromkeys(after - before, "new") | dict.fromkeys(before - after, "removed")
    for name in before & after:
        if (old / name).read_bytes() != (new / name).read_bytes():
            try:
                found[name] = compare[Path(name).suffix](old / name, new / name)
            except (OSError, ValueError):
                found[name] = "was damaged"
    return {name: found[name] for name in sorted(found) if found[name]}


def keep_what_agrees(old: Path, new: Path) -> dict[str, str]:
    """Give the files in `new` the bytes of those in `old` that they agree with. Returns the rest."""
    changes = differences(old, new)
    # A picture and its numbers change together.
    changed = {Path(name).stem for name in changes}
    for name in _outputs(new):
        if Path(name).stem not in changed:
            (new / name).write_bytes((old / name).read_bytes())
    return changes


def _outputs(folder: Path) -> set[str]:
    saved = json.loads((folder / "results.json").read_bytes())
    names = [f"{name}.csv" for name in [*saved["figures"], *saved["tables"]]]
    names += ["results.json", *(f"{name}.png" for name in saved["figures"])]
    return {name for name in names if (folder / name).is_file()}


def _table_change(old_path: Path, new_path: Path) -> str:
    old, new = pd.read_csv(old_path), pd.read_csv(new_path)
    if list(old) != list(new) or len(old) != len(new):
        return "different rows or columns"
    return ", ".join(f"column {name}" for name in old if not _same_column(old[name], new[name]))


def _same_column(old: Any, new: Any) -> bool:
    if not (pd.api.types.is_numeric_dtype(old) and pd.api.types.is_numeric_dtype(new)):
        return old.equals(new)
    sizes = np.abs(old.to_numpy(float))
    floor = SHARE_OF_LARGEST * sizes[np.isfinite(sizes)].max(initial=0)
    return np.allclose(new, old, rtol=RELATIVE_TOLERANCE, atol=floor, equal_nan=True)


def _picture_change(old_path: Path, new_path: Path) -> str:
    def pixels(path: Path) -> Any:
        with Image.open(path) as picture:
            return np.asarray(picture.convert("RGB"), dtype=np.int16)

    def has_new_ink(one: Any, other: Any) -> bool:
        low, high = (spread(other, size=(3, 3, 1)) for spread in (minimum_filter, maximum_filter))
        beyond = np.maximum(low - one, one - high).max(axis=-1)
        return bool(beyond.max() > _CLEAR or (beyond > _FAINT).sum() > _MOST_FAINT_PIXELS)

    old, new = pixels(old_path), pixels(new_path)
    if old.shape != new.shape or has_new_ink(old, new) or has_new_ink(new, old):
        return "drawing"
    moved = (np.abs(new - old).max(axis=-1) > _CLEAR).sum()
    return "drawing" if moved > _MOST_MOVED_PIXELS else ""


def _results_change(old_path: Path, new_path: Path) -> str:
    paths = _changed_paths(json.loads(old_path.read_bytes()), json.loads(new_path.read_bytes()), "")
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
