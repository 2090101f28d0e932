"""The `results.json` that every run leaves: writing it and reading it."""

import json
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

from fishcore.errors import InputError

FORMAT = 1
FILE_NAME, PARAMETERS_FILE = "results.json", "parameters.yaml"
# The form in which scrapbook, which papermill's users read results with, keeps data in a notebook.
SCRAP = "application/scrapbook.scrap.json+json"

Verdict = Literal["matches", "differs", "not_applicable"]
Kind = Literal["cell", "number", "statement", "input"]


class ClaimRecord(TypedDict):
    id: str
    where: str
    says: str
    printed: bool | float
    computed: bool | float | None
    tolerance: float
    verdict: Verdict
    note: str
    kind: Kind  # This and `fragile` are absent from the files of the first release.
    fragile: bool
    cause: NotRequired[str | None]  # Why it differs. Earlier files have no `cause` or `holds`.
    holds: NotRequired[bool | None]  # For a statement: whether it is true of this run's fishery.


class Conclusion(TypedDict):
    """The paper's main statement. `holds` is None if this fishery gave nothing to judge it by."""

    id: str
    says: str
    holds: bool | None


class Copy(TypedDict):
    """A file that the run read, as it is kept in the run's folder."""

    name: str
    sha256: str


class Results(TypedDict):
    format: int
    paper: str
    brief: NotRequired[bool]  # Present, and true, only if the run stopped at its answer.
    partial: NotRequired[bool]  # The same, if it was saved in Jupyter with cells skipped.
    parameters: dict[str, Any]
    results: dict[str, float]
    variations: NotRequired[dict[str, str]]  # Only some earlier releases wrote this.
    conclusion: NotRequired[Conclusion]
    copies: NotRequired[dict[str, Copy]]  # By parameter.
    fitted: list[str]
    doubts: list[str]
    claims: list[ClaimRecord]
    figures: dict[str, str]
    tables: dict[str, str]


def encode(results: Results) -> bytes:
    return (json.dumps(results, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()


def read_results(folder: Path) -> Results:
    path = folder / FILE_NAME
    try:
        results = json.loads(path.read_bytes())
        version = results["format"]
        if version == FORMAT and not Results.__required_keys__ <= results.keys():
            raise LookupError
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{str(path)!r} is missing or damaged: run the paper again") from None
    if version != FORMAT:
        raise InputError(f"{str(path)!r} has format {version!r}: upgrade fishcore to read it")
    return results
