import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from fishcore import report
from fishcore.report.spacing import lay_out
from tests.reruns.figure_rules import labels


def overlapping_labels(figure, caption):
    for (one, first), (other, second) in itertools.combinations(_boxes(figure), 2):
        if first.overlaps(second):
            yield f"{one!r} overlaps {other!r}"


def cut_off_labels(figure, caption):
    for text, box in _boxes(figure):
        if not all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()):
            yield f"{text!r} is cut off"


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


def faults(figure):
    rules = overlapping_labels, cut_off_labels
    return [fault for rule in rules for fault in rule(figure, "")]


def many_marks(ax):
    for name in ("first", "second", "third", "fourth"):
        report.mark(ax, 0.0001, 0.5, name)


CROWDING = {
    "labels at one point": many_marks,
    "a label at the edge": lambda ax: report.mark(ax, 0.0002, 0.5, "a label at the right edge"),
    "long numbers": lambda ax: ax.locator_params("x", nbins=12),
    "long names": lambda ax: ax.set_xticks([0, 5e-5, 1e-4], ["a stock with a long name"] * 3),
    "a long axis label": lambda ax: ax.set_ylabel(
        "Expected present value of the catch (NOK million)"
    ),
}


@pytest.mark.parametrize("crowd", CROWDING.values(), ids=CROWDING)
def test_crowded_labels_are_parted(crowd):
    ax = report.new_axes(figsize=(4, 2.6))
    ax.plot(np.linspace(0, 0.0002), np.linspace(0, 1))
    crowd(ax)
    ax.figure.draw_without_rendering()
    assert faults(ax.figure)
    lay_out(ax.figure)
    assert faults(ax.figure) == []


def test_a_label_that_is_in_nobodys_way_stays():
    report.mark(ax := report.new_axes(), 0.5, 0.5, "here")
    lay_out(ax.figure)
    assert ax.texts[0].xyann == (6, 5)


def test_numbers_have_no_exponents():
    numbers = [57_140.0, 1.3e-5, -2.5e13, 999.9, 0.5]
    assert list(map(report.about, numbers)) == [
        "57,100",
        "0.000013",
        "-25,000,000,000,000",
        "1,000",
        "0.5",
    ]
    assert report.in_full(1872730.0, ",.6g") == "1,872,730"
    assert report.in_full([2.5e6, 4e4]) == "[2,500,000; 40,000]"
    assert report.in_full("Creek 2e+05") == "Creek 2e+05"


@pytest.mark.parametrize("level", [420_548, -0.003])
def test_a_curve_that_is_flat_but_for_a_solvers_error_is_drawn_flat(level):
    ax = report.new_axes()
    ax.plot([0, 1], [level, level * (1 + 5e-6)])
    lay_out(ax.figure)
    assert ax.get_ylim() == pytest.approx(sorted([0.95 * level, 1.05 * level]), rel=1e-3)
