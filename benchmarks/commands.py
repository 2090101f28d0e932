"""Whole commands, against their targets."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import cost_of_command

HEADINGS = ["Command", "Target", "Time, and the largest process", "Met"]

_ROOT = Path(__file__).parents[1]


def rows() -> Iterator[list[str]]:
    # The solvers in this process are held to one thread; the commands choose for themselves.
    environment = {name: v for name, v in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    with tempfile.TemporaryDirectory() as folder:
        python = [sys.executable, "-m"]
        cases = [
            (
                "`fishcore run`, all five papers",
                [*python, "fishcore", "run", "--out", folder],
                60,
                1,
            ),
            ("Five stocks, 20 levels, 18 rates", [*python, "benchmarks.five_stocks"], 60, 2),
            ("`make test`, after installation", ["make", "test"], 300, None),
        ]
        for name, command, seconds, gigabytes in cases:
            cost = cost_of_command(command, _ROOT, environment)
            met = cost.seconds <= seconds and (not gigabytes or cost.megabytes <= 1000 * gigabytes)
            target = f"{seconds} s" + (f", {gigabytes} GB" if gigabytes else "")
            yield [name, target, str(cost), "yes" if met else "missed"]
