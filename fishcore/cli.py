"""The `fishcore` command.

Exit status: 0 done; 1 a notebook failed, was interrupted or changed a verdict; 2 bad input.
Commands import the runner only when called, which keeps `--help` and `list` quick.
"""

import gc
import io
import signal
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Table

from fishcore.errors import ConvergenceError, InputError, shortened
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.inputs import Outputs, inputs_of
from fishcore.text import readable

DONE, FAILED, BAD_INPUT = 0, 1, 2

Pairs = tuple[tuple[str, str], ...]
_HOW_TO_SET = "Write a name, a space and a value, as in -p price 120."

# jsonschema would spend over a second loading this optional checker, which notebooks never use. The
# process that runs are forked from imports this module first, and is spared it too.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def main() -> None:
    gc.set_threshold(50_000)  # Or much of a short command goes in looking for garbage.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Some consoles have no Greek letters.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        status = commands.main(prog_name="fishcore", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as request:
        click.echo(request.format_message())
        status = BAD_INPUT
    except click.ClickException as error:
        remedy = f" {_HOW_TO_SET}" if getattr(error, "option_name", "") == "-p" else ""
        status = _complain(error.format_message() + remedy, BAD_INPUT)
    except InputError as error:
        status = _complain(str(error), BAD_INPUT)
    except click.Abort:
        status = _complain("interrupted", FAILED)
    except (OSError, ConvergenceError) as error:
        status = _complain(str(error), FAILED)
    sys.exit(status)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="fishcore")
def commands() -> None:
    """Rerun five classic papers on managing a fishery under uncertainty, and compare their rules."""


@commands.command("list")
@click.argument("paper", required=False)
def list_papers(paper: str | None) -> None:
    """List the papers, or one paper's parameters."""
    if paper is None:
        rows = [(p.key, p.label, p.title) for p in map(load_paper, paper_keys())]
        _print_table(["Paper", "Source", "Subject"], rows)
        return
    described = inputs_of(paper).describe()
    parameters = [
        (
            name,
            d["meaning"],
            d["symbol"],
            d["unit"],
            readable(d["default"], "g") + "*" * d["assumed"],
        )
        for name, d in described.items()
        if name not in Outputs.model_fields
    ]
    _print_table(["Parameter", "Meaning", "Symbol", "Unit", "Default"], parameters)
    if any(about["assumed"] for about in described.values()):
        click.echo("* assumed: the paper does not print it")


