"""Rerun a notebook under strict nbval, and compare what it saves with the committed figures."""

import json

import nbformat
import numpy as np
import pandas as pd

from fishcore.folders import STAGING_VARIABLE
from tests.sandbox import ROOT

# Ten times what other BLAS kernels change in a flat optimum, and far below what a reader could see.
RELATIVE_TOLERANCE = 3e-4
SHARE_OF_LARGEST = 1e-6


def problems_with(sandbox, key):
    notebook = sandbox.project / "notebooks" / f"{key}.ipynb"
    if unexecuted := unexecuted_cells(notebook):
        return unexecuted
    options = ["--nbval", "--nbval-current-env", "-q", "-p", "no:cacheprovider", "--color=no"]
    done = sandbox.run(*options, notebook, module="pytest", **{STAGING_VARIABLE: str(sandbox.work)})
    if done.returncode:
        return [f"nbval: {done.stdout[-6000:]}"]
    return differences(ROOT / "figures" / key, sandbox.work / key)


def unexecuted_cells(notebook):
    """nbval passes a notebook that was never run, so look for that first."""
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    counts = [cell.execution_count for cell in cells]
    in_order = counts == list(range(1, len(cells) + 1))
    return [] if in_order else ["not executed from top to bottom: use `make notebooks`"]


def differences(committed, fresh):
    def names(folder):
        return {path.name for path in folder.iterdir() if path.suffix in (".csv", ".png", ".json")}

    found = [f"{name}: in one folder only" for name in names(committed) ^ names(fresh)]
    for name in sorted(names(committed) & names(fresh)):
        if name.endswith(".csv"):
            old, new = (pd.read_csv(folder / name) for folder in (committed, fresh))
            found += [f"{name}: {problem}" for problem in _table_differences(old, new)]
    old, new = (json.loads((folder / "results.json").read_bytes()) for folder in (committed, fresh))
    return found + [f"results.json: {path}" for path in _json_differences(old, new, "")]


def _table_differences(old, new):
    if list(old) != list(new) or len(old) != len(new):
        return ["different rows or columns"]
    return [f"column {name} changed" for name in old if not _same_column(old[name], new[name])]


def _same_column(old, new):
    if not (pd.api.types.is_numeric_dtype(old) and pd.api.types.is_numeric_dtype(new)):
        return old.equals(new)
    floor = SHARE_OF_LARGEST * np.nanmax(np.abs(old.astype(float)), initial=0)
    return np.allclose(new, old, rtol=RELATIVE_TOLERANCE, atol=floor, equal_nan=True)


def _json_differences(old, new, path):
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return [p for key in old for p in _json_differences(old[key], new[key], f"{path}/{key}")]
    if isinstance(old, float) and isinstance(new, float):
        return [] if np.isclose(new, old, rtol=RELATIVE_TOLERANCE, atol=1e-9) else [path]
    return [] if old == new else [path]
