"""A full sweep of Charles's notebook against a brief one of 1,000 cases."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import psutil

HEADINGS = ["Sweep", "Cases", "Cases a minute", "Times as fast", "Memory, early and late"]


def rows() -> Iterator[list[str]]:
    rates = []
    for name, noises, costs, flags in (("Full", 2, 4, []), ("`--brief`", 25, 40, ["--brief"])):
        seconds, memory = _sweep(noises, costs, flags)
        rates.append(60 * noises * costs / seconds)
        # The second and last tenths: the first holds the start.
        early, late = (max(np.array_split(memory, 10)[tenth]) for tenth in (1, -1))
        figures = [f"{noises * costs:,}", f"{rates[-1]:.3g}", f"{rates[-1] / rates[0]:.1f}"]
        yield [name, *figures, f"{early:.0f} and {late:.0f} MB"]


def _sweep(noises: int, costs: int, flags: list[str]) -> tuple[float, list[float]]:
    """Wall time, and samples of the memory that all its processes hold, shared pages counted once."""
    axes = {"noise_sd": np.linspace(0.2, 0.8, noises), "capital_cost": np.linspace(0.1, 0.5, costs)}
    vary = [f"--vary={name}={','.join(f'{x:.4g}' for x in axis)}" for name, axis in axes.items()]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fishcore", "sweep", "charles1983", "--out", folder]
        start, memory = time.perf_counter(), []
        process = psutil.Popen([*command, *vary, *flags], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = [p.memory_full_info() for p in [process, *process.children(True)]]
                memory.append(sum(getattr(size, "pss", size.uss) for size in sizes) / 1e6)
            time.sleep(1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return time.perf_counter() - start, memory
