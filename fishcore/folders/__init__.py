"""Where outputs go, and how they get there without harm to anything else in the folder."""

from fishcore.folders.places import (
    FIGURES,
    STAGING_VARIABLE,
    make_folder,
    new_run_folder,
    refuse_figures,
)
from fishcore.folders.publishing import publish, refuse_foreign, refuse_full_run, write_files
from fishcore.folders.scratch import scratch_in, write_atomically, write_named

__all__ = [
    "FIGURES",
    "STAGING_VARIABLE",
    "make_folder",
    "new_run_folder",
    "publish",
    "refuse_figures",
    "refuse_foreign",
    "refuse_full_run",
    "scratch_in",
    "write_atomically",
    "write_files",
    "write_named",
]
