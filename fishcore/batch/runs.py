"""`fishcore run`: regenerate papers, and move each one's outputs into place only when whole."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.table import Table

from fishcore import folders
from fishcore.batch.execute import Delivery, side_by_side
from fishcore.batch.gallery import write_gallery
from fishcore.batch.jobs import Failure, Job
from fishcore.errors import InputError
from fishcore.papers import load_paper
from fishcore.papers.inputs import files_in
from fishcore.results import FILE_NAME, read_results
from fishcore.text import readable

Tell = Callable[[str], None]


def folder_for(jobs: Sequence[Job], out: Path | None) -> Path:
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
    return folder


def run_papers(
    jobs: Sequence[Job], folder: Path, at_once: int | None, console: Console
) -> dict[str, Failure | None]:
    """The outcome of each paper. One that an interrupt forestalled has none."""
    tell, outcomes = partial(console.print, soft_wrap=True), {}
    # The longest start first, so that the cores finish together.
    by_paper = {job.paper: job for job in sorted(jobs, key=lambda j: -load_paper(j.paper).seconds)}
    with ExitStack() as claims:
        for paper in by_paper:
            claims.enter_context(folders.claimed(folder, f"run of {paper}"))
        for paper, delivery in side_by_side(by_paper, at_once, console):
            failure = outcomes[paper] = deliver(delivery, folder, by_paper[paper], tell)
            if not failure or failure.computed:
                _describe(folder / paper, tell)
    if any(not failure or failure.computed for failure in outcomes.values()):
        for note in write_gallery(folder):
            tell(note)
    elif folder.parent == Path("runs") and all(p.match(".run-of-*") for p in folder.iterdir()):
        shutil.rmtree(folder)
    return {job.paper: outcomes[job.paper] for job in jobs if job.paper in outcomes}


def deliver(delivery: Delivery, folder: Path, job: Job, tell: Tell) -> Failure | None:
    """Publish a whole run in `folder`. Of a failed one, keep the notebook where its name is free."""
    failure, files = delivery
    kept = folder / f"{job.paper}.failed.ipynb"
    is_the_source = bool(job.source.path) and kept.resolve() == Path(job.source.path).resolve()
    if failure and not failure.computed:
        if files and not (failure.bad_input or is_the_source):
            with suppress(InputError, OSError):
                notes = folders.write_files(folder, {kept.name: files[f"{job.paper}.ipynb"]})
                return replace(failure, message="; ".join([failure.message, f"see {kept}", *notes]))
        return failure
    try:
        notes = _publish(files, folder / job.paper, job)
        if kept.exists() and not is_the_source:
            folders.write_files(folder, {}, replacing=[kept.name])
    except (InputError, OSError) as error:
        return Failure(str(error), bad_input=isinstance(error, InputError))
    for note in notes:
        tell(note)
    return failure


def _publish(files: Mapping[str, bytes], destination: Path, job: Job) -> list[str]:
    # The parameters cell may have been edited, even in a checkout's own notebook.
    changed = job.source.inputs.changed(json.loads(files[FILE_NAME])["parameters"])
    folders.refuse_figures(destination.parent, changed)
    notes: list[str] = []
    if destination.parent.resolve() == folders.FIGURES.resolve() and not changed:
        from fishcore.batch.agreement import keep_what_agrees  # pandas would delay a refusal.

        files, notes = keep_what_agrees(destination, files)
    read = [*files_in(job.parameters).values(), *map(Path, filter(None, [job.source.path]))]
    return folders.publish(files, destination, spare=read) + notes


def _describe(outputs: Path, tell: Tell) -> None:
    paper, results = outputs.name, read_results(outputs)
    tell(f"{paper}: saved in {outputs}")
    for name, value in results["results"].items() if results.get("brief") else ():
        tell(f"  {name} = {readable(value)}")
    if conclusion := results.get("conclusion") if results.get("brief") else None:
        verdict = {True: "holds", False: "fails", None: "cannot be judged"}[conclusion["holds"]]
        tell(f"  the main statement {verdict}: {conclusion['says']}")
    if fitted := ", ".join(results["fitted"]):
        tell(
            f"{paper}: fitted {fitted}. Any price or cost not given is still the paper's, in its units."
        )
    for doubt in results["doubts"]:
        tell(f"{paper}: {'doubt:' if results['results'] else 'no reliable policy.'} {doubt}")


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
