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

from fishcore import folders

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
    home: Path | None
    log_file: Path
    kernel_client: Any = None

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=launch, language="python")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        options["env"] = _ONE_THREAD | dict(os.environ) | self.extra_environment
        options["env"].pop("PYTHONSTARTUP", None)
        options["cwd"] = self.home and str(self.home)
        with self.log_file.open("wb") as log:
            await super().start_kernel(stdout=subprocess.DEVNULL, stderr=log, **options)
        if stopping.is_set():
            self.kill()

    def client(self, **options: Any) -> Any:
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


@contextmanager
def new_kernel(environment: dict[str, str], home: Path | None) -> Iterator[Kernel]:
    """A kernel that works in `home`, or in our own folder without one."""
    with folders.scratch_in(Path(tempfile.gettempdir())) as folder:
        kernel = Kernel(connection_file=str(Path(folder, "kernel.json")))
        # An empty profile, so that the user's startup files and settings change no result.
        kernel.extra_environment = environment | {"IPYTHONDIR": str(folder / "ipython")}
        kernel.home, kernel.log_file = home, folder / "stderr"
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
