"""Whole commands, against their targets."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import cost_of_command

HEADINGS = ["Command", "Time, and the largest process", "Target", "Goal"]

_ROOT = Path(__file__).parents[1]
_FINE_QUOTA = "from fishcore.models.multiple_uncertainty import *; solve(Model(), nodes=2000)"


def rows() -> Iterator[list[str]]:
    # The solvers in this process are held to one thread; the commands choose for themselves.
    environment = {name: v for name, v in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    with tempfile.TemporaryDirectory() as folder:
        python = [sys.executable, "-m"]
        run = [*python, "fishcore", "run", "--out", folder]
        cases = [
            ("`fishcore run`, all six notebooks", run, 45, 1, 20),
            ("Five stocks, 20 levels, 18 rates", [*python, "benchmarks.five_stocks"], 20, 2, 10),
            ("Sethi at 2,000 nodes", [sys.executable, "-c", _FINE_QUOTA], 8, None, 3),
            ("`make test`, after installation", ["make", "test"], 300, None, 150),
        ]
        for name, command, seconds, gigabytes, goal in cases:
            cost = cost_of_command(command, _ROOT, environment)
            met = cost.seconds <= seconds and (not gigabytes or cost.megabytes <= 1000 * gigabytes)
            target = f"{seconds} s" + (f", {gigabytes} GB" if gigabytes else "")
            yield [
                name,
                str(cost),
                _judged(target, met),
                _judged(f"{goal} s", cost.seconds <= goal),
            ]


def _judged(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'missed'}"
