"""Execute jobs side by side, each in a new process, here or on the workers of a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console
from rich.progress import Progress

from fishcore import folders
from fishcore.batch.jobs import Failure, Job, Reached, library_digest
from fishcore.errors import InputError
from fishcore.papers.inputs import files_in

_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
# Notebooks run side by side, so each gets one thread. It also fixes the order of summation.
_ENVIRONMENT = dict.fromkeys(_THREADS, "1") | {
    # Otherwise glibc returns each large array to the system, and pays to have it back for the next.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PYTHONSAFEPATH": "1",  # No file in the working folder may stand in for a library.
}
_PRELOADED = [
    "fishcore.cli",
    "fishcore.batch.execute",
    "fishcore.batch.engine",
    "scipy.interpolate",
]
_LONGEST_SOCKET_FOLDER, _SECONDS_TO_STOP, _SECONDS_TO_CONNECT = 70, 5, 10

stopping = threading.Event()
_starting = threading.Lock()


class Delivery(NamedTuple):
    """A run's outputs by name. After a failure there is only the notebook, as far as it got."""

    failure: Failure | None
    files: dict[str, bytes]


def side_by_side(
    jobs: Mapping[str, Job], at_once: int | None, console: Console, cluster: Any = None
) -> Iterator[tuple[str, Delivery]]:
    """Yield each job's name and delivery as it ends.

    After an interrupt `stopping` is set, the jobs under way here still yield, and no other starts.
    """
    display = Progress(console=console, transient=True, disable=not console.is_terminal)
    overall = display.add_task("all", total=len(jobs), visible=len(jobs) > 1)
    at_once = at_once or (2 * max(sum(cluster.nthreads().values()), 2) if cluster else _cores())
    executor = cluster.get_executor(pure=False) if cluster else ThreadPoolExecutor(at_once)
    waiting, running = iter(jobs), dict[Future[Delivery], str]()

    def here(name: str) -> Delivery:
        bar = display.add_task(name, total=1)
        try:
            return execute(jobs[name], lambda share: display.update(bar, completed=share))
        finally:
            display.remove_task(bar)

    def submit(name: str) -> Future[Delivery]:
        if not cluster:
            return executor.submit(here, name)
        # As bytes, the task passes through a scheduler that has no fishcore.
        return executor.submit(lambda task: pickle.loads(task)(), _for_a_worker(jobs[name]))

    stopping.clear()
    try:
        with display:
            while True:
                room = 0 if stopping.is_set() else at_once - len(running)
                running |= {submit(name): name for name in islice(waiting, room)}
                if not running or (cluster and stopping.is_set()):
                    return
                try:
                    ended = wait(running, return_when=FIRST_COMPLETED).done
                except KeyboardInterrupt:
                    stopping.set()
                    continue
                if cluster and cluster.status != "running":
                    raise ConnectionError("lost the scheduler: repeat the command to resume")
                for future in ended:
                    display.advance(overall)
                    yield running.pop(future), _delivery_of(future)
    finally:
        if running:
            stopping.set()
        executor.shutdown(wait=not cluster)


def execute(
    job: Job, progress: Callable[[float], object], copies: Mapping[str, Path] | None = None
) -> Delivery:
    """Run one job in a new process. A worker passes its own `copies` of the data."""
    home = Path.cwd()
    if copies is None and job.source.path:
        # As in Jupyter, a user's notebook runs in its own folder.
        home = Path(job.source.path).absolute().parent
        copies = {name: path.absolute() for name, path in files_in(job.parameters).items()}
    moved = {name: str(path) for name, path in (copies or {}).items()}
    with folders.scratch_in(Path(tempfile.gettempdir())) as scratch:
        process, pipe = _started(job, scratch, home, moved)
        try:
            failure = _watch(process, pipe, job.timeout, progress, scratch / "stderr")
        finally:
            process.kill()
            process.join()
            pipe.close()
        is_whole = not failure or failure.computed
        paths = (scratch / job.paper).iterdir() if is_whole else scratch.glob("*.ipynb")
        return Delivery(failure, {path.name: path.read_bytes() for path in paths})


