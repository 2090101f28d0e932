"""Keep a figure's labels apart and inside it, whatever numbers and names a fishery gives them."""

import textwrap
from collections.abc import Iterator
from itertools import pairwise, product

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Bbox, offset_copy

_MOST_LAYOUTS = 4
_TICK_GAP_POINTS = 3
# A label in the way tries these moves, in points, from the shortest up. Sideways counts as longer.
_MOVES = sorted(
    product(range(-48, 49, 4), range(-36, 37, 3)), key=lambda move: 2 * move[0] ** 2 + move[1] ** 2
)


def lay_out(figure: Figure) -> None:
    """Settle the layout at the resolution of the files, and keep it."""
    figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
    for ax in figure.axes:
        low, high = ax.get_ylim()
        if 0 < high - low < 1e-4 * abs(high):  # So narrow an axis would show only a solver's error.
            ax.set_ylim(low - 0.05 * abs(high), high + 0.05 * abs(high))
    for _ in range(_MOST_LAYOUTS):
        figure.draw_without_rendering()
        if not sum(_make_room(ax) for ax in figure.axes if ax.axison):
            break
    else:
        figure.draw_without_rendering()
    # With any engine, even the one called "none", savefig would draw the figure twice.
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    _part_the_labels(figure)


def _make_room(ax: Axes) -> int:
    """Thin crowded ticks and wrap long headings. Returns the number of changes."""
    whole, lone = ax.figure.bbox, len(ax.figure.axes) == 1
    headings = [
        text for text in ax.get_children() if isinstance(text, Text) and text not in ax.texts
    ]
    across = whole.x1 - ax.bbox.x0 if lone else 1.1 * ax.bbox.width
    room = dict.fromkeys([*headings, ax.xaxis.label], across)
    middle = (ax.bbox.y0 + ax.bbox.y1) / 2
    room[ax.yaxis.label] = min(1.25 * ax.bbox.height, 2 * middle, 2 * (whole.y1 - middle))
    return sum(map(_wrap, room, room.values())) + _thin(ax.xaxis)


def _wrap(text: Text, room: float) -> bool:
    length = text.get_window_extent().size[int(text.get_rotation() == 90)]
    lines = text.get_text().splitlines()
    if length <= room or not lines:
        return False
    width = int(0.95 * max(map(len, lines)) * room / length)
    wrapped = [textwrap.fill(line, max(width, 12), break_long_words=False) for line in lines]
    text.set_text("\n".join(wrapped))
    return wrapped != lines


def _thin(axis: Axis) -> bool:
    labels = sorted(_tick_labels(axis), key=lambda label: label.get_window_extent().x0)
    boxes = [label.get_window_extent() for label in labels]
    gap = _TICK_GAP_POINTS * axis.figure.dpi / 72
    if all(left.x1 + gap < right.x0 for left, right in pairwise(boxes)) or labels[0].get_rotation():
        return False
    if isinstance(axis.get_major_locator(), FixedLocator):  # Each tick names a column or a level.
        for label in labels:
            label.set(rotation=90)
    elif axis.get_scale() == "linear":
        fitting = int(axis.axes.bbox.width / (max(box.width for box in boxes) + 2 * gap))
        axis.set_major_locator(
            MaxNLocator(max(min(fitting, len(labels) - 2), 2), steps=[1, 2, 5, 10])
        )
    else:
        kept = labels[::2]
        axis.set_ticks([label.get_position()[0] for label in kept], [t.get_text() for t in kept])
        axis.set_minor_formatter("")
    return True


def _tick_labels(axis: Axis) -> list[Text]:
    low, high = sorted(axis.get_view_interval())
    along, slack = int(axis is axis.axes.yaxis), 1e-9 * (high - low)
    return [
        label
        for label in axis.get_ticklabels(which="both")
        if label.get_text() and low - slack <= label.get_position()[along] <= high + slack
    ]


def _part_the_labels(figure: Figure) -> None:
    """Move each label of a curve or a point to the nearest place that is free."""
    taken, scale = [_ink(text) for text in _fixed_labels(figure)], figure.dpi / 72
    free = [
        text for ax in figure.axes for text in ax.texts if text.get_text() and text.get_visible()
    ]
    for text in sorted(free, key=lambda text: text.get_gid() != "note"):
        box = _ink(text)
        if isinstance(text, Annotation) and not _is_drawn(text):
            continue
        # A slanted label lies in a gap of its own contour, so it can only stay or go.
        inward = np.clip(0, *(figure.bbox.padded(-1).get_points() - box.get_points())) / scale
        for x, y in inward + np.array(_MOVES[:1] if text.get_rotation() % 90 else _MOVES):
            moved = box.translated(x * scale, y * scale)
            inside = all(figure.bbox.contains(*corner) for corner in moved.get_points())
            if inside and not moved.count_overlaps(taken):
                _move(text, figure, x, y)
                taken.append(moved)
                break
        else:
            text.set_visible(not text.get_rotation() % 90)


def _fixed_labels(figure: Figure) -> Iterator[Text]:
    found = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    for ax in figure.axes:
        found += [t for t in ax.get_children() if isinstance(t, Text) and t not in ax.texts]
        found += legend.texts if (legend := ax.get_legend()) else []
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            found += [axis.label, *_tick_labels(axis)]
    return (text for text in found if text.get_text() and text.get_visible())


def _ink(text: Text) -> Bbox:
    """The box of the letters alone, without an arrow or the space above and below a line."""
    return Text.get_window_extent(text).padded(
        0, -0.08 * float(text.get_fontsize()) * text.figure.dpi / 72
    )


def _is_drawn(text: Annotation) -> bool:
    """matplotlib leaves out an annotation whose point is out of view, and gives it a unit box."""
    return bool(text.get_window_extent().width > 1)


def _move(text: Text, figure: Figure, x: float, y: float) -> None:
    if isinstance(text, Annotation) and (x or y):
        if text.anncoords != "offset points":
            text.anncoords, text.xyann = "offset points", (0, 0)
        text.xyann = text.xyann[0] + x, text.xyann[1] + y
    elif x or y:
        text.set_transform(offset_copy(text.get_transform(), figure, x, y, units="points"))
