"""`fishcore sweep`: one notebook over many sets of parameters, resumable at any moment.

Each finished run has a receipt, which tells it from a stale or damaged one.
"""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from os.path import lexists
from pathlib import Path
from typing import Any

import nbformat
from rich.console import Console

from fishcore import folders
from fishcore.batch.cases import Case
from fishcore.batch.execute import connect, side_by_side, stopping
from fishcore.batch.jobs import Failure, Job, digest, library_digest, versions
from fishcore.batch.runs import Tell, deliver
from fishcore.batch.summary import SUMMARY, as_summary, plot_files, summary_rows
from fishcore.data.sheets import read_bytes
from fishcore.errors import InputError
from fishcore.papers.inputs import files_in

Outcomes = dict[str, Failure | None]

_MARKER = "sweep.json"
_SECONDS_BETWEEN_SUMMARIES = 5
_PLOTS = {kind: f"summary.{kind}" for kind in ("png", "svg", "pdf")}
FORMAT = 1
RECEIPT = "receipt.json"


def run_sweep(
    cases: Sequence[Case], folder: Path, jobs: int | None, scheduler: str | None, console: Console
) -> Outcomes:
    """The outcome of each run, by folder. Runs that an interrupt forestalled have none."""
    by_folder = {case.folder: case.job for case in cases}
    folders.refuse_figures(folder, cases[0].varied)
    prints = dict(zip(by_folder, fingerprints(list(by_folder.values())), strict=True))
    paper, tell = cases[0].job.paper, partial(console.print, soft_wrap=True)
    brief = cases[0].job.brief
    with ExitStack() as stack:
        cluster = scheduler and stack.enter_context(connect(scheduler))
        stack.enter_context(folders.claimed(folder, "sweep"))
        _mark_as_this_sweeps(folder, cases[0].job)
        outcomes: Outcomes = {
            name: None for name in prints if is_finished(folder / name / paper, prints[name], brief)
        }
        to_do = {name: job for name, job in by_folder.items() if name not in outcomes}
        for name in to_do if brief else ():
            folders.refuse_full_run(folder / name / paper)
            prints[name] = of_brief_run(prints[name])
        tell(f"{len(by_folder)} runs: {len(outcomes)} already finished, {len(to_do)} to do.")
        _report_progress(folder, cases, outcomes, tell)
        if cluster and to_do and not cluster.nthreads():
            tell("The cluster has no workers yet: waiting for one.")
        summarised = time.monotonic()
        try:
            for name, delivery in side_by_side(to_do, jobs, console, cluster):
                if delivery.failure and stopping.is_set():
                    continue
                if not delivery.failure:
                    delivery.files[RECEIPT] = _receipt(delivery.files, prints[name])
                failure = outcomes[name] = deliver(delivery, folder / name, to_do[name], tell)
                tell(f"[{len(outcomes)}/{len(by_folder)}] {name}: {'failed' if failure else 'ok'}")
                if time.monotonic() > summarised + _SECONDS_BETWEEN_SUMMARIES:
                    _report_progress(folder, cases, outcomes, tell)
                    summarised = time.monotonic()
        finally:
            _summarise(folder, cases, outcomes, tell)
    return outcomes


def _report_progress(folder: Path, cases: Sequence[Case], outcomes: Outcomes, tell: Tell) -> None:
    content = as_summary(summary_rows(folder, cases, outcomes), cases)
    with suppress(OSError):  # Watching the summary in a spreadsheet may lock it.
        for note in folders.write_files(folder, {SUMMARY: content}):
            tell(note)


def _summarise(folder: Path, cases: Sequence[Case], outcomes: Outcomes, tell: Tell) -> None:
    _report_progress(folder, cases, outcomes, tell)
    rows = summary_rows(folder, cases, outcomes)
    files = {SUMMARY: as_summary(rows, cases), **plot_files(cases, rows)}
    try:
        for note in folders.write_files(folder, files, replacing=_PLOTS.values()):
            tell(note)
    except OSError as error:
        raise OSError(f"{error}. The finished runs are kept in {str(folder)!r}") from None


def _mark_as_this_sweeps(folder: Path, job: Job) -> None:
    marker, ours = folder / _MARKER, {"format": FORMAT, "paper": job.paper}
    if lexists(marker):
        _require_same_sweep(marker, ours)
    folders.refuse_foreign(folder, [SUMMARY, *(_PLOTS[k] for k in job.formats if k in _PLOTS)])
    if not marker.exists():
        folders.write_files(folder, {_MARKER: (json.dumps(ours) + "\n").encode()})


def _require_same_sweep(marker: Path, ours: Mapping[str, Any]) -> None:
    try:
        found = json.loads(marker.read_bytes())
        version, paper = found["format"], found["paper"]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{str(marker)!r} is not a sweep's: name another folder") from None
    if version != ours["format"]:
        raise InputError(f"{str(marker)!r} has format {version!r}: upgrade fishcore to resume it")
    if paper != ours["paper"]:
        raise InputError(f"{str(marker.parent)!r} holds a sweep of {paper}: name another folder")


def fingerprints(jobs: list[Job]) -> list[str]:
    """For each job, a digest of all that decides the outputs of its full run."""
    cells = nbformat.reads(jobs[0].source.text, 4).cells
    code = digest([library_digest(), versions(), [cell.source for cell in cells]])
    code += jobs[0].source.paper_file
    paths = {path for job in jobs for path in files_in(job.parameters).values()}
    data = {path: hashlib.sha256(read_bytes(path)).hexdigest() for path in paths}

    def contents(job: Job) -> list[str]:
        return sorted(data[path] for path in files_in(job.parameters).values())

    return [digest([code, job.parameters, job.formats, contents(job)]) for job in jobs]


def of_brief_run(fingerprint: str) -> str:
    return digest(["brief", fingerprint])


def _receipt(files: Mapping[str, bytes], fingerprint: str) -> bytes:
    # Opening a notebook in Jupyter can rewrite it, and that should not cost a rerun.
    digests = {
        n: hashlib.sha256(c).hexdigest() for n, c in files.items() if not n.endswith(".ipynb")
    }
    receipt = {"format": FORMAT, "fingerprint": fingerprint, "files": digests}
    return f"{json.dumps(receipt, indent=1, sort_keys=True)}\n".encode()


def is_finished(outputs: Path, fingerprint: str, brief: bool = False) -> bool:
    """A full run holds all that a brief one would, so it will do for either."""
    enough = [fingerprint, *[of_brief_run(fingerprint)] * brief]
    try:
        receipt = json.loads((outputs / RECEIPT).read_bytes())
        json.loads((outputs / f"{outputs.name}.ipynb").read_bytes())
        files = {name: (outputs / name).read_bytes() for name in receipt["files"]}
        return any(receipt == json.loads(_receipt(files, each)) for each in enough)
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False
