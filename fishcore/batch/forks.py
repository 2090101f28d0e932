"""Start kernels by forking a template that has already imported the libraries.

Only on Linux: Windows cannot fork, and macOS's system libraries do not survive it.
"""

import asyncio
import atexit
import json
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

AVAILABLE = sys.platform == "linux"

# As in any kernel, no file in the working folder may stand in for a library while they load.
_START = "import sys; sys.path[:] = filter(None, sys.path); import fishcore.batch.template as t; t.main()"
_POLL_SECONDS = 0.005
_lock = threading.RLock()
_templates: dict[str, "subprocess.Popen[bytes]"] = {}


class Forker(LocalProvisioner):
    """`code` names the installed code. A worker that outlives an upgrade then gets a new template."""

    code: str
    environment: dict[str, str]
    request: dict[str, Any]

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        pid = _fork(self.code, self.environment, self.request | {"arguments": cmd[3:]})
        if pid is None:  # An ordinary kernel will either work, or say what is wrong.
            return await super().launch_kernel(cmd, **options)
        self.process, self.pid, self.pgid = _Child(pid), pid, pid  # type: ignore[assignment]
        # A client that comes before the sockets waits a tenth of a second to try again.
        socket = Path(f"{self.connection_info['ip']}-{self.connection_info['hb_port']}")
        for _ in range(400 * (self.connection_info["transport"] == "ipc")):
            if socket.exists() or await self.poll() is not None:
                break
            await asyncio.sleep(_POLL_SECONDS)
        return self.connection_info

    async def wait(self) -> int | None:
        while await self.poll() is None:  # The usual step is a tenth of a second.
            await asyncio.sleep(_POLL_SECONDS)
        return await super().wait()


class _Child:
    """As much of `Popen` as a provisioner uses, for a process that we did not start ourselves."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self._process = None
        with suppress(psutil.NoSuchProcess):
            self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if (alive := self._process) and alive.is_running() and alive.status() != "zombie":
                return None
        return 1

    wait = poll

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            if self._process:
                self._process.send_signal(number)


def template_for(code: str, environment: Mapping[str, str]) -> "subprocess.Popen[bytes]":
    """Start the template unless it is running. This does not wait for its imports."""
    with _lock:
        if code not in _templates or _templates[code].poll() is not None:
            _templates[code] = subprocess.Popen(
                [sys.executable, "-c", _START],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,  # Ctrl-C is for the command, which stops its own kernels.
            )
        return _templates[code]


def _fork(code: str, environment: Mapping[str, str], request: Mapping[str, Any]) -> int | None:
    with _lock:
        template = template_for(code, environment)
        assert template.stdin and template.stdout
        try:
            template.stdin.write(f"{json.dumps(request)}\n".encode())
            return int(template.stdout.readline())
        except (OSError, ValueError):
            template.kill()
            return None


@atexit.register
def _close() -> None:
    for template in _templates.values():
        with template:
            template.kill()
