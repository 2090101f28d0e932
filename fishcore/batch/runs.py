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
from fishcore.errors import InputError
from fishcore.papers import load_paper
from fishcore.papers.inputs import Outputs, inputs_of
from fishcore.results import count_verdicts, read_results


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    folder: Path


def checked_job(paper: str, given: Mapping[str, Any], formats: str, timeout: int) -> Job:
    """A job whose parameters have passed every check that can be made without running it."""
    for name, flag in (("output_dir", "--out"), ("formats", "--format")):
        if name in given:
            raise InputError(f"{name} = {given[name]!r}: use {flag} on the command line")
    values = inputs_of(paper).check(given)
    kinds = tuple(sorted({"png", *Outputs().replace(formats=formats.lower()).formats}))
    return Job(paper, {name: values[name] for name in given}, kinds, timeout)


def plan_run(jobs: Sequence[Job], out: Path | None) -> Plan:
    changed = [name for job in jobs for name in inputs_of(job.paper).changed(job.parameters)]
    folder = out or (folders.new_run_folder() if changed else folders.FIGURES)
    folders.refuse_figures(folder, changed)
    folders.make_folder(folder)
    return Plan(list(jobs), folder)


def run_papers(plan: Plan, jobs: int | None, console: Console) -> dict[str, Failure | None]:
    def run_one(job: Job, progress: Report) -> Failure | None:
        return run_into(plan.folder, job.paper, partial(execute, job, progress=progress))

    tasks = {job.paper: partial(run_one, job) for job in plan.jobs}
    outcomes = {}
    for paper, failure in side_by_side(tasks, jobs, console):
        outcomes[paper] = failure
        if not failure:
            console.print(f"{paper}: saved in {plan.folder / paper}", soft_wrap=True)
            results = read_results(plan.folder / paper)
            if fitted := ", ".join(results["fitted"]):
                rest = (
                    "Any price, cost or other value not given is still the paper's, in its units."
                )
                console.print(f"{paper}: fitted {fitted}. {rest}", soft_wrap=True)
            for doubt in results["doubts"]:
                console.print(f"{paper}: no reliable policy. {doubt}", soft_wrap=True)
    if None in outcomes.values():
        write_gallery(plan.folder)
    elif plan.folder.parent == Path("runs"):
        with suppress(OSError):
            plan.folder.rmdir()
    return {job.paper: outcomes[job.paper] for job in plan.jobs if job.paper in outcomes}


def run_into(folder: Path, paper: str, produce: Callable[[Path], Failure | None]) -> Failure | None:
    """Have `produce` fill a scratch folder as `execute` does, and publish it if it succeeds."""
    kept = failed_notebook(folder, paper)
    with folders.scratch_in(folder) as scratch:
        failure = produce(scratch)
        if failure and (failure.bad_input or not failed_notebook(scratch, paper).exists()):
            return failure
        if failure:
            failed_notebook(scratch, paper).replace(kept)
            return replace(failure, message=f"{failure.message}; see {kept}")
        try:
            # The notebook's own parameters cell may have been edited.
            used = inputs_of(paper).check(read_results(scratch / paper)["parameters"])
            folders.refuse_figures(folder, inputs_of(paper).changed(used))
            folders.publish(scratch / paper, folder / paper)
        except InputError as error:
            return Failure(str(error), bad_input=True)
    kept.unlink(missing_ok=True)
    return None


def scorecard(folder: Path, papers: Sequence[str]) -> Table:
    table = Table("Paper", box=None, pad_edge=False)
    for heading in ("Figures", "Tables", "Match", "Differ", "Not applicable"):
        table.add_column(heading, justify="right")
    for paper in papers:
        results = read_results(folder / paper)
        verdicts = count_verdicts(results)
        counts = [len(results["figures"]), len(results["tables"]), verdicts["matches"]]
        counts += [verdicts["differs"], verdicts["not_applicable"]]
        table.add_row(load_paper(paper).label, *map(str, counts))
    return table
