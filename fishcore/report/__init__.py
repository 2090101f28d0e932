"""What the notebooks call: checking claims, saving figures and tables, the style and sliders."""

from fishcore.papers.judging import FAIR, listed
from fishcore.report.advice import advised_quota, state_advice
from fishcore.report.cells import declare_parameters
from fishcore.report.figures import show_figure
from fishcore.report.plots import (
    cell_map,
    label_lines,
    legend_above,
    mark,
    new_axes,
    note,
    note_if_all_zero,
    plain,
)
from fishcore.report.run import Run, start
from fishcore.report.sentences import percent, percent_lost, say, without_rounding_error
from fishcore.report.tables import in_full, show_table
from fishcore.report.widgets import sliders
from fishcore.text import about

__all__ = [
    "FAIR",
    "Run",
    "about",
    "advised_quota",
    "cell_map",
    "declare_parameters",
    "in_full",
    "label_lines",
    "legend_above",
    "listed",
    "mark",
    "new_axes",
    "note",
    "note_if_all_zero",
    "percent",
    "percent_lost",
    "plain",
    "say",
    "show_figure",
    "show_table",
    "sliders",
    "start",
    "state_advice",
    "without_rounding_error",
]