def _started(*arguments: Any) -> tuple[Any, Any]:
    """On Linux it is a fork of a process that has only imported the libraries, which needs a socket."""
    is_short = len(os.fsencode(tempfile.gettempdir())) < _LONGEST_SOCKET_FOLDER
    method = "forkserver" if sys.platform == "linux" and is_short else "spawn"
    context: Any = multiprocessing.get_context(method)
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_in_the_process, args=(*arguments, theirs))
    with _starting, theirs:
        if method == "forkserver":
            context.set_forkserver_preload(_PRELOADED)
        added = {name: value for name, value in _ENVIRONMENT.items() if name not in os.environ}
        os.environ.update(added)
        try:
            process.start()
        finally:
            for name in added:
                del os.environ[name]
    return process, ours


def _in_the_process(*arguments: Any) -> None:
    from fishcore.batch.engine import run_here  # The command itself needs none of its libraries.

    run_here(*arguments)


def _watch(
    process: Any, pipe: Any, timeout: int, progress: Callable[[float], object], log: Path
) -> Failure | None:
    where, deadline, cause = "the start of the notebook", float("inf"), ""
    while not cause or time.monotonic() < deadline:
        if pipe.poll(0.1):
            try:
                message = pipe.recv()
            except EOFError:
                last_words = log.read_text(errors="replace").strip() if log.exists() else ""
                reason = last_words.rpartition("\n")[-1] or "it may have run out of memory"
                return Failure(f"{where} {cause or f'lost its process ({reason})'}")
            if not isinstance(message, Reached):
                return Failure(f"{where} {cause}") if message and cause else message
            if not cause:
                where, deadline = message.cell, time.monotonic() + timeout
                progress(message.share)
        if not cause and (stopping.is_set() or time.monotonic() > deadline):
            late = f"ran for more than {timeout} s: raise --timeout"
            cause = "was interrupted" if stopping.is_set() else late
            deadline = time.monotonic() + _SECONDS_TO_STOP
            with suppress(OSError):  # An interrupt lets papermill save the notebook.
                os.kill(process.pid, signal.SIGINT)
    return Failure(f"{where} {cause}")


def _delivery_of(future: Future[Delivery]) -> Delivery:
    try:
        delivery = future.result()
    except Exception as error:  # Dask passes on whatever went wrong on the worker.
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        return Delivery(Failure(f"it could not be run ({reason})"), {})
    if strays := [name for name in delivery.files if Path(name).name != name]:
        return Delivery(Failure(f"the worker sent {strays[0]!r}, which is no file's name"), {})
    return delivery


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError("--scheduler needs Dask: install fishcore with its `dask` extra") from None
    try:
        get_address_host_port(address)  # The client would take long to fail on a malformed one.
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"--scheduler {address!r}: no Dask scheduler answers; check the address, as tcp://HOST:PORT"
        ) from None
    with client:
        yield client


def _for_a_worker(job: Job) -> bytes:
    """The data travel with the task and the outputs come back with it, so no disk is shared."""
    data = {key: (path.name, path.read_bytes()) for key, path in files_in(job.parameters).items()}
    return pickle.dumps(partial(_on_a_worker, job, data, library_digest()))


def _on_a_worker(job: Job, data: dict[str, tuple[str, bytes]], library: str) -> Delivery:
    if library_digest() != library:
        remedy = "install this one there, and restart the worker"
        return Delivery(Failure(f"a worker has a different fishcore: {remedy}"), {})
    multiprocessing.current_process().daemon = (
        False  # Dask's workers may otherwise start no process.
    )
    with folders.scratch_in(Path(tempfile.gettempdir())) as root:
        for key, (name, content) in data.items():
            folders.write_all(root / key, {name: content})
        return execute(job, lambda _: None, {key: root / key / data[key][0] for key in data})