def _run_options(command: Callable[..., int]) -> Callable[..., int]:
    options = [
        click.option(
            "-p",
            "pairs",
            nargs=2,
            multiple=True,
            metavar="NAME VALUE",
            help="Set a parameter; repeatable.",
        ),
        click.option(
            "-f",
            "file",
            type=Path,
            metavar="PARAMS.yaml",
            help="Read parameters from YAML; -p overrides it.",
        ),
        click.option(
            "--jobs",
            type=click.IntRange(min=1),
            metavar="N",
            help="Notebooks at a time.  [default: one for each core]",
        ),
        click.option(
            "--format",
            "formats",
            default="png",
            metavar="png,svg,pdf,tex,html",
            help="What to write; PNG and CSV are always written.",
        ),
        click.option(
            "--timeout",
            type=click.IntRange(min=1),
            default=600,
            metavar="SECONDS",
            help="The longest that one cell may run.",
        ),
        click.option(
            "--brief",
            is_flag=True,
            help="Stop at the answer: its figure and results, and none of the paper's.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@commands.command()
@click.argument("papers", nargs=-1, metavar="[PAPER | NOTEBOOK.ipynb]...")
@click.option(
    "--out",
    type=Path,
    metavar="DIR",
    help="Where to write.  [default: figures/, or a new folder under runs/ if a parameter is changed]",
)
@_run_options
def run(
    papers: tuple[str, ...],
    out: Path | None,
    pairs: Pairs,
    file: Path | None,
    jobs: int | None,
    formats: str,
    timeout: int,
    brief: bool,
) -> int:
    """Regenerate the figures and tables of some papers or edited notebooks, or of all papers."""
    from fishcore.batch import runs
    from fishcore.batch.jobs import checked_job, source_of

    given = _given(file, pairs)
    sources = [source_of(name, brief) for name in dict.fromkeys(papers or paper_keys())]
    checked = [checked_job(source, given, formats, timeout, brief) for source in sources]
    folder, console = runs.folder_for(checked, out), _console()
    outcomes = runs.run_papers(checked, folder, jobs, console)
    if finished := [paper for paper, failure in outcomes.items() if not (failure or brief)]:
        console.print("", runs.scorecard(folder, finished))
    statuses = [
        _complain(f"{paper}: {failure.message}", BAD_INPUT if failure.bad_input else FAILED)
        for paper, failure in outcomes.items()
        if failure
    ]
    return max(statuses, default=DONE if len(outcomes) == len(sources) else FAILED)


@commands.command()
@click.argument("paper", metavar="PAPER | NOTEBOOK.ipynb")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=V1,V2,...",
    help="Try each value; repeat for a grid. Put a list in brackets.",
)
@click.option("--table", type=Path, metavar="FILE", help="One run a row, one parameter a column.")
@click.option("--out", type=Path, required=True, metavar="DIR", help="Where to write, or resume.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@_run_options
def sweep(
    paper: str,
    vary: tuple[str, ...],
    table: Path | None,
    out: Path,
    scheduler: str | None,
    pairs: Pairs,
    file: Path | None,
    jobs: int | None,
    formats: str,
    timeout: int,
    brief: bool,
) -> int:
    """Run one notebook for many sets of parameters. Repeat the command to resume."""
    if bool(vary) == bool(table):
        raise click.UsageError("give either --vary NAME=V1,V2 or --table FILE")
    from fishcore.batch.cases import cases_from_grid, cases_from_table
    from fishcore.batch.jobs import checked_job, source_of

    source, common = source_of(paper, brief), _given(file, pairs)

    def check(row: Mapping[str, Any]) -> Any:
        return checked_job(source, common | dict(row), formats, timeout, brief)

    cases = (
        cases_from_table(table, source.inputs, check, click.echo)
        if table
        else cases_from_grid(vary, check)
    )
    from fishcore.batch.sweeps import run_sweep  # Its plots would delay a refusal.

    outcomes = run_sweep(cases, out, jobs, scheduler, _console())
    failures = {name: failure for name, failure in outcomes.items() if failure}
    click.echo(
        f"{len(outcomes) - len(failures)} ok, {len(failures)} failed: see {out / 'summary.csv'}"
    )
    for name, failure in failures.items():
        _complain(f"{name}: {failure.message}", FAILED)
    if any(case.folder not in outcomes for case in cases):
        return _complain("interrupted: repeat the command to resume", FAILED)
    return FAILED if failures else DONE


@commands.command()
@click.argument("folder", type=Path, metavar="DIR")
@click.option("--student", is_flag=True, help="Leave out the solutions to the exercises.")
def copy(folder: Path, student: bool) -> int:
    """Write editable copies of the notebooks, and the example data. Edited files are kept."""
    from fishcore.batch.copies import copy_into

    for path, fresh in copy_into(folder, student):
        click.echo(
            f"wrote {path}" if fresh else f"kept {path}: it was edited; delete it for a new copy"
        )
    return DONE


def _given(file: Path | None, pairs: Pairs) -> dict[str, Any]:
    if joined := [name for name, _ in pairs if "=" in name]:
        raise InputError(f"-p {joined[0]}: there should be no equals sign. {_HOW_TO_SET}")
    if not file:
        return dict(pairs)
    from fishcore.batch.parameter_files import read_parameter_file, with_the_runs_copies

    given = read_parameter_file(file) | dict(pairs)
    copies = with_the_runs_copies(file, {n: v for n, v in given.items() if n not in dict(pairs)})
    for name, copy in copies.items():
        click.echo(f"{name} is that run's own copy of {given[name]}: {copy}")
    return given | copies


def _console() -> Console:
    width = None if sys.stdout.isatty() else 160
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=False, width=width)


def _print_table(headings: list[str], rows: list[Any]) -> None:
    table = Table(*headings, box=None, pad_edge=False)
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*row)
    _console().print(table)


def _complain(message: str, status: int) -> int:
    click.echo(f"fishcore: {shortened(message)}", err=True)
    return status
