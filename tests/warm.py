"""Start `python -m MODULE` as a fork of a process that has already imported the libraries.

Importing them is most of a short command's time. The fork is still a process of its own, with its
own signals and exit status, and it imports fishcore afresh from the test's sandbox.
"""

import atexit
import gc
import multiprocessing
import multiprocessing.util
import os
import runpy
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

AVAILABLE = sys.platform == "linux"


class Command:
    """As much of `Popen` as the tests use."""

    def __init__(self, arguments, folder, environment):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.preloaded"])
        self.args, self._logs = arguments, tempfile.TemporaryDirectory()
        given = arguments, folder, environment, self._logs.name
        self._process = context.Process(target=_as_command, args=given)
        self._process.start()
        self.pid, self.kill = self._process.pid, self._process.kill
        self.terminate = self._process.terminate

    def send_signal(self, number):
        os.kill(self.pid, number)

    def communicate(self, timeout):
        self._process.join(timeout)
        self.returncode = self._process.exitcode
        with self._logs as logs:
            if self.returncode is None:
                raise subprocess.TimeoutExpired(self.args, timeout)
            return [Path(logs, name).read_text() for name in ("1", "2")]


def _as_command(arguments, folder, environment, logs):
    assert "fishcore" not in sys.modules, "it would hide the sandbox's"
    gc.freeze()
    for stream in (1, 2):
        os.dup2(os.open(Path(logs, str(stream)), os.O_WRONLY | os.O_CREAT), stream)
    os.chdir(folder)
    _set_environment(environment)
    sys.path[:0], sys.argv = [environment["PYTHONPATH"]], arguments
    multiprocessing.util.spawnv_passfds = _fork_instead_of_exec
    multiprocessing.forkserver._forkserver.__init__()  # Forget the server that we came from.
    try:
        runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()


def _fork_instead_of_exec(_python, arguments, kept):
    """The command's own fork server is a `python -c`, which would import the libraries once more."""
    if pid := os.fork():
        return pid
    try:
        for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {0, 1, 2, *kept}:  # noqa: PTH208
            with suppress(OSError):
                os.close(descriptor)
        exec(arguments[arguments.index("-c") + 1], {})
    finally:
        os._exit(0)


def _set_environment(environment):
    os.environ.clear()
    os.environ.update(environment)
