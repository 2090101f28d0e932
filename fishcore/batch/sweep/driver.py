"""Claim a sweep's folder, run what is not finished, and keep the summary up to date."""

import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from os.path import lexists
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from rich.console import Console

from fishcore import folders
from fishcore.batch import kernels
from fishcore.batch.execute import Failure, Job, execute
from fishcore.batch.parameter_files import as_parameter_file
from fishcore.batch.pool import Report, side_by_side
from fishcore.batch.runs import Tell, run_into
from fishcore.batch.sweep import cluster, receipts
from fishcore.batch.sweep.cases import Case
from fishcore.batch.sweep.summary import SUMMARY, as_summary, summary_rows
from fishcore.errors import InputError

Outcomes = dict[str, Failure | None]

_MARKER = "sweep.json"
_SECONDS_BETWEEN_SUMMARIES = 5
_PLOTS = {kind: f"summary.{kind}" for kind in ("png", "svg", "pdf")}


def run_sweep(
    cases: Sequence[Case], folder: Path, jobs: int | None, scheduler: str | None, console: Console
) -> Outcomes:
    """The outcome of each run, by folder. Runs that an interrupt forestalled have none."""
    by_folder = {case.folder: case.job for case in cases}
    folders.refuse_figures(folder, cases[0].varied)
    prints = dict(zip(by_folder, receipts.fingerprints(list(by_folder.values())), strict=True))
    paper, tell = cases[0].job.paper, partial(console.print, soft_wrap=True)
    brief = cases[0].job.brief
    with ExitStack() as stack:
        client = scheduler and stack.enter_context(cluster.connect(scheduler))
        stack.enter_context(_claimed(folder, cases[0].job))
        outcomes: Outcomes = {
            name: None
            for name in prints
            if receipts.is_finished(folder / name / paper, prints[name], brief)
        }
        to_do = {name: job for name, job in by_folder.items() if name not in outcomes}
        for name in to_do if brief else ():
            folders.refuse_full_run(folder / name / paper)
            prints[name] = receipts.of_brief_run(prints[name])
        tell(f"{len(by_folder)} runs: {len(outcomes)} already finished, {len(to_do)} to do.")
        _report_progress(folder, cases, outcomes, tell)
        summarised = time.monotonic()
        try:
            finishing = _finishing(folder, to_do, prints, jobs, client, console)
            for name, failure in finishing if to_do else ():
                if failure and kernels.stopping.is_set():
                    continue
                outcomes[name] = failure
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
    from fishcore.batch.sweep.plot import plot_files  # matplotlib would delay a refusal.

    _report_progress(folder, cases, outcomes, tell)
    rows = summary_rows(folder, cases, outcomes)
    files = {SUMMARY: as_summary(rows, cases), **plot_files(cases, rows)}
    try:
        for note in folders.write_files(folder, files, replacing=_PLOTS.values()):
            tell(note)
    except OSError as error:
        raise OSError(f"{error}. The finished runs are kept in {str(folder)!r}") from None


def _finishing(
    folder: Path,
    to_do: Mapping[str, Job],
    prints: Mapping[str, str],
    jobs: int | None,
    client: Any,
    console: Console,
) -> Iterator[tuple[str, Failure | None]]:
    def install(name: str, produce: Callable[[Path], Failure | None]) -> Failure | None:
        job = to_do[name]

        def with_receipt(scratch: Path) -> Failure | None:
            if failure := produce(scratch):
                return failure
            given = as_parameter_file(job.parameters)
            folders.write_named(scratch / job.paper / "parameters.yaml", given)
            receipts.write_receipt(scratch / job.paper, prints[name])
            return None

        return run_into(folder / name, job, with_receipt, partial(console.print, soft_wrap=True))

    def locally(name: str, progress: Report) -> Failure | None:
        return install(name, partial(execute, to_do[name], progress=progress))

    if client:
        for name, delivery in cluster.deliveries(client, to_do, jobs, console.print):
            yield name, install(name, delivery.unpack)
    else:
        yield from side_by_side({name: partial(locally, name) for name in to_do}, jobs, console)


@contextmanager
def _claimed(folder: Path, job: Job) -> Iterator[None]:
    """Hold the folder's lock, which the system releases if this process is killed."""
    folders.make_folder(folder)
    try:
        lock = FileLock(folder / ".sweep.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another sweep is writing in {str(folder)!r}: wait for it, or name another folder"
        ) from None
    with lock:
        marker, ours = folder / _MARKER, {"format": receipts.FORMAT, "paper": job.paper}
        if lexists(marker):
            _require_same_sweep(marker, ours)
        folders.refuse_foreign(folder, [SUMMARY, *(_PLOTS[k] for k in job.formats if k in _PLOTS)])
        if not marker.exists():
            folders.write_files(folder, {_MARKER: (json.dumps(ours) + "\n").encode()})
        yield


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
