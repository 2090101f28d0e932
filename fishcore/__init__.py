"""Solvers and tools behind a course of notebooks on managing a fishery under uncertainty."""

from fishcore.errors import ConvergenceError, InputError
from fishcore.gather import load_runs

__all__ = ["ConvergenceError", "InputError", "load_runs"]
