"""Run tasks side by side under a progress display, and stop them cleanly on an interrupt."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from fishcore.batch import kernels

Outcome = TypeVar("Outcome")
Report = Callable[[float], None]


def side_by_side(
    tasks: Mapping[str, Callable[[Report], Outcome]], jobs: int | None, console: Console
) -> Iterator[tuple[str, Outcome]]:
    """Yield each task's name and outcome as it ends. A task reports the share that it has done.

    Threads are enough: each only waits on its kernel, which is a process. After an interrupt the
    running tasks still yield their outcomes, the rest never start, and `kernels.stopping` is set.
    """
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    display = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    overall = display.add_task("all", total=len(tasks), visible=len(tasks) > 1)

    def shown(name: str) -> Outcome:
        bar = display.add_task(name, total=1)
        try:
            return tasks[name](lambda done: display.update(bar, completed=done))
        finally:
            display.remove_task(bar)
            display.advance(overall)

    kernels.stopping.clear()
    with display, ThreadPoolExecutor(jobs or _cores()) as pool:
        waiting = {pool.submit(shown, name): name for name in tasks}
        try:
            while waiting:
                try:
                    for future in as_completed(list(waiting)):
                        yield waiting.pop(future), future.result()
                except KeyboardInterrupt:
                    waiting = {
                        future: name for future, name in waiting.items() if not future.cancel()
                    }
                    kernels.stop_all()
        finally:
            if waiting:
                pool.shutdown(wait=False, cancel_futures=True)
                kernels.stop_all()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
