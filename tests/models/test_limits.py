import subprocess
import sys

import pytest

from fishcore import InputError
from fishcore.numerics import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these limits are Linux's")


def test_the_process_own_limit_counts():
    code = (
        "import resource, psutil; from fishcore.numerics.limits import require_memory\n"
        "room = psutil.Process().memory_info().vms + 10**8\n"
        "resource.setrlimit(resource.RLIMIT_AS, (room, room)); require_memory(5 * 10**7, nodes=9)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "nodes = 9: needs about 0.4 GB of memory and 0.1 GB is free" in done.stderr


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/pod/job", "pod", ("memory.max", "memory.current")),
        ("4:memory:/unseen", "memory", ("memory.limit_in_bytes", "memory.usage_in_bytes")),
    ],
)
def test_a_containers_limit_counts_and_its_cache_is_free(
    tmp_path, monkeypatch, line, folder, names
):
    (tmp_path / "own").write_text(line)
    (tmp_path / folder).mkdir()
    cache = "inactive_file 30000000\ntotal_inactive_file 30000000\n"
    (tmp_path / folder / "memory.stat").write_text(cache)
    for name, size in zip(names, (100_000_000, 90_000_000), strict=True):
        (tmp_path / folder / name).write_text(f"{size}\n")
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_ALL_GROUPS", tmp_path)
    limits.require_memory(5_000_000, nodes=1)
    with pytest.raises(InputError, match="nodes = 2"):
        limits.require_memory(5_000_001, nodes=2)
