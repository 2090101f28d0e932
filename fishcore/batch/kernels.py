"""Kernels that run this interpreter and never outlive the command that started them."""

import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty
from typing import Any

import psutil
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from fishcore import folders
from fishcore.batch import forks

# Notebooks run side by side, so each gets one thread. It also fixes the order of summation.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# Otherwise glibc returns each large array to the system, and pays to have it back for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_LONGEST_SOCKET_FOLDER = 80

stopping = threading.Event()
_running: set["Kernel"] = set()


class _Client(AsyncKernelClient):
    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """Without the usual fifth of a second for stray messages, which nbclient skips anyway."""
        deadline = time.monotonic() + (timeout or math.inf)
        while time.monotonic() < deadline and await self.is_alive():
            self.kernel_info()
            with suppress(Empty):
                await self.get_iopub_msg(timeout=0.2)
                return
        raise RuntimeError("the kernel did not start")


class Kernel(AsyncKernelManager):
    """Ignores installed kernelspecs: a user's own `python3` may point at another environment."""

    extra_environment: dict[str, str]
    home: Path | None
    log_file: Path
    code: str
    kernel_client: Any = None

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        launch.append(
            "--HistoryManager.enabled=False"
        )  # Only its file on disk, which nobody reads.
        return KernelSpec(argv=launch, language="python")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        common = _common_environment()
        options["env"] = common | self.extra_environment
        options["cwd"] = str((self.home or Path()).absolute())
        if forks.AVAILABLE:
            self.provisioner = forker = forks.Forker(kernel_spec=self.kernel_spec, parent=self)
            forker.code, forker.environment = self.code, common
            forker.request = {
                "environment": self.extra_environment,
                "folder": options["cwd"],
                "log": str(self.log_file),
            }
        with self.log_file.open("wb") as log:
            await super().start_kernel(stdout=subprocess.DEVNULL, stderr=log, **options)
        if stopping.is_set():
            self.kill()

    def client(self, **options: Any) -> Any:
        self.client_factory = _Client
        self.kernel_client = super().client(**options)
        return self.kernel_client

    def stderr(self) -> str:
        """The end of what the process wrote outside any cell, such as why it could not start."""
        return (
            self.log_file.read_bytes()[-4000:].decode(errors="replace")
            if self.log_file.exists()
            else ""
        )

    def kill(self) -> None:
        if pid := getattr(self.provisioner, "pid", None):
            with suppress(psutil.Error):
                psutil.Process(pid).kill()


def prepare() -> None:
    """Begin loading the kernels' libraries on another core, while the command loads its own."""
    if forks.AVAILABLE:
        with suppress(OSError):  # The first run will try again, and report it.
            forks.template_for("", _common_environment())


def _common_environment() -> dict[str, str]:
    common = _ONE_THREAD | _KEEP_MEMORY | dict(os.environ)
    common.pop("PYTHONSTARTUP", None)
    return common


@contextmanager
def new_kernel(environment: dict[str, str], home: Path | None, code: str) -> Iterator[Kernel]:
    """A kernel that works in `home`, or in our own folder without one. See `Forker` for `code`."""
    with folders.scratch_in(Path(tempfile.gettempdir())) as folder:
        kernel = Kernel(connection_file=str(Path(folder, "kernel.json")))
        # An empty profile, so that the user's startup files and settings change no result.
        kernel.extra_environment = environment | {"IPYTHONDIR": str(folder / "ipython")}
        kernel.home, kernel.log_file, kernel.code = home, folder / "stderr", code
        if os.name == "posix" and len(str(folder)) < _LONGEST_SOCKET_FOLDER:
            # Kernels that start together can race for one TCP port, but not for a file.
            kernel.transport, kernel.ip = "ipc", str(Path(folder, "socket"))
        _running.add(kernel)
        try:
            yield kernel
        finally:
            _running.discard(kernel)
            if kernel.kernel_client is not None:
                kernel.kernel_client.stop_channels()
            if kernel.has_kernel:
                run_sync(kernel.shutdown_kernel)(now=True)


def stop_all() -> None:
    """Kill every running kernel, and any that is still starting."""
    stopping.set()
    for kernel in list(_running):
        kernel.kill()
