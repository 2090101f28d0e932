"""What makes a figure broken. Each rule takes a figure and its caption, and yields its faults."""

import itertools
import re

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

_LEAST_INCHES, _LONGEST_ASPECT = 0.6, 8
_LEAST_SPAN = 0.12  # The share of each axis that the data must cover.
_LEAST_SHOWN = 0.25  # The share of a line that must be inside its panel.
_SAYS_WHAT_IS_HIDDEN = r"\boff (to )?the\b|\bpast an edge\b"


def empty_panel(figure, caption):
    """Nothing is drawn, or nothing but zeros, and no note says why."""
    for panels in _sharing_a_scale(figure):
        for ax in panels:
            if not (_has_note(figure, ax) or _has_areas(ax) or len(_points([ax]))):
                yield f"panel {_number(ax)} is empty"
        heights = np.concatenate([[0], *(line.get_ydata() for line in _lines(panels))])
        explained = any(_has_note(figure, ax) or _has_areas(ax) for ax in panels)
        if _lines(panels) and not explained and not np.nan_to_num(heights).any():
            yield f"panel {_number(panels[0])} shows only zeros"


def sliver(figure, caption):
    """A panel is a thin strip, or its data are squeezed into one."""
    for panels in _sharing_a_scale(figure):
        for ax in panels:
            short, long = sorted(ax.bbox.size / figure.dpi)
            if short < _LEAST_INCHES or long > _LONGEST_ASPECT * short:
                yield f"panel {_number(ax)} is {short:.1f} by {long:.1f} inches"
        points = _points(panels)
        if len(points) > 2 and not any(_has_note(figure, ax) or _has_areas(ax) for ax in panels):
            for name, along in zip("xy", points.T, strict=True):
                # A level line across the middle of a panel is no sliver.
                if np.ptp(along) < _LEAST_SPAN and not 0.25 < along.mean() < 0.9:
                    yield f"the data of panel {_number(panels[0])} cover {np.ptp(along):.0%} of {name}"


def outside_the_axes(figure, caption):
    """A marker, or most of a named line, is out of view, and the caption does not say so."""
    for ax in _panels(figure):
        for line in _lines([ax]):
            places = _in_panel(line)
            if not len(places):
                continue
            shown, name = _is_inside(places).mean(), line.get_label()
            excused = line.get_clip_on() and re.search(_SAYS_WHAT_IS_HIDDEN, caption)
            if line.get_linestyle() == "None":
                if shown < 1 and not excused:
                    yield f"markers {name!r} lie outside panel {_number(ax)}"
            elif shown < _LEAST_SHOWN and not name.startswith("_") and not excused:
                yield f"{shown:.0%} of line {name!r} is inside panel {_number(ax)}"


def overlapping_labels(figure, caption):
    for (one, first), (other, second) in itertools.combinations(_boxes(figure), 2):
        if first.overlaps(second):
            yield f"{one!r} overlaps {other!r}"


def cut_off_labels(figure, caption):
    for text, box in _boxes(figure):
        if not all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()):
            yield f"{text!r} is cut off"


def repeated_ticks(figure, caption):
    """An axis spans only rounding error, or has too few digits for its ticks."""
    for ax in _panels(figure):
        for axis in (ax.xaxis, ax.yaxis):
            ticks = [label.get_text() for label in _tick_labels(axis)]
            if len(set(ticks)) < len(ticks):
                yield f"panel {_number(ax)} has the ticks {ticks}"


RULES = [empty_panel, sliver, outside_the_axes, overlapping_labels, cut_off_labels, repeated_ticks]


def labels(figure):
    """Every piece of text that is drawn."""
    found = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    for ax in figure.axes:
        found += [ax.title, ax._left_title, *(ax.get_legend().texts if ax.get_legend() else ())]
        # matplotlib leaves out an annotation whose point is out of view.
        found += [text for text in ax.texts if not hasattr(text, "xy") or text._check_xy()]
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            found += [axis.label, *_tick_labels(axis)]
    return [text for text in found if text.get_visible() and text.get_text().strip()]


def _boxes(figure):
    """The ink of each label, which is a little less than its box. A slanted one keeps its core."""
    renderer, boxes = FigureCanvasAgg(figure).get_renderer(), []
    for text in labels(figure):
        box = super(type(text), text).get_window_extent if hasattr(text, "xy") else None
        whole = text.get_window_extent(renderer)  # This also places an annotation.
        box = (box(renderer) if box else whole).padded(
            -0.3, -0.12 * text.get_size() * figure.dpi / 72
        )
        boxes.append((text.get_text(), box.expanded(0.6, 0.6) if text.get_rotation() % 90 else box))
    return boxes


def _tick_labels(axis):
    ticks = axis._update_ticks()
    found = [label for tick in ticks for label in (tick.label1, tick.label2)]
    return [label for label in found if label.get_visible() and label.get_text()]


def _panels(figure):
    return [ax for ax in figure.axes if ax.axison and ax.get_label() != "<colorbar>"]


def _sharing_a_scale(figure):
    """Small panels on one scale are judged together: one of them may rightly be flat."""
    groups = {}
    for ax in _panels(figure):
        first = min(ax.get_shared_y_axes().get_siblings(ax), key=id)
        groups.setdefault(first, []).append(ax)
    return groups.values()


def _number(ax):
    return ax.figure.axes.index(ax) + 1


def _has_note(figure, ax):
    return any(text.get_gid() == "note" for text in [*ax.texts, *figure.texts])


def _has_areas(ax):
    kinds = {type(artist).__name__ for artist in (*ax.collections, *ax.images, *ax.containers)}
    return bool(kinds & {"QuadMesh", "QuadContourSet", "AxesImage", "BarContainer"})


def _lines(panels):
    return [line for ax in panels for line in ax.lines if line.get_transform() == ax.transData]


def _in_panel(line):
    places = (line.get_transform() - line.axes.transAxes).transform(line.get_xydata())
    return places[np.isfinite(places).all(axis=1)]


def _is_inside(places):
    return (np.abs(places - 0.5) <= 0.505).all(axis=1)


def _points(panels):
    places = np.vstack([np.empty((0, 2)), *map(_in_panel, _lines(panels))])
    return places[_is_inside(places)]
