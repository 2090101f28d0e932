"""Tell a finished run from a stale or damaged one."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import nbformat

import fishcore
from fishcore import folders
from fishcore.batch.digests import digest
from fishcore.batch.execute import Job, versions
from fishcore.data.sheets import read_bytes
from fishcore.papers.inputs import files_in

FORMAT = 1
RECEIPT = "receipt.json"


def library_digest() -> str:
    """The version number alone would miss an edit in a checkout."""
    root = Path(fishcore.__file__).parent
    files = sorted(p for p in root.rglob("*") if p.suffix in (".py", ".toml", ".mplstyle"))
    return digest([(p.relative_to(root).as_posix(), p.read_text(encoding="utf-8")) for p in files])


def fingerprints(jobs: list[Job]) -> list[str]:
    """For each job, a digest of all that decides the outputs of its full run."""
    cells = nbformat.reads(jobs[0].source.text, 4).cells
    code = digest([library_digest(), versions(), [cell.source for cell in cells]])
    paths = {path for job in jobs for path in files_in(job.parameters).values()}
    data = {path: hashlib.sha256(read_bytes(path)).hexdigest() for path in paths}

    def contents(job: Job) -> list[str]:
        return sorted(data[path] for path in files_in(job.parameters).values())

    return [digest([code, job.parameters, job.formats, contents(job)]) for job in jobs]


def of_brief_run(fingerprint: str) -> str:
    return digest(["brief", fingerprint])


def write_receipt(outputs: Path, fingerprint: str) -> None:
    # Opening a notebook in Jupyter can rewrite it, and that should not cost a rerun.
    names = [p.name for p in outputs.iterdir() if p.suffix != ".ipynb"]
    receipt = {"format": FORMAT, "fingerprint": fingerprint, "files": _file_digests(outputs, names)}
    content = json.dumps(receipt, indent=1, sort_keys=True)
    folders.write_named(outputs / RECEIPT, f"{content}\n".encode())


def is_finished(outputs: Path, fingerprint: str, brief: bool = False) -> bool:
    """A full run holds all that a brief one would, so it will do for either."""
    enough = [fingerprint, *[of_brief_run(fingerprint)] * brief]
    try:
        receipt = json.loads((outputs / RECEIPT).read_bytes())
        json.loads((outputs / f"{outputs.name}.ipynb").read_bytes())
        intact = receipt["files"] == _file_digests(outputs, receipt["files"])
        return bool(intact and receipt["fingerprint"] in enough)
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False


def _file_digests(folder: Path, names: Iterable[str]) -> dict[str, str]:
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names}
