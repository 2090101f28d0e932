"""What the notebooks call: checking claims, saving figures and tables, the style and sliders."""

from fishcore.report.claims import listed
from fishcore.report.plots import label_lines, mark, new_axes, plain
from fishcore.report.run import Run, start
from fishcore.report.tables import show_table
from fishcore.report.widgets import sliders

__all__ = [
    "Run",
    "label_lines",
    "listed",
    "mark",
    "new_axes",
    "plain",
    "show_table",
    "sliders",
    "start",
]
