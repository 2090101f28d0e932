"""Whole commands."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import cost_of_command

HEADINGS = ["Command", "Time, and the largest process"]

_ROOT = Path(__file__).parents[1]
_FINE_QUOTA = "from fishcore.models.multiple_uncertainty import *; solve(Model(), nodes=2000)"


def rows() -> Iterator[list[str]]:
    # The solvers in this process are held to one thread; the commands choose for themselves.
    environment = {name: v for name, v in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    with tempfile.TemporaryDirectory() as folder:
        python = [sys.executable, "-m"]
        run = [*python, "fishcore", "run", "--out", folder]
        cases = [
            ("`fishcore run`, all six notebooks", run),
            ("Five stocks, 20 levels, 18 rates", [*python, "benchmarks.five_stocks"]),
            ("Sethi at 2,000 nodes", [sys.executable, "-c", _FINE_QUOTA]),
            ("`make test`, after installation", ["make", "test"]),
        ]
        for name, command in cases:
            yield [name, str(cost_of_command(command, _ROOT, environment))]
