"""A sweep's summary.csv, and the plot of its headline result against what was varied."""

import csv
import io
import json
import textwrap
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishcore.batch.cases import Case
from fishcore.batch.jobs import Failure
from fishcore.papers import load_paper
from fishcore.papers.inputs import files_in
from fishcore.report.figures import image_files
from fishcore.report.plots import figure_of, new_axes, plain
from fishcore.report.style import use_style
from fishcore.results import read_results
from fishcore.text import about as rounded
from fishcore.text import for_spreadsheet, readable

SUMMARY, _HOLDS = "summary.csv", "holds"
_MOST_PANELS, _MOST_LINES, _MOST_TICKS = 6, 6, 10
_CROSS: dict[str, Any] = {
    "marker": "X",
    "color": "black",
    "mec": "white",
    "ls": "",
    "markersize": 11,
}


def summary_rows(
    folder: Path, cases: Sequence[Case], outcomes: Mapping[str, Failure | None]
) -> list[dict[str, Any]]:
    """One row for each case. A case with no outcome is pending."""
    given = dict.fromkeys(name for case in cases for name in [*case.varied, *case.job.parameters])
    return [_row(folder, case, list(given), outcomes) for case in cases]


def as_summary(rows: list[dict[str, Any]], cases: Sequence[Case]) -> bytes:
    names = {name: None for row in rows for name in row}
    if any(case.label for case in cases):
        rows = [row | {"label": case.label} for row, case in zip(rows, cases, strict=True)]
        names["label"] = None
    text = io.StringIO()
    writer = csv.DictWriter(text, list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _as_cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue().encode()


def _row(
    folder: Path, case: Case, given: list[str], outcomes: Mapping[str, Failure | None]
) -> dict[str, Any]:
    values = dict(case.values)
    status, message, numbers = "pending", "", dict[str, Any]()
    if failure := outcomes.get(case.folder):
        status, message = "failed", failure.message
    elif case.folder in outcomes:
        saved = read_results(folder / case.folder / case.job.paper)
        status, message, numbers = "ok", " ".join(saved["doubts"]), saved["results"]
        if conclusion := saved.get("conclusion"):
            numbers = numbers | {_HOLDS: conclusion["holds"]}
        if saved.get("brief"):
            numbers = numbers | {"brief": True}
        values |= {name: saved["parameters"][name] for name in saved["fitted"]}
    row = {"run": case.folder, **{name: values[name] for name in given}}
    named = {f"result_{name}" if name in given else name: value for name, value in numbers.items()}
    return row | {"status": status, "message": message} | named


def _as_cell(value: Any) -> Any:
    if isinstance(value, tuple | list | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    return for_spreadsheet(value)


def plot_files(cases: Sequence[Case], rows: list[dict[str, Any]]) -> dict[str, bytes]:
    job, table = cases[0].job, pd.DataFrame(rows)
    paper, about = load_paper(job.paper), job.source.inputs.describe()
    varied = cases[0].varied
    names = [name for name in varied if table[name].astype(str).nunique() > 1] or varied
    for name in names:
        if table[name].dtype.kind not in "if":
            table[name] = [plain(readable(value)[-30:]) for value in table[name]]
    table = table.reindex(columns=[*names, paper.headline, _HOLDS])
    table = table.dropna(subset=[*names, paper.headline])
    use_style(files_in(job.parameters).get("style_file"))
    titles = {n: plain(f"{n} ({about[n]['unit']})" if about[n]["unit"] else n) for n in names}
    draw = _map if len(names) == 2 and len(table) else _panels
    ax = draw(table, titles, paper.headline)
    ax.set_title(plain(f"{paper.label}: {len(table)} of {len(cases)} runs have a result"))
    if table[_HOLDS].notna().any():
        says = paper.claims[paper.main].says.partition(" (")[0]
        verdict = "holds in every run." if table[_HOLDS].all() else "fails where there is a ×."
        words = textwrap.fill(f"“{says}” {verdict}", int(13 * figure_of(ax).get_figwidth()))
        figure_of(ax).supxlabel(plain(words), fontsize="medium")
    return image_files("summary", figure_of(ax), job.formats)


def _panels(table: pd.DataFrame, titles: dict[str, str], result: str) -> Any:
    """One panel for each varied parameter. Lines join the runs that agree on all the others."""
    names = list(titles)
    panels = names[:_MOST_PANELS]
    axes = new_axes(ylabel=result.replace("_", " "), rows=len(panels), squeeze=False)[:, 0]
    for ax, name in zip(axes, panels, strict=True):
        others = [other for other in names if other != name]
        groups = list(table.groupby(others)) if others else [((), table)]
        if len(groups) > _MOST_LINES or len(groups) == len(table):
            ax.plot(table[name], table[result], "o")
            groups = []
        for values, group in groups:
            label = ", ".join(f"{n} = {readable(v)}" for n, v in zip(others, values, strict=True))
            ordered = group.sort_values(name)
            ax.plot(ordered[name], ordered[result], marker="o", label=label)
            _mark_flips(ax, ordered[name], ordered[_HOLDS])
        fails = table[table[_HOLDS].eq(False)]
        ax.plot(fails[name], fails[result], **_CROSS)
        if groups and others:
            ax.legend()
        if table[name].dtype.kind not in "if":  # The house style would number the ticks.
            texts = list(table[name].unique())
            ax.set_xticks(texts, texts)
        ax.set_xlabel(titles[name])
        ax.margins(x=0.04)
    return axes[0]


def _mark_flips(ax: Any, values: pd.Series, holds: pd.Series) -> None:
    """Shade each stretch of a line over which the main statement changes."""
    known = [(value, held) for value, held in zip(values, holds, strict=True) if pd.notna(held)]
    for (left, before), (right, after) in pairwise(known if values.dtype.kind in "if" else []):
        if before != after:
            ax.axvspan(left, right, color="0.5", alpha=0.2, linewidth=0)
            place = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "top"}
            ax.text((left + right) / 2, 0.98, "it flips", **place)


def _map(table: pd.DataFrame, titles: dict[str, str], result: str) -> Any:
    """A cell for each run of a grid, blank where one failed; a dot for each of scattered runs."""
    across, up = titles
    ax = new_axes(titles[across], titles[up], figsize=(7.2, 4.6))
    grid = table.pivot_table(result, index=up, columns=across)
    fails = table[table[_HOLDS].eq(False)]
    if grid.size > 3 * len(table):
        drawn = ax.scatter(table[across], table[up], c=table[result], s=70, edgecolors="0.3")
        ax.margins(0.05)
        ax.plot(fails[across], fails[up], **_CROSS)
    else:
        drawn = ax.imshow(grid, origin="lower", aspect="auto", interpolation="nearest")
        cells = grid.columns.get_indexer(fails[across]), grid.index.get_indexer(fails[up])
        ax.plot(
            cells[0] + 0.3, cells[1] + 0.3, **_CROSS | {"markersize": 8}, scalex=False, scaley=False
        )
        for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
            places = range(0, len(values), -(-len(values) // _MOST_TICKS))
            axis.set_ticks(places, [readable(values[place], ".6g") for place in places])
        if sum(len(label.get_text()) + 2 for label in ax.get_xticklabels()) > 60:
            ax.tick_params("x", rotation=90)
        for (row, column), value in np.ndenumerate(grid if max(grid.shape) <= _MOST_TICKS else []):
            if np.isfinite(value):
                ink = "black" if drawn.norm(value) > 0.55 else "white"
                size = min(9, 70 / grid.shape[1])
                ax.text(column, row, rounded(value), ha="center", va="center", c=ink, size=size)
    ax.figure.colorbar(drawn, label=result.replace("_", " "))
    return ax
