"""Rerun a notebook under strict nbval, and compare what it saves with the committed figures."""

import nbformat

from fishcore.batch.agreement import differences, outputs_in
from fishcore.folders import STAGING_VARIABLE
from fishcore.papers import paper_keys
from tests.sandbox import ROOT


def problems_with(sandbox, key):
    notebook = sandbox.project / "notebooks" / f"{key}.ipynb"
    if unexecuted := unexecuted_cells(notebook):
        return unexecuted
    options = ["--nbval", "--nbval-current-env", "-qx", "-p", "no:cacheprovider", "--color=no"]
    settings = {STAGING_VARIABLE: str(sandbox.work), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    only_nbval = ["-p", "nbval.plugin", "--assert=plain"]
    done = sandbox.run(*only_nbval, *options, notebook, module="pytest", **settings)
    if done.returncode:
        return [f"nbval: {done.stdout[-6000:]}"]
    if key not in paper_keys():  # It saves nothing.
        return []
    changes = differences(outputs_in(ROOT / "figures" / key), outputs_in(sandbox.work / key))
    # Another system's fonts draw other pixels, so pictures are held to their numbers only.
    return [f"{name}: {change}" for name, change in changes.items() if change != "drawing"]


def unexecuted_cells(notebook):
    """nbval passes a notebook that was never run, so look for that first."""
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    counts = [cell.execution_count for cell in cells]
    in_order = counts == list(range(1, len(cells) + 1))
    return [] if in_order else ["not executed from top to bottom: use `make notebooks`"]
