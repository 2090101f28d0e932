"""What the process behind `tests.warm` does once, so that its forks need not."""

import sys
from importlib import import_module

LIBRARIES = """
    filelock chardet IPython ipywidgets matplotlib.backends.backend_agg
    matplotlib.figure matplotlib.style nbconvert pandas papermill pydantic.main pytest rich.progress
    scipy.integrate scipy.interpolate scipy.ndimage scipy.optimize
"""

sys.modules.setdefault("rfc3987_syntax", None)  # As the command does: see `fishcore.cli`.
for name in LIBRARIES.split():
    import_module(name)
# The first notebook to be validated pays for compiling the schema.
import_module("nbformat.v4").new_notebook()
