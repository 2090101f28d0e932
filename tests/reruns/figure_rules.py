"""What makes a figure broken. Each rule takes a figure and its caption, and yields its faults."""

import numpy as np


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


RULES = [empty_panel]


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
