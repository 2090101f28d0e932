"""Kernels that run this interpreter and never outlive the command that started them."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

# Notebooks run side by side, so each gets one thread. It also fixes the order of summation.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_LONGEST_SOCKET_FOLDER = 80

stopping = threading.Event()
_running: set["Kernel"] = set()


class Kernel(AsyncKernelManager):
    """Ignores installed kernelspecs: a user's own `python3` may point at another environment."""

    extra_environment: dict[str, str]
    kernel_client: Any = None

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=launch, language="python")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        options["env"] = _ONE_THREAD | dict(os.environ) | self.extra_environment
        await super().start_kernel(stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
        if stopping.is_set():
            self.kill()

    def client(self, **options: Any) -> Any:
        self.kernel_client = super().client(**options)
        return self.kernel_client

    def kill(self) -> None:
        if pid := getattr(self.provisioner, "pid", None):
            with suppress(psutil.Error):
                psutil.Process(pid).kill()


@contextmanager
def new_kernel(environment: dict[str, str]) -> Iterator[Kernel]:
    with tempfile.TemporaryDirectory(prefix="fishcore-") as folder:
        kernel = Kernel(connection_file=str(Path(folder, "kernel.json")))
        kernel.extra_environment = environment
        if os.name == "posix" and len(folder) < _LONGEST_SOCKET_FOLDER:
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
