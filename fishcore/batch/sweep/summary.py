"""A sweep's summary.csv, and its plot of the headline result."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fishcore import folders
from fishcore.batch.execute import Failure
from fishcore.batch.sweep.cases import Case
from fishcore.papers import load_paper
from fishcore.papers.inputs import inputs_of
from fishcore.report.figures import IMAGE_FORMATS, render
from fishcore.report.plots import figure_of, new_axes, plain
from fishcore.results import read_results
from fishcore.text import for_spreadsheet, readable

SUMMARY = "summary.csv"
_MOST_PANELS, _MOST_LINES = 6, 6


def write_summary(
    folder: Path, cases: Sequence[Case], outcomes: Mapping[str, Failure | None]
) -> list[dict[str, Any]]:
    """Write one row for each case, and return them. A case with no outcome is pending."""
    given = dict.fromkeys(name for case in cases for name in [*case.varied, *case.job.parameters])
    rows = [_row(folder, case, list(given), outcomes) for case in cases]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list({name: None for row in rows for name in row}), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({name: _as_cell(value) for name, value in row.items()} for row in rows)
    folders.write_atomically(folder / SUMMARY, text.getvalue().encode())
    return rows


def write_plot(folder: Path, cases: Sequence[Case], rows: list[dict[str, Any]]) -> None:
    """One panel for each varied parameter. Lines join the runs that agree on all the others."""
    job, table = cases[0].job, pd.DataFrame(rows)
    paper, about = load_paper(job.paper), inputs_of(job.paper).describe()
    names = [n for n in cases[0].varied if table[n].astype(str).nunique() > 1] or list(
        cases[0].varied
    )
    for name in names:
        if table[name].dtype.kind not in "if":
            table[name] = [plain(readable(value)[-30:]) for value in table[name]]
    table = table.reindex(columns=[*names, paper.headline]).dropna()
    panels = names[:_MOST_PANELS]
    axes = new_axes(ylabel=paper.headline.replace("_", " "), rows=len(panels), squeeze=False)[:, 0]
    for ax, name in zip(axes, panels, strict=True):
        others = [other for other in names if other != name]
        groups = list(table.groupby(others)) if others else [((), table)]
        if len(groups) > _MOST_LINES or len(groups) == len(table):
            ax.plot(table[name], table[paper.headline], "o")
            groups = []
        for values, group in groups:
            label = ", ".join(f"{n} = {readable(v)}" for n, v in zip(others, values, strict=True))
            ordered = group.sort_values(name)
            ax.plot(ordered[name], ordered[paper.headline], marker="o", label=label)
        if groups and others:
            ax.legend()
        unit = about[name]["unit"]
        ax.set_xlabel(plain(f"{name} ({unit})" if unit else name))
        ax.margins(x=0.04)
    axes[0].set_title(f"{paper.label}: {len(table)} of {len(cases)} runs have a result")
    for kind in IMAGE_FORMATS:
        if kind in job.formats:
            folders.write_atomically(folder / f"summary.{kind}", render(figure_of(axes), kind))
        else:
            (folder / f"summary.{kind}").unlink(missing_ok=True)


def _row(
    folder: Path, case: Case, given: list[str], outcomes: Mapping[str, Failure | None]
) -> dict[str, Any]:
    values = inputs_of(case.job.paper).check(case.job.parameters)
    status, message, numbers = "pending", "", {}
    if failure := outcomes.get(case.folder):
        status, message = "failed", failure.message
    elif case.folder in outcomes:
        saved = read_results(folder / case.folder / case.job.paper)
        status, message, numbers = "ok", " ".join(saved["doubts"]), saved["results"]
        values |= {name: saved["parameters"][name] for name in saved["fitted"]}
    row = {"run": case.folder, **{name: values[name] for name in given}}
    named = {f"result_{name}" if name in given else name: value for name, value in numbers.items()}
    return row | {"status": status, "message": message} | named


def _as_cell(value: Any) -> Any:
    if isinstance(value, tuple | list | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    return for_spreadsheet(value)
