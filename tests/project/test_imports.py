import ast
import subprocess
import sys

import nbformat
import pytest

from fishcore.papers import load_paper, paper_keys
from tests.sandbox import ROOT

SHARED = {"errors", "folders", "plain_yaml", "results", "text"}
MAY_IMPORT = {
    "numerics": {"errors", "plain_yaml", "text"},
    "models": {"errors", "numerics"},
    "data": {"errors", "numerics", "models"},
    "papers": {"errors", "text", "numerics", "models", "data"},
    "exercises": {"errors", "models"},
    "report": SHARED | {"papers", "data", "numerics", "exercises"},
    "batch": SHARED | {"papers", "report", "data"},
    "cli": SHARED | {"batch", "papers"},
    "__main__": {"cli"},
    **{name: {"errors"} for name in SHARED},
    "gather": {"errors", "results"},
    "__init__": {"errors", "gather"},
}


def imported_parts(source):
    """Each name imported from fishcore, as the parts of its dotted path after the first."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "use absolute imports"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{prefix}{alias.name}".split(".") for alias in node.names)
            yield from (parts[1:] for parts in names if parts[0] == "fishcore" and parts[1:])


def test_imports_run_one_way_and_models_share_only_the_single_stock():
    for path in (ROOT / "fishcore").rglob("*.py"):
        layer, *within = path.relative_to(ROOT / "fishcore").with_suffix("").parts
        for parts in imported_parts(path.read_text(encoding="utf-8")):
            assert parts[0] in MAY_IMPORT[layer] | {layer}, f"{path} imports {parts}"
            if layer == parts[0] == "models":
                assert parts[1] in (within[0], "single_stock"), f"{path} imports {parts}"


@pytest.mark.parametrize("key", paper_keys())
def test_notebooks_use_only_public_names(key):
    cells = nbformat.read(load_paper(key).notebook, 4).cells
    for parts in imported_parts("\n".join(c.source for c in cells if c.cell_type == "code")):
        assert parts[0] in {
            "report",
            "data",
            "models",
            "exercises",
            "papers",
        }
        assert not any(part.startswith("_") for part in parts)


def test_models_load_no_plotting_tables_or_jupyter():
    models = {name for key in paper_keys() for name in load_paper(key).models}
    code = "".join(f"import fishcore.models.{name}\n" for name in models)
    listing = [sys.executable, "-c", f"{code}import sys; print(*sys.modules)"]
    loaded = subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib", "pandas", "IPython", "ipywidgets", "nbformat"} & set(loaded)
