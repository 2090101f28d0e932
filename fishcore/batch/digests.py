"""A digest of plain data. Stored receipts, copies and folder names depend on its exact form."""

import hashlib
import json
from typing import Any


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
