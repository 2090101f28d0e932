"""Solvers and tools behind six notebooks on managing a fishery under uncertainty."""

from fishcore.errors import ConvergenceError, InputError

__all__ = ["ConvergenceError", "InputError"]
