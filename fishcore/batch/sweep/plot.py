"""The plot of a sweep's headline result against what was varied."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fishcore.batch.sweep.cases import Case
from fishcore.papers import load_paper
from fishcore.report.figures import IMAGE_FORMATS, render
from fishcore.report.plots import figure_of, new_axes, plain
from fishcore.text import readable

_MOST_PANELS, _MOST_LINES = 6, 6


def plot_files(cases: Sequence[Case], rows: list[dict[str, Any]]) -> dict[str, bytes]:
    """One panel for each varied parameter. Lines join the runs that agree on all the others."""
    job, table = cases[0].job, pd.DataFrame(rows)
    paper, about = load_paper(job.paper), job.source.inputs.describe()
    varied = cases[0].varied
    names = [name for name in varied if table[name].astype(str).nunique() > 1] or varied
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
    kinds = [kind for kind in IMAGE_FORMATS if kind in job.formats]
    return {f"summary.{kind}": render(figure_of(axes), kind) for kind in kinds}
