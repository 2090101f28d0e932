"""Run jobs on a Dask cluster. Inputs and outputs travel with each task, so no disk is shared."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from fishcore import folders
from fishcore.batch.digests import digest
from fishcore.batch.execute import Failure, Job, execute, versions
from fishcore.batch.sweep.receipts import library_digest
from fishcore.data.sheets import read_bytes
from fishcore.errors import InputError
from fishcore.papers.inputs import files_in

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Delivery:
    """What `execute` left in its scratch folder on a worker, by relative path."""

    failure: Failure | None
    files: dict[str, bytes]

    def unpack(self, scratch: Path) -> Failure | None:
        for name, content in self.files.items():
            path = (scratch / name).resolve()
            if not path.is_relative_to(scratch):
                return Failure(f"the worker sent {name!r}, which is outside its run's folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            folders.write_named(path, content)
        return self.failure


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError("--scheduler needs Dask: install fishcore with its `dask` extra") from None
    try:
        get_address_host_port(address)  # The client would take long to fail on a malformed one.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"--scheduler {address!r}: no Dask scheduler answers; check the address, as tcp://HOST:PORT"
        ) from None
    with client:
        yield client


def deliveries(
    client: Any, jobs: Mapping[str, Job], at_once: int | None, tell: Callable[[str], None]
) -> Iterator[tuple[str, Delivery]]:
    """Yield each job's delivery as it arrives. Dask reruns a task whose worker has died."""
    from distributed import as_completed

    if not client.nthreads():
        tell("The cluster has no workers yet: waiting for one.")
    library, waiting, running = library_digest(), iter(jobs), as_completed(loop=client.loop)
    names: dict[str, str] = {}

    def top_up() -> None:
        room = at_once or 2 * max(sum(client.nthreads().values()), 2)
        for name in islice(waiting, max(room - len(names), 0)):
            data = {key: read_bytes(path) for key, path in files_in(jobs[name].parameters).items()}
            future = client.submit(_work, jobs[name], data, library, pure=False)
            names[future.key] = name
            running.add(future)

    top_up()
    for future in running:
        try:
            delivery = future.result()
        except Exception as error:  # Dask passes on whatever went wrong on the worker.
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            delivery = Delivery(Failure(f"the cluster could not run it ({reason})"), {})
        yield names.pop(future.key), delivery
        if client.status != "running":
            raise ConnectionError("lost the scheduler: repeat the command to resume")
        top_up()


def _work(job: Job, data: dict[str, bytes], library: str) -> Delivery:
    if library_digest() != library:
        return Delivery(Failure("a worker has a different fishcore: install this one there"), {})
    with folders.scratch_in(Path(tempfile.gettempdir())) as root:
        copies = {name: root / name / Path(job.parameters[name]).name for name in data}
        for name, path in copies.items():
            path.parent.mkdir()
            folders.write_named(path, data[name])
        scratch = root / "outputs"
        scratch.mkdir()
        failure = execute(job, scratch, copies=copies, code=digest([library, versions()]))
        paths = (path for path in scratch.rglob("*") if path.is_file())
        return Delivery(failure, {p.relative_to(scratch).as_posix(): p.read_bytes() for p in paths})
