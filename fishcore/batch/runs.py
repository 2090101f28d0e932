"""`fishcore run`: regenerate papers, and move each one's outputs into place only when whole."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from fishcore import folders
from fishcore.batch.execute import Failure, Job, execute, failed_notebook
from fishcore.batch.gallery import write_gallery
from fishcore.batch.pool import Report, side_by_side
from fishcore.batch.sources import Source
from fishcore.errors import InputError
from fishcore.papers import load_paper
from fishcore.papers.inputs import Outputs, files_in
from fishcore.results import read_results
from fishcore.text import readable

Tell = Callable[[str], None]


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    folder: Path


def checked_job(
    source: Source, given: Mapping[str, Any], formats: str, timeout: int, brief: bool = False
) -> Job:
    """A job whose parameters have passed every check that can be made without running it."""
    for name, flag in (("output_dir", "--out"), ("formats", "--format")):
        if name in given:
            raise InputError(f"{name} = {given[name]!r}: use {flag} on the command line")
    if brief:
        _ = source.brief_text  # Refuses a notebook that has no answer.
    given = source.edits | dict(given)
    values = source.inputs.check(given)
    kinds = tuple(sorted({"png", *Outputs().replace(formats=formats.lower()).formats}))
    return Job(source, {name: values[name] for name in given}, kinds, timeout, brief)


def plan_run(jobs: Sequence[Job], out: Path | None) -> Plan:
    papers = [job.paper for job in jobs]
    if twice := [paper for paper in papers if papers.count(paper) > 1]:
        raise InputError(f"two of these notebooks are {twice[0]}: run each with its own --out")
    changed = [name for job in jobs for name in job.source.inputs.changed(job.parameters)]
    changed += ["the notebook" for job in jobs if job.source.path]
    changed += ["the run's length (--brief)" for job in jobs if job.brief]
    folder = out or (folders.new_run_folder() if changed else folders.FIGURES)
    folders.refuse_figures(folder, changed)
    for job in jobs:
        if job.brief:
            folders.refuse_full_run(folder / job.paper)
    folders.make_folder(folder)
    return Plan(list(jobs), folder)


def run_papers(plan: Plan, jobs: int | None, console: Console) -> dict[str, Failure | None]:
    tell = partial(console.print, soft_wrap=True)

    def run_one(job: Job, progress: Report) -> Failure | None:
        return run_into(plan.folder, job, partial(execute, job, progress=progress), tell)

    # The longest start first, so that the cores finish together.
    in_order = sorted(plan.jobs, key=lambda job: -load_paper(job.paper).seconds)
    tasks = {job.paper: partial(run_one, job) for job in in_order}
    outcomes, saved = {}, False
    for paper, failure in side_by_side(tasks, jobs, console):
        outcomes[paper] = failure
        if not failure or failure.computed:
            saved = True
            tell(f"{paper}: saved in {plan.folder / paper}")
            results = read_results(plan.folder / paper)
            if results.get("brief"):
                for name, value in results["results"].items():
                    tell(f"  {name} = {readable(value)}")
            if fitted := ", ".join(results["fitted"]):
                rest = (
                    "Any price, cost or other value not given is still the paper's, in its units."
                )
                tell(f"{paper}: fitted {fitted}. {rest}")
            for doubt in results["doubts"]:
                tell(
                    f"{paper}: {'doubt:' if results['results'] else 'no reliable policy.'} {doubt}"
                )
    if saved:
        for note in write_gallery(plan.folder):
            tell(note)
    elif plan.folder.parent == Path("runs"):
        with suppress(OSError):
            plan.folder.rmdir()
    return {job.paper: outcomes[job.paper] for job in plan.jobs if job.paper in outcomes}


def run_into(
    folder: Path, job: Job, produce: Callable[[Path], Failure | None], tell: Tell
) -> Failure | None:
    """Have `produce` fill a scratch folder as `execute` does, and publish it if it succeeds."""
    kept = failed_notebook(folder, job.paper)
    try:
        with folders.scratch_in(folder) as scratch:
            failure = produce(scratch)
            if failure and not failure.computed:
                return _with_notebook(failure, failed_notebook(scratch, job.paper), kept, job)
            notes = _publish(job, scratch / job.paper, folder / job.paper)
        if kept.exists() and not _is_source(kept, job):
            folders.write_files(folder, {}, replacing=[kept.name])
    except (InputError, OSError) as error:
        return Failure(str(error), bad_input=isinstance(error, InputError))
    for note in notes:
        tell(note)
    return failure


def _is_source(path: Path, job: Job) -> bool:
    return job.source.path is not None and path.resolve() == job.source.path.resolve()


def _with_notebook(failure: Failure, notebook: Path, kept: Path, job: Job) -> Failure:
    """Keep the notebook as far as it got, where there is one and its name is free."""
    if not (failure.bad_input or _is_source(kept, job)):
        with suppress(InputError, OSError):
            notes = folders.write_files(kept.parent, {kept.name: notebook.read_bytes()})
            return replace(failure, message="; ".join([failure.message, f"see {kept}", *notes]))
    return failure


def _publish(job: Job, finished: Path, destination: Path) -> list[str]:
    # The parameters cell may have been edited, even in a checkout's own notebook.
    inputs, used = job.source.inputs, read_results(finished)["parameters"]
    changed = inputs.changed(used)
    folders.refuse_figures(destination.parent, changed)
    notes = []
    if destination.parent.resolve() == folders.FIGURES.resolve() and not changed:
        notes = _compared(destination, finished)
    read = [*files_in(job.parameters).values(), *filter(None, [job.source.path])]
    return folders.publish(finished, destination, spare=read) + notes


def _compared(earlier: Path, finished: Path) -> list[str]:
    from fishcore.batch.agreement import keep_what_agrees  # pandas would delay a refusal.

    try:
        read_results(earlier)
    except InputError:
        return []
    changes = keep_what_agrees(earlier, finished)
    if not changes:
        return [
            f"{earlier.name}: reproduced every figure, table and result; they are left unchanged"
        ]
    listed = (f"  {earlier / name}: {change}" for name, change in changes.items())
    return [
        "\n".join([f"{earlier.name}: these files changed, and the rest were reproduced", *listed])
    ]


def scorecard(folder: Path, papers: Sequence[str]) -> Table:
    """What each run drew, and how many of the paper's claims match."""
    table = Table("Paper", box=None, pad_edge=False)
    for key in papers:
        paper, results = load_paper(key), read_results(folder / key)
        row = {name.title(): str(len(results[name])) for name in ("figures", "tables")}
        row |= paper.scorecard(results["claims"])
        for heading in row if key == papers[0] else ():
            table.add_column(heading, justify="right")
        table.add_row(paper.label, *row.values())
    return table
