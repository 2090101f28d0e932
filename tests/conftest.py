import os
import sys

# Set before numpy loads: the test processes share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As for the command's own runs: see `fishcore.batch.execute`.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**26))

import pytest
from hypothesis import settings

from tests.sandbox import Sandbox

sys.modules.setdefault("rfc3987_syntax", None)  # As the command does: see `fishcore.cli`.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.fixture
def sandbox(tmp_path):
    return Sandbox.with_toy_paper(tmp_path)
