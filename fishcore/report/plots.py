"""One style for every figure, and labels that sit on the curves."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from IPython import get_ipython
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from fishcore.report.style import in_use, use_style
from fishcore.text import without_exponent

_LINE_SPACING = 1.25
_NARROW_PANEL, _NARROW_FIGURE = 2.4, 4.5  # Inches.
_SAMPLE_POINTS = 38
_BIG = (1e12, 1e12, "tn"), (1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e4, 1e3, "k")  # From, size, suffix.

#: Figures that the running cell has made, and has not yet rendered.
unshown: list[Figure] = []


def new_axes(
    xlabel: str = "", ylabel: str = "", *, rows: int = 1, columns: int = 1, **options: Any
) -> Any:
    """The axes of a new figure in the house style: one, or an array as from `plt.subplots`.

    If a style sheet leaves too little width, the panels are stacked. In a notebook the figure is
    shown at the end of its cell, unless the cell has shown it.

    Args:
        xlabel: The label of every x axis.
        ylabel: The label of every y axis, or with `sharey` of those in the first column.
        rows: Rows of panels.
        columns: Columns of panels.
        **options: `figsize` in inches, `xscale`, `yscale`, or keywords for `Figure.subplots`.
    """
    if not in_use.settings:
        use_style()
    usual = (6.6, 4.0) if rows == columns == 1 else (9.0 if columns > 1 else 6.6, 0.7 + 2.9 * rows)
    (width, height), grid = options.pop("figsize", usual), (rows, columns)
    if in_use.width:
        height = max(height * min(in_use.width / width, 1.3), min(height, 0.9 + 1.75 * rows))
        width = in_use.width
        # Panels that share an axis by column are read across, and have to stay as they are.
        if columns > 1 and width / columns < _NARROW_PANEL and options.get("sharex") != "col":
            grid, height = (rows * columns, 1), 0.2 + 2.2 * rows * columns
            options.pop("width_ratios", None)
    figure = Figure(figsize=(width, height))
    FigureCanvasAgg(figure)  # With one renderer for layout and drawing, each text is measured once.
    scales: dict[str, Any] = {
        name: options.pop(name) for name in ("xscale", "yscale") if name in options
    }
    squeeze = options.pop("squeeze", True)
    axes = figure.subplots(*grid, squeeze=False, subplot_kw=scales, **options).reshape(
        rows, columns
    )
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(_short_number)
            axis.set_minor_formatter("")
        ax.set_xlabel(xlabel)
        if not options.get("sharey") or ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel(ylabel)
    if get_ipython():
        from fishcore.report.figures import show_figures_after_each_cell

        show_figures_after_each_cell()
        unshown.append(figure)
    return axes.squeeze()[()] if squeeze else axes


def figure_of(drawing: Any) -> Figure:
    """The figure behind a figure, an axes or an array of axes."""
    return drawing if isinstance(drawing, Figure) else np.ravel(drawing)[0].figure


def plain(text: object) -> str:
    """`text` that matplotlib draws as it stands, with no mathematics read into dollar signs."""
    return str(text).replace("$", r"\$")


def mark(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    label: str,
    offset: tuple[float, float] = (6, 5),
    **style: Any,
) -> None:
    """Draw points, and write `label` beside the last, `offset` points away.

    Args:
        ax: The panel.
        x: One number or a list, in the units of the x axis.
        y: As many, in the units of the y axis.
        label: The text, which also names the series.
        offset: Rightward and upward, in points of 1/72 inch.
        **style: Keywords for `Axes.plot`.
    """
    point: dict[str, Any] = {"marker": "o", "color": "black", "linestyle": "none", "zorder": 5}
    ax.plot(x, y, label=label, **(point | style))
    ax.annotate(
        label,
        (np.ravel(x)[-1], np.ravel(y)[-1]),
        offset,
        textcoords="offset points",
        ha="right" if offset[0] < 0 else "left",
        va="top" if offset[1] < 0 else "bottom",
        zorder=6,
    ).set_in_layout(False)


def note(ax: Axes, text: str) -> None:
    """Say on a panel why something is missing from it. Further notes stack below the first.

    Args:
        ax: The panel.
        text: Plain text, which is wrapped.
    """
    earlier = sum(
        label.get_text().count("\n") + 1 for label in ax.texts if label.get_gid() == "note"
    )
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
    style: dict[str, Any] = {
        "ha": "center",
        "va": "top",
        "style": "italic",
        "bbox": box,
    }
    wrapped = plain(textwrap.fill(text, min(int(9 * ax.figure.bbox.width / ax.figure.dpi), 44)))
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate(wrapped, (0.5, 0.97), (0, -13 * earlier), gid="note", zorder=7, **place, **style)


def note_if_all_zero(ax: Axes, text: str) -> None:
    """Write the note `text` on the panel `ax` if none of its lines leaves zero."""
    if not any(np.any(line.get_ydata()) for line in ax.lines):
        note(ax, text)


def cell_map(
    ax: Axes, texts: pd.DataFrame, shades: ArrayLike, bold: ArrayLike = False, **colours: Any
) -> None:
    """Draw a table of shaded cells, with its rows and columns named on the axes.

    Args:
        ax: The panel.
        texts: What to write in each cell.
        shades: The number that colours each cell, in the same shape. NaN leaves it white.
        bold: Which texts to stress, in the same shape.
        **colours: Keywords for `Axes.imshow`, such as `cmap`, `vmin`, `vmax` and `origin`.
    """
    ax.imshow(shades, aspect="auto", **colours)
    stressed, size = np.broadcast_to(bold, texts.shape), 10 if texts.size <= 30 else 8
    for (row, column), text in np.ndenumerate(texts):
        weight = "bold" if stressed[row, column] else "normal"
        ax.text(column, row, plain(text), ha="center", va="center", fontsize=size, weight=weight)
    for axis, names in ((ax.xaxis, texts.columns), (ax.yaxis, texts.index)):
        axis.set_ticks(range(len(names)), list(map(plain, names)))


def legend_above(ax: Axes) -> None:
    """Name the labelled lines of the panel `ax` above its figure, in as many columns as fit."""
    figure, (lines, names) = figure_of(ax), ax.get_legend_handles_labels()
    if not names:
        return
    names, size = [name.replace("\n", " ") for name in names], matplotlib.rcParams["font.size"] / 72
    columns = max(int(figure.get_figwidth() / (size * (4.5 + 0.52 * max(map(len, names))))), 1)
    rows = -(-len(names) // columns)
    columns = -(-len(names) // rows)
    figure.legend(lines, names, loc="outside upper center", ncols=columns, columnspacing=1.2)
    figure.set_figheight(figure.get_figheight() + 1.5 * size * (rows - 1))


def label_lines(ax: Axes) -> None:
    """Write each labelled line's name where it leaves the panel `ax`. Set the axis limits first.

    A narrow figure has no room for long names, and gets a legend.
    """
    longest = max((len(name) for name in ax.get_legend_handles_labels()[1]), default=0)
    is_narrow = figure_of(ax).get_figwidth() < _NARROW_FIGURE
    if is_narrow and longest > 10 and len(ax.figure.axes) == 1:
        legend_above(ax)
        return
    ax.autoscale_view()
    ends = [
        (end, line)
        for line in ax.lines
        if line.get_linestyle() != "None"
        and not str(line.get_label()).startswith("_")
        and (end := _last_visible_point(ax, line)) is not None
    ]
    ends.sort(key=lambda pair: pair[0][1])
    gap = _LINE_SPACING * matplotlib.rcParams["font.size"] * ax.figure.dpi / 72 / ax.bbox.height
    at_right = [(end, line) for end, line in ends if end[0] > 0.97]
    sizes = gap * np.array([str(line.get_label()).count("\n") + 1 for _, line in at_right])
    heights = _spread(np.array([end[1] for end, _ in at_right]), sizes)
    places = {line: (1.0, height) for (_, line), height in zip(at_right, heights, strict=True)}
    # Labels that had to move apart get a sample of their line, so that colour is not the only clue.
    moved = np.abs(heights - [end[1] for end, _ in at_right]).max(initial=0) > gap / 2
    sample = _SAMPLE_POINTS * ax.figure.dpi / 72 / ax.bbox.width
    for end, line in ends:
        x, y = places.get(line, (end[0], end[1] + gap / 2))
        style: dict[str, Any] = {"color": line.get_color(), "transform": ax.transAxes}
        if moved and line in places:
            dash = Line2D([x + 0.4 * sample, x + sample], [y, y])
            dash.update_from(line)
            dash.set(label="_sample", linewidth=1.1, marker="", clip_on=False, **style)
            ax.add_artist(dash)
            x += sample
        ax.text(x + 0.012, y, str(line.get_label()), va="center", **style)


def _short_number(value: float, _position: float) -> str:
    """A tick that carries its own size (250k, 1.5M), so that no axis needs a multiplier."""
    size, suffix = next((big[1:] for big in _BIG if abs(value) >= big[0]), (1, ""))
    return (without_exponent(f"{round(value / size, 14) + 0.0:g}") + suffix).replace("-", "−")


def _last_visible_point(ax: Axes, line: Line2D) -> tuple[float, float] | None:
    points = (line.get_transform() - ax.transAxes).transform(line.get_xydata())
    visible = points[np.all(np.abs(points - 0.5) <= 0.5 + 1e-9, axis=1)]
    return (visible[-1, 0], visible[-1, 1]) if len(visible) else None


def _spread(heights: Any, sizes: Any) -> Any:
    """The nearest heights, in the same order, at which labels of these `sizes` do not overlap."""
    from scipy.optimize import isotonic_regression

    if not len(heights):
        return heights
    stack = np.cumsum(sizes) - sizes / 2
    return (
        np.clip(isotonic_regression(heights - stack).x, -sizes[0] / 6, 1.04 - sizes.sum()) + stack
    )
