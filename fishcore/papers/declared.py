"""Read a notebook's parameters cell without running it."""

import ast
from contextlib import suppress
from typing import Any


def declared_values(source: str) -> dict[str, Any]:
    """The names that a cell sets to literals, with their values. `x: float = 1` gives 1.0."""
    values: dict[str, Any] = {}
    for node in ast.parse(source).body:
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
        values.pop(name, None)
        with suppress(ValueError, TypeError, OverflowError):
            value = ast.literal_eval(node.value)
            real = isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "float"
            if name.isidentifier():
                values[name] = float(value) if real and type(value) is int else value
    return values
