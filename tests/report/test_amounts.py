import numpy as np
import pandas as pd
import pytest

from fishcore import report


def test_a_loss_is_nothing_where_the_best_plan_earns_nothing():
    assert report.percent_lost([8, 0, -1, 4], [6, -1, -2, 5]).tolist() == [25, 0, 0, -25]
    assert str(report.percent_lost(0, 3)) == "0.0"


def test_rounding_error_is_judged_by_the_scale():
    assert report.without_rounding_error([-1e-4, 1e-2, 5], 1e3).tolist() == [0, 1e-2, 5]
    assert report.without_rounding_error(1e-9, 1e-6) == 1e-9


@pytest.mark.parametrize(
    ("share", "decimals", "text"),
    [
        (0.374, 0, "37%"),
        (0.006, 0, "1%"),
        (0.005, 0, "under 1%"),
        (-1e-9, 0, "under 1%"),
        (-0.02, 0, "-2%"),
        (0.0004, 1, "under 0.1%"),
        (0.0216, 1, "2.2%"),
    ],
)
def test_a_small_share_is_not_called_zero(share, decimals, text):
    assert report.percent(share, decimals) == text


def test_only_a_panel_of_zeros_gets_the_note():
    axes = report.new_axes(columns=2)
    for ax, height in zip(axes, (0, 1e-9), strict=True):
        ax.plot([0, height])
        report.note_if_all_zero(ax, "Nothing.")
    assert [len(ax.texts) for ax in axes] == [1, 0]


def test_a_cell_map_puts_each_text_in_its_cell_and_keeps_dollars_as_text():
    ax, texts = report.new_axes(), pd.DataFrame([["a", "$1 or $2"]], ["row"], ["x", "y"])
    report.cell_map(ax, texts, np.ones((1, 2)), [[False, True]])
    drawn = [(text.get_position(), text.get_text(), text.get_weight()) for text in ax.texts]
    assert drawn == [((0, 0), "a", "normal"), ((1, 0), r"\$1 or \$2", "bold")]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["x", "y"]
