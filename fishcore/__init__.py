"""Solvers and tools behind five notebooks on managing a fishery under uncertainty."""

from fishcore.errors import ConvergenceError, InputError

__all__ = ["ConvergenceError", "InputError"]
