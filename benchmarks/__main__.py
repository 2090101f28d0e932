"""Print the tables of docs/performance.md. Name some of them to run only those."""

import os
import sys
from importlib import import_module

# Set before numpy loads, so that each side of a comparison gets one thread.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

for name in sys.argv[1:] or ["commands", "advice", "sweeps", "comparisons", "scaling"]:
    table = import_module(f"benchmarks.{name}")
    lines = [table.HEADINGS, ["---"] * len(table.HEADINGS), *table.rows()]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)
