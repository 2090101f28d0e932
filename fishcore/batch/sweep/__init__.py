"""`fishcore sweep`: one notebook over many sets of parameters, resumable at any moment."""

from fishcore.batch.sweep.cases import cases_from_grid, cases_from_table
from fishcore.batch.sweep.driver import run_sweep

__all__ = ["cases_from_grid", "cases_from_table", "run_sweep"]
